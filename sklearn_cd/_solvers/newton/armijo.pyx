"""Armijo's line search, for compiled and Python callers. armijo.pxd is the contract."""

from libc.float cimport DBL_EPSILON

cdef int MAX_HALVINGS = 60
cdef double SUFFICIENT_FALL = 0.01
# Near the optimum a good step changes the objective by less than its rounding error.
cdef double ROUNDING = 1e3 * DBL_EPSILON


cdef class Segment:
    cdef double objective_at(self, double step) except? -1 nogil:
        with gil:
            return self.evaluate(step)

    cdef double backtrack(self, double before, double promised, double step) except -1 nogil:
        cdef int _
        for _ in range(MAX_HALVINGS):
            if self.objective_at(step) <= before * (1 + ROUNDING) - (
                SUFFICIENT_FALL * step * promised
            ):
                return step
            step /= 2
        self.objective_at(0)
        return 0

    def evaluate(self, step):
        """What a Python subclass defines in place of `objective_at`."""
        raise NotImplementedError

    def search(self, double before, double promised):
        return self.backtrack(before, promised, 1)

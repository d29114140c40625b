# Backtracking from a step, until the objective falls by a share of what was promised.


cdef class Segment:
    # Moves to this share of the step, and returns the objective there.
    cdef double objective_at(self, double step) except? -1 nogil

    # Returns the step at which it has stopped, which is 0 if none is low enough. `promised` is the
    # fall of the objective at a step of 1, if the loss were linear.
    cdef double backtrack(self, double before, double promised, double step) except -1 nogil

"""A view of a quadratic problem with a group penalty, whose `update` minimises over a group."""

from sklearn_cd._kernels.vectors cimport dot
from sklearn_cd._problems.oracles.block_solver cimport BlockSolver
from sklearn_cd._problems.oracles.blocks cimport BlockHessians
from sklearn_cd._problems.oracles.base cimport CoordinateOracle


cdef class ExactBlocks(CoordinateOracle):
    """A group that is too large to hold takes a proximal step."""

    cdef CoordinateOracle problem
    cdef BlockSolver solver

    def __init__(self, CoordinateOracle problem, BlockHessians hessians):
        super().__init__(problem.offsets, problem.origin, problem.lipschitz, problem.penalty)
        self.problem, self.solver = problem, BlockSolver(hessians, problem.penalty)
        self.x, self.image, self.is_quadratic = problem.x, problem.image, True

    cdef void gradient_at(
        self, Py_ssize_t j, const double* image, const double* drift, double factor, double* out
    ) noexcept nogil:
        self.problem.gradient_at(j, image, drift, factor, out)

    cdef void add_image(self, Py_ssize_t j, const double* change, double* image) noexcept nogil:
        self.problem.add_image(j, change, image)

    cdef double update(self, Py_ssize_t j) noexcept nogil:
        """A group never comes to rest exactly, so a move of rounding error counts as none."""
        cdef const double* x = &self.x[self.offsets[j]]
        cdef double gain
        if self.solver.hessians.size(j) < 2:
            gain = self.problem.update(j)
        else:
            self.gradient(j, &self._gradient[0])
            gain = self.solver.minimise(j, x, &self._gradient[0], &self._target[0])
            self.move_to(j, &self._target[0])
        return gain if gain > 1e-28 * self.lipschitz[j] * dot(x, x, self.size(j)) else 0

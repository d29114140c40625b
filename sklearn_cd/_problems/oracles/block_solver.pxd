# Minimises a quadratic plus a group penalty over one group, exactly.
#
# Qin, Scheinberg and Goldfarb, "Efficient Block-Coordinate Descent Algorithms for the Group Lasso":
# the minimiser is a ridge solution, at a strength that its own length sets. Under an L1 term that
# holds on a face: the values that are not zero, with their signs. An active-set method finds it.

cimport cython

from sklearn_cd._problems.oracles.blocks cimport BlockHessians
from sklearn_cd._problems.penalties.group cimport GroupPenalty


@cython.final
cdef class BlockSolver:
    cdef BlockHessians hessians
    cdef GroupPenalty penalty
    # Each block's last face, and the eigenvalues and eigenvectors of the Hessian on it.
    cdef unsigned char[::1] on_face
    cdef double[::1] values, vectors
    # The block at hand, and scratch for it.
    cdef Py_ssize_t block, first, size, n_free
    cdef const double* matrix
    cdef Py_ssize_t[::1] free
    cdef double[:, ::1] scratch

    # Writes the minimiser over block j, which must be held, into `target`, and returns about twice
    # the fall of the objective. `gradient`, the quadratic's at x, is used up.
    cdef double minimise(
        self, Py_ssize_t j, const double* x, double* gradient, double* target
    ) noexcept nogil

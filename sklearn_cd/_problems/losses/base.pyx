"""What every loss offers. base.pxd is the contract."""

from libc.math cimport INFINITY, copysign

import numpy as np


cdef class Loss:
    def __init__(self, weights, Py_ssize_t width=1):
        self._weights = self.weights = weights
        self.n_samples, self.width, self.coupling = len(weights), width, 1

    cdef void derive(
        self, const int32_t* rows, Py_ssize_t count, const double* scores,
        double* derivative, double* curvature, double* total,
    ) noexcept nogil:
        pass

    cdef void dual_step(
        self, Py_ssize_t i, const double* u, const double* gradient, double curvature, double* out
    ) noexcept nogil:
        pass

    cdef void dual_residual(
        self, Py_ssize_t i, const double* u, const double* gradient, double* out
    ) noexcept nogil:
        pass

    cdef double gap(self, const double* scores, const double* dual, double scale) noexcept nogil:
        return INFINITY

    def _check_shape(self, values):
        if values.shape != (self.n_samples, self.width):
            raise ValueError(f"Expected shape {(self.n_samples, self.width)}; got {values.shape}.")
        return values

    def expand(self, scores):
        """Return the loss, its derivative and the diagonal of its Hessian."""
        derivative, curvature = np.empty_like(scores), np.empty_like(scores)
        cdef const double[:, ::1] z = self._check_shape(scores)
        cdef double[:, ::1] first = derivative, second = curvature
        cdef double total = 0
        with nogil:
            self.derive(NULL, self.n_samples, &z[0, 0], &first[0, 0], &second[0, 0], &total)
        return total, derivative, curvature

    def fenchel_gap(self, scores, dual, double scale):
        """Return the loss's share of the duality gap at scale * dual; inf outside its domain."""
        cdef const double[:, ::1] z = self._check_shape(scores), u = self._check_shape(dual)
        cdef double total
        with nogil:
            total = self.gap(&z[0, 0], &u[0, 0], scale)
        return total

    def curvature_product(self, derivative, curvature, change):
        """Return each sample's Hessian times its row of `change`, given what `expand` gave."""
        return curvature * change

    def pair_curvatures(self, derivative):
        """Yield (k, l, h), where the Hessians are the sum of h * outer(e_k - e_l, e_k - e_l)."""
        raise NotImplementedError("Only a loss with several scores couples them.")

    def pooled(self):
        """Return a loss on a few samples that equals this one wherever all scores are equal."""
        raise NotImplementedError

    def best_constant(self, double l1=0, double l2=0):
        """Return the score b, shared by all samples, that minimises loss + l1 |b| + l2 b^2 / 2."""
        cdef Loss pooled = self.pooled()
        cdef double[:, ::1] work = np.empty((3, pooled.n_samples))
        cdef double low = -800, high = 800, middle, slope
        cdef Py_ssize_t _
        for _ in range(70):
            middle = 0.5 * (low + high)
            work[0, :] = middle
            pooled.derive(NULL, pooled.n_samples, &work[0, 0], &work[1, 0], &work[2, 0], NULL)
            slope = _total(work[1]) + l2 * middle
            if middle == 0 and fabs(slope) <= l1:
                break
            if slope + copysign(l1, middle if middle else -slope) > 0:
                high = middle
            else:
                low = middle
        return np.array([middle])


cdef double _total(const double[::1] values) noexcept:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(values.shape[0]):
        total += values[i]
    return total


def pool_by_sign(signs, weights):
    """Return the signs (-1, 1) and the total weight of each."""
    totals = np.bincount(signs > 0, weights, minlength=2)
    return np.array([-1.0, 1.0]), totals

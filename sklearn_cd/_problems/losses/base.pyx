"""What every loss offers. base.pxd is the contract."""

from libc.math cimport INFINITY, copysign, fabs

from sklearn_cd._runtime.thread_pool cimport MAX_PARTS, Job

import numpy as np


cdef class Loss:
    def __init__(self, weights, Py_ssize_t width=1):
        self._weights = self.weights = weights
        self.n_samples, self.width, self.coupling = len(weights), width, 1

    cdef void gradient_hessian_from(
        self, Py_ssize_t first, const int32_t* rows, Py_ssize_t count, const double* scores,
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

    cdef double gap_of(
        self, Py_ssize_t first, Py_ssize_t stop, const double* scores, const double* dual,
        double scale,
    ) noexcept nogil:
        return INFINITY

    def _check_shape(self, values):
        if values.shape != (self.n_samples, self.width):
            raise ValueError(f"Expected shape {(self.n_samples, self.width)}; got {values.shape}.")
        return values

    def expand(self, scores):
        """Return the loss, its derivative and the diagonal of its Hessian."""
        cdef _Evaluation job = _Evaluation(self, scores)
        derivative, curvature = np.empty_like(scores), np.empty_like(scores)
        job.derivative, job.curvature = derivative, curvature
        return job.total(), derivative, curvature

    def fenchel_gap(self, scores, dual, double scale):
        """Return the loss's share of the duality gap at scale * dual; inf outside its domain."""
        cdef _Gap job = _Gap(self, scores)
        job.dual, job.scale = self._check_shape(dual), scale
        return job.total()

    def curvature_product(self, derivative, curvature, change):
        """Return each sample's Hessian times its row of `change`, given what `expand` gave."""
        return curvature * change

    def pair_curvatures(self, derivative):
        """Yield (k, l, h), where the Hessians are the sum of h * outer(e_k - e_l, e_k - e_l)."""
        raise NotImplementedError("Only a loss with several scores couples them.")

    def total_curvature(self, derivative):
        """Return the sum of the samples' Hessians, for a loss with several scores."""
        totals = self._pair_totals(derivative)
        np.fill_diagonal(totals, 0)
        return np.diag(totals.sum(axis=1)) - totals

    def _pair_totals(self, derivative):
        totals = np.zeros((self.width, self.width))
        for k, other, weights in self.pair_curvatures(derivative):
            totals[k, other] = totals[other, k] = weights.sum()
        return totals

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
            pooled.gradient_hessian(NULL, pooled.n_samples, &work[0, 0], &work[1, 0], &work[2, 0], NULL)
            slope = _total(work[1]) + l2 * middle
            if middle == 0 and fabs(slope) <= l1:
                break
            if slope + copysign(l1, middle if middle else -slope) > 0:
                high = middle
            else:
                low = middle
        return np.array([middle])


cdef class _SampleSum(Job):
    cdef Loss loss
    cdef const double[:, ::1] scores
    cdef double[MAX_PARTS] sums

    def __init__(self, Loss loss, scores):
        self.loss, self.scores = loss, loss._check_shape(scores)
        self.cut(loss.n_samples, scores.size * (20.0 if loss.has_asymptote else 6.0))

    cdef double total(self) except? -1:
        cdef double total = 0
        cdef Py_ssize_t part
        self.execute()
        for part in range(self.n_parts):
            total += self.sums[part]
        return total


cdef class _Evaluation(_SampleSum):
    cdef double[:, ::1] derivative, curvature

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef double value = 0
        self.loss.gradient_hessian_from(
            start, NULL, stop - start, &self.scores[0, 0], &self.derivative[0, 0],
            &self.curvature[0, 0], &value,
        )
        self.sums[part] = value


cdef class _Gap(_SampleSum):
    cdef const double[:, ::1] dual
    cdef double scale

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        self.sums[part] = self.loss.gap_of(
            start, stop, &self.scores[0, 0], &self.dual[0, 0], self.scale
        )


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

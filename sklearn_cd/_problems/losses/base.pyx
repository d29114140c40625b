"""What every loss offers. base.pxd is the contract."""

from libc.math cimport INFINITY, NAN, copysign, fabs

from sklearn_cd._runtime.thread_pool cimport MAX_PARTS, Job

import numpy as np

cdef int MAX_ROOT_STEPS = 200


cdef class Loss:
    def __init__(
        self, weights, Py_ssize_t width=1, *, bint is_differentiable, double curvature_bound,
        bint is_quadratic, bint is_shift_invariant, double self_concordance=INFINITY,
        bint has_asymptote=False, bint is_piecewise_quadratic=False, bint is_log_loss=False,
    ):
        self._weights = self.weights = weights
        self.n_samples, self.width = len(weights), width
        self.is_differentiable, self.curvature_bound = is_differentiable, curvature_bound
        self.is_quadratic, self.is_shift_invariant = is_quadratic, is_shift_invariant
        self.self_concordance, self.has_asymptote = self_concordance, has_asymptote
        self.is_piecewise_quadratic, self.is_log_loss = is_piecewise_quadratic, is_log_loss
        # Under a shift-invariant loss the Hessian is a graph's Laplacian.
        self.coupling = 2 if is_shift_invariant else width

    cdef void gradient_hessian_from(
        self, Py_ssize_t first, const int32_t* rows, Py_ssize_t count, const double* scores,
        double* derivative, double* curvature, double* total,
    ) noexcept nogil:
        if total != NULL:
            total[0] = NAN

    cdef void dual_step(
        self, Py_ssize_t i, const double* u, const double* gradient, double curvature, double* out
    ) noexcept nogil:
        """The answer is f_i'(z), at the root of z + gradient + curvature * (f_i'(z) - u)."""
        cdef double z = -gradient[0], low = -INFINITY, high = INFINITY, radius = 1
        cdef double bend, excess, step
        for _ in range(MAX_ROOT_STEPS):
            _derivatives_at(self, i, z, out, &bend)
            excess = z + gradient[0] + curvature * (out[0] - u[0])
            step = -excess / (1 + curvature * bend)
            if fabs(step) <= 1e-9 * (1 + fabs(z)):
                out[0] += bend * step
                return
            low, high = (low, z) if excess > 0 else (z, high)
            if high - low < INFINITY and not (low < z + step < high and fabs(step) < radius):
                step = 0.5 * (low + high) - z
            elif excess != excess or not fabs(step) < INFINITY:  # f_i' overflowed
                step = -copysign(1 + fabs(z), excess)
            z, radius = z + step, 0.5 * fabs(step)

    cdef void dual_residual(
        self, Py_ssize_t i, const double* u, const double* gradient, double* out
    ) noexcept nogil:
        cdef double slope, bend
        _derivatives_at(self, i, -gradient[0], &slope, &bend)
        out[0] = (u[0] - slope) / bend if bend > 0 else (u[0] - slope) / self._weights[i]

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

    def conjugate_terms(self):
        """Return t, c, lower and upper, where f_i*(u) is t_i u + c_i u^2 / 2 between the limits.

        To that it adds `conjugate_kink()` |u|. Only for a loss that is quadratic or piecewise
        quadratic.
        """
        raise NotImplementedError("The conjugate of this loss is not a quadratic in a box.")

    def conjugate_kink(self):
        """Return the factor on |u| in f_i*(u): half the width of the loss's flat bottom."""
        return 0.0

    def class_masses(self, dual):
        """Return how a dual point spreads each sample's weight over the classes, and its label.

        Only for a log loss. With one score there are two classes, and the first has no score.
        """
        raise NotImplementedError("This loss is not about classes.")

    def smoothed_around(self, dual, double amount):
        """Return the loss whose dual has amount / 2 * |u - dual|^2 / s added to it."""
        raise NotImplementedError("A loss with a kink must say how it is smoothed.")

    def typical_curvature(self):
        """Return a finite curvature for each unit of weight: the bound, if there is one."""
        if self.curvature_bound < INFINITY or not self.is_differentiable:
            return self.curvature_bound if self.is_differentiable else 1.0
        scores = np.tile(self.best_constant(), (self.n_samples, 1))
        return self.expand(scores)[2].sum() / self.weights.sum() or 1.0

    def pooled(self):
        """Return a loss on few samples, if there is one, that is equal where all scores are."""
        return self

    def best_constant(self, double l1=0, double l2=0):
        """Return the score b, shared by all samples, that minimises loss + l1 |b| + l2 b^2 / 2."""
        cdef Loss pooled = self.pooled()
        cdef double[:, ::1] work = np.empty((3, pooled.n_samples))
        cdef double slope = _constant_slope(pooled, 0, work), sign = -copysign(1, slope)
        cdef double near = 0, far = 1, middle
        if not fabs(slope) > l1:
            return np.zeros(1)
        while far < 1e100 and sign * _constant_slope(pooled, sign * far, work) + l1 + l2 * far < 0:
            near, far = far, 2 * far
        for _ in range(64):
            middle = 0.5 * (near + far)
            if sign * _constant_slope(pooled, sign * middle, work) + l1 + l2 * middle < 0:
                near = middle
            else:
                far = middle
        return np.array([sign * far])


cdef inline void _derivatives_at(
    Loss loss, Py_ssize_t i, double score, double* slope, double* bend
) noexcept nogil:
    """The loss reads and writes row i of its arrays, so each starts i places early."""
    loss.gradient_hessian_from(i, NULL, 1, &score - i, slope - i, bend - i, NULL)


cdef double _constant_slope(Loss loss, double score, double[:, ::1] work) noexcept:
    work[0, :] = score
    loss.gradient_hessian(NULL, loss.n_samples, &work[0, 0], &work[1, 0], &work[2, 0], NULL)
    return _total(work[1])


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

"""The dual of a linear model. dual.pxd states the problem."""

from sklearn_cd._kernels.bulk cimport dot_all, blend, blend_along
from sklearn_cd._kernels.vectors cimport Line, simd_prefetch

import numpy as np

# The hinge with no L2 term is a linear program. A centre that keeps pace with an inner problem
# that is never solved exactly then circles the optimum, and may not close in.
cdef double HINGE_RELAXATION = 0.15


cdef class DualOracle(CoordinateOracle):
    def __init__(self, Lines rows, Loss loss, Penalty penalty, rho, centre, dual):
        self.rows, self.loss, self.width = rows, loss, loss.width
        self.augmented = penalty.with_l2(penalty.l2 + rho)
        self.rho, self.proximal_rows = rho, np.flatnonzero(rho)
        self.centre = centre.flatten()
        self.relaxation = 1 if loss.is_differentiable else HINGE_RELAXATION
        l2 = self.augmented.l2
        n_stored = rows.length - (rows.constant_entry != 0)
        is_ridge = penalty.is_smooth() and (l2[:n_stored] == l2[0]).all()
        self.scale = 1 / l2[0] if is_ridge else 1
        self.constant_scale = 1 / l2[rows.length - 1] if is_ridge else 1
        if is_ridge:
            lipschitz = self.scale * rows.square_norms()
            lipschitz += (self.constant_scale - self.scale) * rows.constant_entry ** 2
        else:
            lipschitz = rows.dots(1 / l2[:, None], squared=True)[:, 0]
        super().__init__(
            np.arange(loss.n_samples + 1, dtype=np.intp) * self.width,
            (centre * (rho / l2 if is_ridge else rho)[:, None]).ravel(),
            lipschitz,
            convexity=1 / (loss.curvature_bound * loss.weights),
        )
        self.is_quadratic, self._factors = is_ridge, np.empty(self.width)
        self.coef = self.image
        self._trial_image, self._trial_coef = np.zeros((2, centre.size))
        if not is_ridge:
            sizes = np.diff(penalty.starts)
            self.block_of_row = np.repeat(np.arange(penalty.n_blocks, dtype=np.int32), sizes)
            self.shrinkage = Shrinkage(self.augmented)
            self.coef = np.zeros(centre.size)
        self.reset(dual)

    def reset(self, x):
        CoordinateOracle.reset(self, x)
        if not self.is_quadratic:
            self.shrinkage.on_all(&self.image[0], &self.coef[0])

    cdef void shrink_along(self, Py_ssize_t i, const double* image, double* coef) noexcept nogil:
        cdef Line line = self.rows.line(i)
        cdef Py_ssize_t at
        if line.indices == NULL:
            self.shrinkage.on_all(image, coef)
            return
        for at in range(line.count):
            self.shrinkage.on_block(self.block_of_row[line.indices[at]], image, coef)
        if self.rows.constant_entry != 0:
            self.shrinkage.on_block(self.augmented.n_blocks - 1, image, coef)

    cdef void gradient(self, Py_ssize_t i, double* out) noexcept nogil:
        _negated_dot(self.rows, i, &self.coef[0], self.width, out)

    cdef void gradient_at(
        self, Py_ssize_t i, const double* image, const double* drift, double factor, double* out
    ) noexcept nogil:
        cdef Py_ssize_t k
        if not self.is_quadratic:
            if drift != NULL:
                _blend_blocks(self, i, image, drift, factor)
                image = &self._trial_image[0]
            self.shrink_along(i, image, &self._trial_coef[0])
            _negated_dot(self.rows, i, &self._trial_coef[0], self.width, out)
            return
        _negated_dot(self.rows, i, image, self.width, out)
        if drift != NULL:
            self.rows.dot(i, drift, self.width, &self._factors[0])
            for k in range(self.width):
                out[k] -= factor * self._factors[k]

    cdef void gradients_at(
        self, const Py_ssize_t* chosen, Py_ssize_t count,
        const double* image, const double* drift, double factor, double* out,
    ) noexcept nogil:
        """Find all the coefficients once, unless a few sparse rows need fewer."""
        cdef Py_ssize_t at, k
        if chosen != NULL and self.rows.is_sparse:
            CoordinateOracle.gradients_at(self, chosen, count, image, drift, factor, out)
            return
        if drift != NULL:
            blend(image, drift, factor, 0, self.image.shape[0], &self._trial_image[0])
            image = &self._trial_image[0]
        if not self.is_quadratic:
            self.shrinkage.on_all(image, &self._trial_coef[0])
            image = &self._trial_coef[0]
        for k in range(self.image.shape[0]):
            self._trial_coef[k] = -image[k]
        if chosen == NULL:
            dot_all(self.rows, &self._trial_coef[0], self.width, out)
            return
        for at in range(count):
            k = chosen[at] * self.width
            self.rows.dot(chosen[at], &self._trial_coef[0], self.width, out + k)

    cdef void add_image(self, Py_ssize_t i, const double* change, double* image) noexcept nogil:
        cdef Py_ssize_t k, last = (self.rows.length - 1) * self.width
        cdef double correction = self.rows.constant_entry * (self.scale - self.constant_scale)
        cdef double factor  # one score needs no scratch, so threads may add at once
        cdef double* factors = &factor if self.width == 1 else &self._factors[0]
        for k in range(self.width):
            factors[k] = -self.scale * change[k]
            image[last + k] += correction * change[k]
        self.rows.axpy(i, factors, self.width, image)

    cdef void refresh(self, Py_ssize_t i) noexcept nogil:
        if not self.is_quadratic:
            self.shrink_along(i, &self.image[0], &self.coef[0])

    cdef void step(
        self, Py_ssize_t i, const double* x, const double* gradient, double curvature, double* out
    ) noexcept nogil:
        self.loss.dual_step(i, x, gradient, curvature, out)

    cdef void residual(
        self, Py_ssize_t i, const double* x, const double* gradient, double* out
    ) noexcept nogil:
        self.loss.dual_residual(i, x, gradient, out)

    cdef void prefetch(self, Py_ssize_t i) noexcept nogil:
        self.rows.prefetch(i)
        simd_prefetch(&self.offsets[i])
        simd_prefetch(&self.x[i * self.width])
        simd_prefetch(&self.lipschitz[i])
        simd_prefetch(&self.convexity[i])
        simd_prefetch(&self.loss._weights[i])

    cdef bint end_epoch(self) noexcept nogil:
        cdef Py_ssize_t at, row, k
        cdef double share, shift
        for at in range(self.proximal_rows.shape[0]):
            row = self.proximal_rows[at]
            share = self.rho[row] / (self.augmented._l2[row] if self.is_quadratic else 1)
            for k in range(row * self.width, (row + 1) * self.width):
                shift = self.relaxation * (self.coef[k] - self.centre[k])
                self.centre[k] += shift
                self.origin[k] += share * shift
                self.image[k] += share * shift
        if self.proximal_rows.shape[0] and not self.is_quadratic:
            self.shrinkage.on_all(&self.image[0], &self.coef[0])
        return self.proximal_rows.shape[0] > 0


cdef inline void _negated_dot(
    Lines rows, Py_ssize_t i, const double* coef, Py_ssize_t width, double* out
) noexcept nogil:
    cdef Py_ssize_t k
    rows.dot(i, coef, width, out)
    for k in range(width):
        out[k] = -out[k]


cdef void _blend_blocks(
    DualOracle problem, Py_ssize_t i, const double* image, const double* drift, double factor
) noexcept nogil:
    """Set the trial image on the whole of each block in which row i has an entry."""
    cdef Line line = problem.rows.line(i)
    cdef const Py_ssize_t* starts = &problem.augmented._starts[0]
    cdef double* out = &problem._trial_image[0]
    cdef Py_ssize_t at, block, width = problem.width, size = problem.image.shape[0]
    if line.indices == NULL or problem.shrinkage.is_elastic_net:
        blend_along(&line, width, image, drift, factor, out)
    else:
        for at in range(line.count):
            block = problem.block_of_row[line.indices[at]]
            blend(image, drift, factor, starts[block] * width, starts[block + 1] * width, out)
    blend(image, drift, factor, size - width, size, out)  # the intercept, which no line stores

# The questions that a rule or a scheme may ask of the problem  minimise f(x) + sum_j psi_j(x_j).
#
# A coordinate is a block of values: one value, one feature's or one sample's value for each
# class, or a group. f is smooth, and is read through `image`, an affine function of x (the
# scores, say) that a step keeps up to date at the cost of one column. Pointers named `x`,
# `gradient`, `change`, `target` and `out` point at coordinate j's own values.

from libc.stdint cimport int32_t

from sklearn_cd._problems.penalties.base cimport Penalty


cdef class CoordinateOracle:
    cdef readonly Py_ssize_t n_coordinates, max_size
    # Coordinate j is x[offsets[j]:offsets[j + 1]].
    cdef readonly const Py_ssize_t[::1] offsets
    cdef readonly double[::1] x, image
    # The image of x = 0.
    cdef readonly double[::1] origin
    # L_j, a bound on the curvature of f along coordinate j, and the strong convexity of psi_j.
    cdef readonly double[::1] lipschitz, convexity
    # Whether f is quadratic. If so, `gradient_at` is linear in the image.
    cdef readonly bint is_quadratic
    # psi, where it is a penalty. `step` and `residual` use it by default; None means psi = 0.
    cdef readonly Penalty penalty
    # Scratch: max_size values, and three times that in `_target`.
    cdef double[::1] _gradient, _change, _target

    cdef inline Py_ssize_t size(self, Py_ssize_t j) noexcept nogil:
        return self.offsets[j + 1] - self.offsets[j]

    # Each kind of problem defines these two.

    # out = the gradient of f along j, at the point whose image is image + factor * drift.
    # `drift` may be NULL.
    cdef void gradient_at(
        self, Py_ssize_t j, const double* image, const double* drift, double factor, double* out
    ) noexcept nogil

    # Adds to an image what moving coordinate j by `change` would add.
    cdef void add_image(self, Py_ssize_t j, const double* change, double* image) noexcept nogil

    # The rest have defaults.

    # out = the gradient of f along j, at x.
    cdef void gradient(self, Py_ssize_t j, double* out) noexcept nogil

    # As `gradient_at`, for `count` coordinates: those in `chosen`, or all if it is NULL. `out` is
    # laid out like the whole of x.
    cdef void gradients_at(
        self, const Py_ssize_t* chosen, Py_ssize_t count,
        const double* image, const double* drift, double factor, double* out,
    ) noexcept nogil

    # out = argmin_t  psi_j(t) + gradient @ (t - x) + curvature / 2 * |t - x|^2.
    # `curvature` may be as low as -convexity_j.
    # `out` holds three times the coordinate's size; the rest is scratch.
    cdef void step(
        self, Py_ssize_t j, const double* x, const double* gradient, double curvature, double* out
    ) noexcept nogil

    # out = the shortest vector in gradient + (the subdifferential of psi_j at x).
    cdef void residual(
        self, Py_ssize_t j, const double* x, const double* gradient, double* out
    ) noexcept nogil

    # The greedy score at x: the squared residual over L_j + convexity_j.
    cdef double score(self, Py_ssize_t j) noexcept nogil

    # The score that coordinate j would have with these values and this gradient.
    cdef double score_of(self, Py_ssize_t j, const double* x, const double* gradient) noexcept nogil

    # The first coordinate with the highest score, among `count` chosen as for `gradients_at`.
    cdef Py_ssize_t best_of(self, const Py_ssize_t* chosen, Py_ssize_t count) noexcept nogil

    # Sets coordinate j to `target`, and returns the squared length of the move.
    cdef double move_to(self, Py_ssize_t j, const double* target) noexcept nogil

    # Brings whatever is derived from the image up to date, after coordinate j has moved.
    cdef void refresh(self, Py_ssize_t j) noexcept nogil

    # Takes one descent step on coordinate j. Returns curvature * |move|^2, which is about twice
    # the fall of the objective.
    cdef double update(self, Py_ssize_t j) noexcept nogil

    # Points `out` at the other coordinates whose gradient depends on x_j, and returns their
    # number; -1 means that any may.
    cdef Py_ssize_t neighbours(self, Py_ssize_t j, const int32_t** out) noexcept nogil

    # A hint that coordinate j comes soon.
    cdef void prefetch(self, Py_ssize_t j) noexcept nogil

    # Called after every epoch. Returns whether the problem changed, as when an outer
    # proximal-point loop moves its centre; scores kept from before are then stale.
    cdef bint end_epoch(self) noexcept nogil

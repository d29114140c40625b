"""The base of all coordinate problems. base.pxd is the contract."""

import numpy as np


cdef class CoordinateOracle:
    """A subclass calls this constructor, and then `reset` with its starting point."""

    def __init__(self, offsets, origin, lipschitz, Penalty penalty=None, convexity=None):
        self.offsets, self.origin, self.lipschitz = offsets, origin, lipschitz
        self.n_coordinates = len(offsets) - 1
        self.max_size = np.diff(offsets).max(initial=1)
        self.x, self.image = np.zeros(offsets[self.n_coordinates]), np.array(origin)
        self.penalty = penalty
        if convexity is not None:
            self.convexity = convexity
        elif penalty is not None:
            self.convexity = penalty.l2[penalty.starts[:self.n_coordinates]]
        else:
            self.convexity = np.zeros(self.n_coordinates)
        self._gradient, self._change = np.zeros((2, self.max_size))
        self._target = np.zeros(3 * self.max_size)

    def reset(self, x):
        """Move to x and compute its image afresh, which also clears accumulated rounding."""
        # Steps that cannot raise call this, so it must run no bytecode, which would lose Ctrl-C.
        np.asarray(self.x)[:] = np.asarray(x).ravel()
        self.image[:] = self.origin
        cdef Py_ssize_t j, k
        with nogil:
            for j in range(self.n_coordinates):
                for k in range(self.offsets[j], self.offsets[j + 1]):
                    if self.x[k] != 0:
                        self.add_image(j, &self.x[self.offsets[j]], &self.image[0])
                        break

    def scores(self, const Py_ssize_t[::1] chosen=None):
        """Return the greedy scores of these coordinates, or of all."""
        result = np.empty(self.n_coordinates if chosen is None else len(chosen))
        cdef double[::1] out = result
        cdef Py_ssize_t at
        with nogil:
            for at in range(out.shape[0]):
                out[at] = self.score(at if chosen is None else chosen[at])
        return result

    def has_neighbours(self):
        """Return whether the problem can say which gradients a step changes."""
        cdef const int32_t* neighbours = NULL
        return self.n_coordinates > 0 and self.neighbours(0, &neighbours) >= 0

    def gradients(self, const Py_ssize_t[::1] chosen):
        """Return the gradients of f along these coordinates, end to end."""
        cdef Py_ssize_t at, filled = 0
        result = np.empty(sum([self.size(chosen[at]) for at in range(chosen.shape[0])]))
        cdef double[::1] out = result
        with nogil:
            for at in range(chosen.shape[0]):
                self.gradient(chosen[at], &out[filled])
                filled += self.size(chosen[at])
        return result

    cdef void gradient_at(
        self, Py_ssize_t j, const double* image, const double* drift, double factor, double* out
    ) noexcept nogil:
        pass

    cdef void add_image(self, Py_ssize_t j, const double* change, double* image) noexcept nogil:
        pass

    cdef void gradient(self, Py_ssize_t j, double* out) noexcept nogil:
        self.gradient_at(j, &self.image[0], NULL, 0, out)

    cdef void gradients_at(
        self, const Py_ssize_t* chosen, Py_ssize_t count,
        const double* image, const double* drift, double factor, double* out,
    ) noexcept nogil:
        cdef Py_ssize_t at, j
        for at in range(count):
            j = at if chosen == NULL else chosen[at]
            self.gradient_at(j, image, drift, factor, out + self.offsets[j])

    cdef void step(
        self, Py_ssize_t j, const double* x, const double* gradient, double curvature, double* out
    ) noexcept nogil:
        cdef Py_ssize_t k
        if self.penalty is not None:
            self.penalty.prox_step(j, x, gradient, curvature, out)
            return
        for k in range(self.size(j)):
            out[k] = x[k] - gradient[k] / curvature if curvature > 0 else x[k]

    cdef void residual(
        self, Py_ssize_t j, const double* x, const double* gradient, double* out
    ) noexcept nogil:
        cdef Py_ssize_t k
        if self.penalty is not None:
            self.penalty.min_norm_subgradient(j, x, gradient, out)
            return
        for k in range(self.size(j)):
            out[k] = gradient[k]

    cdef double score(self, Py_ssize_t j) noexcept nogil:
        self.gradient(j, &self._gradient[0])
        return self.score_of(j, &self.x[self.offsets[j]], &self._gradient[0])

    cdef double score_of(
        self, Py_ssize_t j, const double* x, const double* gradient
    ) noexcept nogil:
        cdef Py_ssize_t k
        cdef double total = 0
        self.residual(j, x, gradient, &self._change[0])
        for k in range(self.size(j)):
            total += self._change[k] * self._change[k]
        return total / (self.lipschitz[j] + self.convexity[j]) if total > 0 else 0

    cdef Py_ssize_t best_of(self, const Py_ssize_t* chosen, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t at, best = 0
        cdef double score, highest = -1
        for at in range(count):
            score = self.score(at if chosen == NULL else chosen[at])
            if score > highest:
                best, highest = at, score
        return best if chosen == NULL else chosen[best]

    cdef double move_to(self, Py_ssize_t j, const double* target) noexcept nogil:
        cdef double* x = &self.x[self.offsets[j]]
        cdef Py_ssize_t k
        cdef double length = 0
        cdef bint moved = False
        for k in range(self.size(j)):
            self._change[k], x[k] = target[k] - x[k], target[k]
            length += self._change[k] * self._change[k]
            moved |= self._change[k] != 0
        if moved:
            self.add_image(j, &self._change[0], &self.image[0])
            self.refresh(j)
        return length

    cdef void refresh(self, Py_ssize_t j) noexcept nogil:
        pass

    cdef double update(self, Py_ssize_t j) noexcept nogil:
        cdef double curvature = self.lipschitz[j]
        self.gradient(j, &self._gradient[0])
        self.step(j, &self.x[self.offsets[j]], &self._gradient[0], curvature, &self._target[0])
        return (curvature + self.convexity[j]) * self.move_to(j, &self._target[0])

    cdef Py_ssize_t neighbours(self, Py_ssize_t j, const int32_t** out) noexcept nogil:
        return -1

    cdef void prefetch(self, Py_ssize_t j) noexcept nogil:
        pass

    cdef bint end_epoch(self) noexcept nogil:
        return False

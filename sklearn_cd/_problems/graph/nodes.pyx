"""The system x = P x + rhs in coordinates. A coordinate is one node's score for each class."""

from cpython.exc cimport PyErr_CheckSignals
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport fabs
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from sklearn_cd._kernels.bulk cimport blend
from sklearn_cd._kernels.vectors cimport Line
from sklearn_cd._kernels.lines cimport Lines
from sklearn_cd._problems.oracles.base cimport CoordinateOracle

import numpy as np

cdef enum:
    ENTRIES_BETWEEN_SIGNALS = 1 << 24


cdef class NodeOracle(CoordinateOracle):
    """The image is scales * (x - P x - rhs), and a node's own row of it serves as its gradient.

    Column j of scales * P is ``scales[j] * lines[j]``. If that matrix is symmetric, the image is
    the gradient of the graph's energy. Either way a step is that of Gauss-Seidel.
    """

    cdef Lines lines
    cdef const double[::1] scales
    cdef double[::1] factors
    cdef Py_ssize_t width

    def __init__(self, Lines lines, scales, rhs, x):
        self.lines, self.scales, self.width = lines, scales, rhs.shape[1]
        self.factors = np.empty(self.width)
        offsets = self.width * np.arange(len(rhs) + 1, dtype=np.intp)
        super().__init__(offsets, (-scales[:, None] * rhs).ravel(), self.curvatures())
        self.is_quadratic = True
        self.reset(x)

    def curvatures(self):
        return np.array(self.scales)

    cdef void gradient_at(
        self, Py_ssize_t j, const double* image, const double* drift, double factor, double* out
    ) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.width):
            out[k] = image[j * self.width + k]
            if drift != NULL:
                out[k] += factor * drift[j * self.width + k]

    cdef void gradients_at(
        self, const Py_ssize_t* chosen, Py_ssize_t count,
        const double* image, const double* drift, double factor, double* out,
    ) noexcept nogil:
        if chosen != NULL:
            CoordinateOracle.gradients_at(self, chosen, count, image, drift, factor, out)
        elif drift != NULL:
            blend(image, drift, factor, 0, self.x.shape[0], out)
        else:
            memcpy(out, image, self.x.shape[0] * sizeof(double))

    cdef void add_image(self, Py_ssize_t j, const double* change, double* image) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.width):
            self.factors[k] = -self.scales[j] * change[k]
            image[j * self.width + k] -= self.factors[k]
        self.lines.axpy(j, &self.factors[0], self.width, image)

    cdef double score_of(
        self, Py_ssize_t j, const double* x, const double* gradient
    ) noexcept nogil:
        # A step lost in rounding scores nothing, or it would starve the nodes of tiny weight.
        cdef double total = 0, size = 0, move, inverse = 1 / max(self.lipschitz[j], DBL_MIN)
        cdef Py_ssize_t k
        for k in range(self.width):
            move = gradient[k] * inverse
            total, size = total + move * move, size + x[k] * x[k]
        return total * self.lipschitz[j] if total > 16 * DBL_EPSILON * DBL_EPSILON * size else 0

    cdef Py_ssize_t neighbours(self, Py_ssize_t j, const int32_t** out) noexcept nogil:
        if not self.lines.is_sparse:
            return -1
        cdef Line line = self.lines.line(j)
        out[0] = line.indices
        return line.count

    cdef void prefetch(self, Py_ssize_t j) noexcept nogil:
        self.lines.prefetch(j)

    def relax(self, double threshold, Py_ssize_t max_sweeps):
        """Sweep to and fro over the nodes that would move by over `threshold` of their size.

        Stop when there are none, and return the number of updates.
        """
        cdef Py_ssize_t sweep, i, j, k, before, n_updates = 0, work = 0
        cdef double error, size
        with nogil:
            for sweep in range(max_sweeps):
                before = n_updates
                for i in range(self.n_coordinates):
                    j, error, size = self.n_coordinates - 1 - i if sweep % 2 else i, 0, 0
                    for k in range(j * self.width, (j + 1) * self.width):
                        error, size = error + fabs(self.image[k]), size + fabs(self.x[k])
                    work += self.width
                    if error > threshold * size * self.scales[j]:
                        self.update(j)
                        n_updates += 1
                        work += self.width * self.lines.line(j).count
                    if work > ENTRIES_BETWEEN_SIGNALS:
                        work = 0
                        with gil:
                            PyErr_CheckSignals()
                if n_updates == before:
                    break
        return n_updates


cdef class SquaredResidualProblem(NodeOracle):
    """minimise |image|^2 / 2, for schemes that need an energy where a directed graph has none.

    The lines are the columns of P, and `rows` its rows.
    """

    cdef Lines rows
    cdef int32_t[::1] found
    cdef unsigned char[::1] is_found  # all false between calls

    def __init__(self, Lines lines, scales, rhs, x, Lines rows):
        super().__init__(lines, scales, rhs, x)
        self.rows = rows
        self.found, self.is_found = np.empty(len(rhs), np.int32), np.zeros(len(rhs), np.uint8)

    def curvatures(self):
        return np.square(self.scales) * (1 + self.lines.square_norms())

    cdef void gradient_at(
        self, Py_ssize_t j, const double* image, const double* drift, double factor, double* out
    ) noexcept nogil:
        cdef Py_ssize_t k
        self.lines.dot(j, image, self.width, out)
        for k in range(self.width):
            out[k] = self.scales[j] * (image[j * self.width + k] - out[k])
        if drift != NULL:
            self.lines.dot(j, drift, self.width, &self.factors[0])
            for k in range(self.width):
                out[k] += factor * self.scales[j] * (drift[j * self.width + k] - self.factors[k])

    cdef void gradients_at(
        self, const Py_ssize_t* chosen, Py_ssize_t count,
        const double* image, const double* drift, double factor, double* out,
    ) noexcept nogil:
        CoordinateOracle.gradients_at(self, chosen, count, image, drift, factor, out)

    cdef Py_ssize_t neighbours(self, Py_ssize_t j, const int32_t** out) noexcept nogil:
        """These are the nodes that share an equation with j."""
        if not self.lines.is_sparse:
            return -1
        cdef Line pointing = self.lines.line(j)
        cdef Py_ssize_t at, count
        self.is_found[j] = True
        count = self._add_equation(<int32_t> j, 0)
        for at in range(pointing.count):
            count = self._add_equation(pointing.indices[at], count)
        self.is_found[j] = False
        for at in range(count):
            self.is_found[self.found[at]] = False
        out[0] = &self.found[0]
        return count

    cdef Py_ssize_t _add_equation(self, int32_t row, Py_ssize_t count) noexcept nogil:
        """Add its new nodes to the `count` found, and return how many there then are."""
        cdef Line line = self.rows.line(row)
        cdef Py_ssize_t at
        cdef int32_t node
        for at in range(-1, line.count):
            node = row if at < 0 else line.indices[at]
            if not self.is_found[node]:
                self.is_found[node], self.found[count] = True, node
                count += 1
        return count

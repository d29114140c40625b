"""The Hessian of a softmax loss on a sample of the (sample, class) pairs.

A sample's Hessian is diag(q) - outer(q, q) / sum(q), where q spreads its weight over the classes.
That of some of the classes has the same form, so the sampled Hessian is never indefinite. A pair's
importance is its curvature times its row's leverage. Those above their class's threshold are all
kept, and lighter ones stand in for each other. The draws are fixed, so `auto` needs no seed.
"""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int16_t, int32_t, uint64_t

from sklearn_cd._kernels.vectors cimport QuantizedKernels, quantized_kernels
from sklearn_cd._matrix.quantized cimport QuantizedDesign
from sklearn_cd._runtime.thread_pool cimport Job

import numpy as np

from sklearn_cd._runtime.thread_memory import affordable_work

cdef const QuantizedKernels* kernels = quantized_kernels()

cdef enum:
    PANEL_ENTRIES = 1 << 17  # of the rows that stay in the cache between their two uses
    RUN = 32  # but a panel has at least this many pairs for each class
    THRESHOLD_ROUNDS = 3

# Smaller factors, beside a largest of 1, are dropped: subnormal products are slow.
cdef double NEGLIGIBLE = 1e-30


def class_thresholds(
    const double[:, ::1] curvature, const double[::1] leverages, double n_pairs, double least
):
    """Return the thresholds, none under `least`, that keep about `n_pairs` pairs of each class."""
    cdef Py_ssize_t i, width = curvature.shape[1]
    result, sums = np.full(width, np.inf), np.empty(width)
    cdef double[::1] caps = result, totals = sums
    for _ in range(THRESHOLD_ROUNDS):
        totals[:] = 0
        with nogil:
            for i in range(curvature.shape[0]):
                _add_capped(&curvature[i, 0], leverages[i], &caps[0], width, &totals[0])
        np.maximum(sums / n_pairs, least, out=result)
        if (result == least).all():
            break
    return result


cdef inline void _add_capped(
    const double* values, double factor, const double* caps, Py_ssize_t count, double* totals
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        totals[k] += min(factor * values[k], caps[k])


@cython.final
cdef class SampledHessian:
    """Given the loss's labels and weights, and what its `expand` gave."""

    cdef QuantizedDesign design
    cdef readonly Py_ssize_t width, n_pairs, n_rows
    # Row i has the pairs starts[i]:starts[i + 1], its likeliest class first. Their q is totals[i]
    # times their shares.
    cdef Py_ssize_t[::1] starts
    cdef float[::1] shares
    cdef double[::1] totals
    # Class k has counts[k] pairs. Their rows and their places above are at bounds[k]:bounds[k + 1].
    cdef readonly object counts
    cdef Py_ssize_t[::1] bounds, rows, places
    cdef Py_ssize_t panel_pairs

    def __init__(
        self, QuantizedDesign design, labels, weights, derivative, curvature, leverages, thresholds
    ):
        self.design, self.width = design, len(thresholds)
        cdef _Draw job = _Draw(self, labels, weights, derivative, curvature, leverages, thresholds)
        self.starts = starts = np.zeros(design.n_rows + 1, np.intp)
        job.execute()
        self.n_rows = np.count_nonzero(starts)
        self.n_pairs = np.cumsum(starts, out=starts)[design.n_rows]
        job.chosen = np.empty(self.n_pairs, np.int32)
        self.shares, self.totals = np.empty(self.n_pairs, np.float32), np.zeros(design.n_rows)
        job.is_counted = True
        job.execute()
        self._list_by_class(job.chosen)
        panel_rows = PANEL_ENTRIES // design.n_columns
        self.panel_pairs = max(panel_rows * self.n_pairs // (self.n_rows + 1), RUN * self.width)

    def product(self, direction):
        """Return the Hessian times a direction."""
        return _Product(self, direction).total()

    def of_class(self, Py_ssize_t k):
        """Return the rows of a class's pairs, and their curvatures."""
        cdef Py_ssize_t at, i, place, other, first = self.bounds[k]
        curvatures = np.empty(self.bounds[k + 1] - first)
        cdef double[::1] out = curvatures
        cdef double rest
        for at in range(out.shape[0]):
            i, place = self.rows[first + at], self.places[first + at]
            rest = 1 - self.shares[place]
            if place == self.starts[i]:  # this share may have been rounded to 1
                rest = 0
                for other in range(place + 1, self.starts[i + 1]):
                    rest += self.shares[other]
            out[at] = self.totals[i] * self.shares[place] * rest
        return self.rows.base[first : self.bounds[k + 1]], curvatures

    cdef int _list_by_class(self, const int32_t[::1] classes) except -1:
        self.counts = np.bincount(classes, minlength=self.width)
        self.bounds = np.append(0, np.cumsum(self.counts)).astype(np.intp)
        self.rows, self.places = np.empty(self.n_pairs, np.intp), np.empty(self.n_pairs, np.intp)
        cdef Py_ssize_t[::1] ends = self.bounds.copy()
        cdef Py_ssize_t i, at
        with nogil:
            for i in range(self.design.n_rows):
                for at in range(self.starts[i], self.starts[i + 1]):
                    self.rows[ends[classes[at]]], self.places[ends[classes[at]]] = i, at
                    ends[classes[at]] += 1
        return 0


cdef class _Draw(Job):
    """Runs twice: to count each row's pairs, and then to write them."""

    cdef SampledHessian hessian
    cdef const Py_ssize_t[::1] labels
    cdef const double[::1] weights, leverages, inverses
    cdef const double[:, ::1] derivative, curvature
    cdef int32_t[:, ::1] classes
    cdef double[:, ::1] masses
    cdef int32_t[::1] chosen
    cdef bint is_counted

    def __init__(self, hessian, labels, weights, derivative, curvature, leverages, thresholds):
        self.hessian, self.leverages = hessian, leverages
        self.labels, self.weights = labels, weights
        self.derivative, self.curvature, self.inverses = derivative, curvature, 1 / thresholds
        self.cut(len(labels), 8.0 * derivative.size)
        self.classes = np.empty((self.n_parts, len(thresholds) + 32), np.int32)
        self.masses = np.empty((self.n_parts, len(thresholds) + 32))

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef int32_t* classes = &self.classes[part, 0]
        cdef double* masses = &self.masses[part, 0]
        cdef Py_ssize_t i, at, first, count
        cdef double total
        for i in range(start, stop):
            if not self.is_counted:
                self.hessian.starts[i + 1] = self._pick(i, classes, masses)
            elif self.hessian.starts[i + 1] > self.hessian.starts[i]:
                first, count, total = self.hessian.starts[i], self._pick(i, classes, masses), 0
                for at in range(count):
                    total += masses[at]
                self.hessian.totals[i] = total
                for at in range(count):
                    self.chosen[first + at] = classes[at]
                    self.hessian.shares[first + at] = <float> (masses[at] / total)

    cdef Py_ssize_t _pick(self, Py_ssize_t i, int32_t* classes, double* masses) noexcept nogil:
        """Draw the row, then its classes at even steps of their chances, which keeps their sum."""
        cdef const double* curvature = &self.curvature[i, 0]
        cdef const double* inverses = &self.inverses[0]
        cdef Py_ssize_t k, top = self.labels[i], count = 1, width = self.inverses.shape[0]
        cdef double chance = 0, own, factor, top_mass = self._mass(i, top)
        for k in range(width):
            chance = max(chance, curvature[k] * inverses[k])
        chance = min(chance * self.leverages[i], 1)
        if not chance >= _uniform(2 * i):
            return 0
        for k in range(width if top_mass < 0.5 * self.weights[i] else 0):
            if self.derivative[i, k] > top_mass:
                top, top_mass = k, self.derivative[i, k]
        classes[0], masses[0], factor = top, top_mass / chance, self.leverages[i] / chance
        cdef double level = _uniform(2 * i + 1)
        for k in range(width):
            if k != top:
                own = min(factor * curvature[k] * max(inverses[k], inverses[top]), 1)
                level -= own
                if level <= 0 < own:
                    classes[count], masses[count] = k, self._mass(i, k) / (chance * own)
                    count, level = count + 1, level + 1
        return count if count > 1 else 0

    cdef inline double _mass(self, Py_ssize_t i, Py_ssize_t k) noexcept nogil:
        return max(self.derivative[i, k] + (self.weights[i] if k == self.labels[i] else 0), 0)


cdef inline double _uniform(uint64_t key) noexcept nogil:
    """Return a hash of the key, uniform on (0, 1]."""
    key = (key + 1) * 0x9E3779B97F4A7C15ULL
    key = (key ^ (key >> 30)) * 0xBF58476D1CE4E5B9ULL
    key = (key ^ (key >> 27)) * 0x94D049BB133111EBULL
    return <double> <long long> ((key >> 11) + 1) * (1.0 / 9007199254740992.0)


cdef class _Product(Job):
    """Works on a panel of rows that fits the cache, and within it on one class at a time."""

    cdef SampledHessian hessian
    cdef Py_ssize_t length
    # The direction has a row for each class, and is scaled by this unit to a largest entry of 1.
    cdef double unit
    cdef float[:, ::1] direction
    cdef float[:, :, ::1] sums
    # For each pair, the change of its score and then of its derivative.
    cdef float[::1] changes
    # For each part and class, the range of the class's list that is in the panel.
    cdef Py_ssize_t[:, ::1] firsts, ends

    def __init__(self, SampledHessian hessian, const double[:, ::1] direction):
        cdef Py_ssize_t part, width = hessian.width
        self.hessian, self.length = hessian, hessian.design.values.shape[1]
        work = 0.5 * hessian.n_pairs * self.length
        own = 0.5 * width * self.length
        self.cut(hessian.design.n_rows, affordable_work(work, own, hessian.design.n_entries))
        for part in range(1, self.n_parts):
            self.bounds[part] = _first_from(
                &hessian.starts[0], 0, hessian.design.n_rows, hessian.n_pairs * part // self.n_parts
            )
        self.direction = _aligned(width, self.length)
        self.sums = _aligned(self.n_parts * width, self.length).reshape(self.n_parts, width, -1)
        self.changes = np.empty(hessian.n_pairs, np.float32)
        self.firsts, self.ends = np.empty((2, self.n_parts, width + 8), np.intp)
        self._set_direction(direction)

    cdef void _set_direction(self, const double[:, ::1] direction) noexcept:
        cdef const double[::1] norms = self.hessian.design.norms
        cdef Py_ssize_t j, k
        cdef double value, scale
        self.unit = 1e-300
        for j in range(direction.shape[0]):
            value = 0
            for k in range(direction.shape[1]):
                value += fabs(direction[j, k])
            self.unit = max(self.unit, value * norms[j])
        for j in range(direction.shape[0]):
            scale = norms[j] / self.unit
            for k in range(direction.shape[1]):
                self.direction[k, j] = _shortened(direction[j, k] * scale)

    cdef object total(self):
        cdef const double[::1] norms = self.hessian.design.norms
        cdef Py_ssize_t j, k, part
        cdef double total
        result = np.empty((norms.shape[0], self.hessian.width))
        cdef double[:, ::1] out = result
        self.execute()
        for j in range(out.shape[0]):
            for k in range(out.shape[1]):
                total = 0
                for part in range(self.n_parts):
                    total += self.sums[part, k, j]
                out[j, k] = total * self.unit * norms[j]
        return result

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef const Py_ssize_t* bounds = &self.hessian.bounds[0]
        cdef const Py_ssize_t* starts = &self.hessian.starts[0]
        cdef Py_ssize_t* firsts = &self.firsts[part, 0]
        cdef Py_ssize_t* ends = &self.ends[part, 0]
        cdef Py_ssize_t i, k, last, width = self.hessian.width
        for k in range(width):
            ends[k] = _first_from(&self.hessian.rows[0], bounds[k], bounds[k + 1], start)
        while start < stop:
            last = _first_from(starts, start, stop, starts[start] + self.hessian.panel_pairs)
            for k in range(width):
                firsts[k] = ends[k]
                while ends[k] < bounds[k + 1] and self.hessian.rows[ends[k]] < last:
                    ends[k] += 1
                self._find_changes(k, firsts[k], ends[k])
            for i in range(start, last):
                if starts[i] < starts[i + 1]:
                    self._curve(i)
            for k in range(width):
                self._add_rows(&self.sums[part, k, 0], firsts[k], ends[k])
            start = last

    cdef void _find_changes(self, Py_ssize_t k, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        cdef const int16_t* lines[8]
        cdef float[4] tile
        cdef Py_ssize_t at, each
        for at in range(first, end, 4):
            self._point_at(at, end, lines)
            kernels.dots(lines, self.length, &self.direction[k, 0], 1, tile)
            for each in range(min(end - at, 4)):
                self.changes[self.hessian.places[at + each]] = tile[each]

    cdef inline void _curve(self, Py_ssize_t i) noexcept nogil:
        """Changes are measured from the likeliest class's, so that nothing cancels."""
        cdef Py_ssize_t at, first = self.hessian.starts[i], end = self.hessian.starts[i + 1]
        cdef double factor = self.hessian.totals[i] * self.hessian.design.steps[i] ** 2
        cdef double top = self.changes[first], mean = 0
        for at in range(first, end):
            mean += self.hessian.shares[at] * (self.changes[at] - top)
        for at in range(first, end):
            self.changes[at] = _shortened(
                factor * self.hessian.shares[at] * (self.changes[at] - top - mean)
            )

    cdef void _add_rows(self, float* sums, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        cdef const int16_t* lines[8]
        cdef float[4] tile
        cdef Py_ssize_t at, each
        for at in range(first, end, 4):
            self._point_at(at, end, lines)
            for each in range(4):
                tile[each] = self.changes[self.hessian.places[at + each]] if at + each < end else 0
            kernels.axpys(lines, self.length, tile, 1, sums)

    cdef inline void _point_at(
        self, Py_ssize_t first, Py_ssize_t end, const int16_t** lines
    ) noexcept nogil:
        """The last row stands in for any that are missing."""
        cdef Py_ssize_t at
        for at in range(8):
            lines[at] = &self.hessian.design.values[self.hessian.rows[min(first + at, end - 1)], 0]


cdef inline Py_ssize_t _first_from(
    const Py_ssize_t* values, Py_ssize_t low, Py_ssize_t high, Py_ssize_t least
) noexcept nogil:
    """Return the first place in a sorted range whose value is at least `least`, or `high`."""
    cdef Py_ssize_t middle
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if values[middle] < least else (low, middle)
    return low


cdef inline float _shortened(double value) noexcept nogil:
    return 0 if fabs(value) < NEGLIGIBLE else <float> value


cdef object _aligned(Py_ssize_t n_rows, Py_ssize_t length):
    """Return zeros. Vectors that straddle cache lines are read at half the speed."""
    buffer = np.zeros(n_rows * length + 8, np.float32)
    cdef Py_ssize_t first = -buffer.__array_interface__["data"][0] % 32 // 4
    return buffer[first : first + n_rows * length].reshape(n_rows, length)

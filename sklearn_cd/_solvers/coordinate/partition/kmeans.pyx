"""A rough k-means whose cost is one assignment of every point.

scikit-learn's spends longer on its set-up than a hybrid solver does on a small problem.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY

import numpy as np

from sklearn_cd._matrix.products import matmul

POINTS_PER_CENTRE = 24
LLOYD_STEPS = 2
#: Candidates for each seed, of which the one that covers the points best is kept.
SEED_TRIALS = 4
DISTANCES_AT_ONCE = 1 << 18


def kmeans(points, n_centres, rng):
    """Return each point's cluster, with centres fitted to a sample. Some may be empty."""
    sample = np.ascontiguousarray(sample_rows(points, POINTS_PER_CENTRE * n_centres, rng))
    centres = sample[_seeds(sample, rng.random((n_centres, SEED_TRIALS)))]
    for _ in range(LLOYD_STEPS):
        _recentre(sample, nearest(sample, centres), centres)
    return nearest(points, centres)


def sample_rows(points, size, rng):
    return points if size >= len(points) else points[rng.choice(len(points), size, replace=False)]


def nearest(points, centres):
    """Return the centre that is nearest to each point."""
    labels = np.empty(len(points), np.intp)
    halves = 0.5 * np.einsum("ij,ij->i", centres, centres)
    step = max(DISTANCES_AT_ONCE // len(centres), 1)
    for start in range(0, len(points), step):
        _closest(matmul(points[start:start + step], centres.T), halves, labels[start:start + step])
        PyErr_CheckSignals()
    return labels


cdef _closest(const double[:, ::1] products, const double[::1] halves, Py_ssize_t[::1] out):
    cdef Py_ssize_t i, centre, best
    cdef double closeness, highest
    for i in range(products.shape[0]):
        best, highest = 0, -INFINITY
        for centre in range(products.shape[1]):
            closeness = products[i, centre] - halves[centre]
            best = centre if closeness > highest else best
            highest = max(highest, closeness)
        out[i] = best


cdef _recentre(const double[:, ::1] points, const Py_ssize_t[::1] labels, double[:, ::1] centres):
    """Move each centre that has points to their running mean."""
    cdef double[::1] sizes = np.zeros(len(centres))
    cdef Py_ssize_t i, k
    for i in range(points.shape[0]):
        sizes[labels[i]] += 1
        for k in range(points.shape[1]):
            centres[labels[i], k] += (points[i, k] - centres[labels[i], k]) / sizes[labels[i]]


cdef list _seeds(const double[:, ::1] points, const double[:, ::1] draws):
    """Return the seeds of greedy k-means++, given a row of uniform numbers for each."""
    cdef double[:, ::1] rows = np.full((3, len(points)), INFINITY)
    cdef double[::1] distances = rows[0], trial = rows[1], best = rows[2]
    cdef Py_ssize_t seed, at, candidate
    cdef double total, left, least = 0
    cdef list chosen = [0] * len(draws)
    for seed in range(draws.shape[0]):
        total, least = least, INFINITY
        for at in range(draws.shape[1]):
            if seed == 0:
                candidate = <Py_ssize_t> (draws[seed, at] * points.shape[0])
            else:
                candidate = _passing(distances, draws[seed, at] * total)
            left = _cover(points, candidate, distances, trial)
            if left < least:
                chosen[seed], least, best, trial = candidate, left, trial, best
        distances, best = best, distances
        PyErr_CheckSignals()
    return chosen


cdef Py_ssize_t _passing(const double[::1] weights, double level) noexcept:
    """Return the position at which the running sum passes `level`, or else the last."""
    cdef Py_ssize_t i
    for i in range(weights.shape[0]):
        level -= weights[i]
        if level < 0:
            return i
    return weights.shape[0] - 1


cdef double _cover(
    const double[:, ::1] points, Py_ssize_t seed, const double[::1] distances, double[::1] out
) noexcept:
    """Write the squared distances to the nearest seed once this is one, and return their sum."""
    cdef Py_ssize_t i, k
    cdef double distance, total = 0
    for i in range(points.shape[0]):
        distance = 0
        for k in range(points.shape[1]):
            distance += (points[i, k] - points[seed, k]) * (points[i, k] - points[seed, k])
        out[i] = min(distance, distances[i])
        total += out[i]
    return total

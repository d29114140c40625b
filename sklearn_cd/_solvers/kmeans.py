"""A rough k-means whose cost is one assignment of every point.

scikit-learn's spends longer on its set-up than a hybrid solver does on a small problem.
"""

import numpy as np

from sklearn_cd._matrix.linalg import matmul
from sklearn_cd._typing import Floats, Indices

POINTS_PER_CENTRE = 24
LLOYD_STEPS = 2
#: Candidates for each seed, of which the one that covers the points best is kept.
SEED_TRIALS = 4
DISTANCES_AT_ONCE = 1 << 18


def kmeans(points: Floats, n_centres: int, rng: np.random.Generator) -> Indices:
    """Return each point's cluster, with centres fitted to a sample. Some may be empty."""
    sample = sample_rows(points, POINTS_PER_CENTRE * n_centres, rng)
    centres = _seeds(sample, n_centres, rng)
    for _ in range(LLOYD_STEPS):
        labels = nearest(sample, centres)
        sizes = np.bincount(labels, minlength=n_centres)[:, None]
        sums = np.zeros_like(centres)
        np.add.at(sums, labels, sample)
        np.divide(sums, sizes, out=centres, where=sizes > 0)
    return nearest(points, centres)


def sample_rows(points: Floats, size: int, rng: np.random.Generator) -> Floats:
    return points if size >= len(points) else points[rng.choice(len(points), size, replace=False)]


def nearest(points: Floats, centres: Floats) -> Indices:
    """Return the centre that is nearest to each point."""
    labels = np.empty(len(points), np.intp)
    halves = 0.5 * np.einsum("ij,ij->i", centres, centres)
    step = max(DISTANCES_AT_ONCE // len(centres), 1)
    for start in range(0, len(points), step):
        closeness = matmul(points[start : start + step], centres.T)
        closeness -= halves
        closeness.argmax(axis=1, out=labels[start : start + step])
    return labels


def _seeds(points: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Return the seeds of greedy k-means++."""
    squares = np.einsum("ij,ij->i", points, points)
    chosen, distances = [], np.full(len(points), 4 * squares.max())
    for draws in rng.random((count, SEED_TRIALS)):
        cumulative = distances.cumsum()
        trials = cumulative[:-1].searchsorted(draws * cumulative[-1])
        left = (squares - 2 * points[trials] @ points.T) + squares[trials, None]
        best = np.minimum(left, distances, out=left).sum(axis=1).argmin()
        chosen.append(trials[best])
        distances = left[best]
    return points[chosen]

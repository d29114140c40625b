"""The curvature that a Newton model gives to each sample and class, under a weak penalty.

Most samples are then far from every boundary, or from all but one, and add next to nothing to the
Hessian: they are left out. A few, such as equal rows with different labels, add far more than the
rest, and would slow every sweep: they are capped.
"""

import numpy as np

from sklearn_cd._kernels.sampling import heavy_rows
from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._solvers.quadratic.truncated.pairs import Pairs
from sklearn_cd._typing import Floats

#: No sample weighs more than this many times the curvature that there is for each coefficient.
CAP = 20


def capped_pairs(point: LossEvaluation, caution: float, light_share: float) -> tuple[Pairs, Floats]:
    """Return the pairs, and the factor by which each sample's curvature was lowered.

    Up to `light_share` of the capped curvature is left out.
    """
    h = _cautious_weights(point, caution)
    curvature = _diagonals(h)
    masses = curvature.sum(axis=1)
    stiffness = _stiffness(masses, int(np.count_nonzero(point.coef)))
    # The minor classes of a capped sample count in full, as they will once it is uncapped.
    counted = np.minimum(curvature, (masses / stiffness)[:, None])
    is_kept = heavy_rows(counted.ravel(), np.ones(h.size), light_share).reshape(h.shape)
    h = h * is_kept
    if h.shape[1] > 1:
        h[is_kept.sum(axis=1) < 2] = 0
    return Pairs(h / stiffness[:, None], np.maximum(curvature - _diagonals(h), 0)), stiffness


def _cautious_weights(point: LossEvaluation, caution: float) -> Floats:
    """Return the h of `Pairs`, raised for the samples that are far on the wrong side.

    Their loss is nearly linear, so Newton's step would throw them much further the other way.
    """
    loss = point.loss
    if loss.width > 1:
        masses, labels = loss.class_masses(point.derivative)
        own = np.arange(len(masses), dtype=np.intp), labels
        masses[own] = loss.weights * _raised(masses[own] / loss.weights, caution)
        return masses
    if not loss.is_log_loss:
        return point.curvature
    slopes = np.abs(point.derivative)
    return np.maximum(
        point.curvature, slopes * _raised(1 - slopes / loss.weights[:, None], caution)
    )


def _raised(own: Floats, caution: float) -> Floats:
    """With full caution, the probability of a sample's label gives about the curvature of a bound.

    Jaakkola and Jordan, "Bayesian Parameter Estimation via Variational Methods".
    """
    return np.maximum(own, 0.5 * caution / (1 - np.log(np.maximum(own, 1e-30))))


def _diagonals(h: Floats) -> Floats:
    if h.shape[1] == 1:
        return h
    return h * (1 - h / np.maximum(h.sum(axis=1), 1e-300)[:, None])


def _stiffness(masses: Floats, n_moving: int) -> Floats:
    """Return the factor by which each sample's curvature exceeds the cap, or else 1."""
    n_moving = min(n_moving, len(masses))
    rank = n_moving // 4
    level = np.partition(masses, -rank - 1)[-rank - 1]
    cap = CAP * max(level, np.minimum(masses, level).sum() / max(n_moving, 1), 1e-6 * masses.max())
    return np.maximum(masses / cap, 1) if cap > 0 else np.ones_like(masses)

"""scikit-learn's usual scorers for many models at once: calling one can cost more than a fit.

A metric takes decision values of shape (samples, models, outputs), each sample's class and its
weight, and returns a score for each model. All but accuracy need every class to be present.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import expit, softmax

from sklearn_cd._matrix.products import EPS
from sklearn_cd._typing import Floats, Indices

Metric = Callable[[Floats, Indices, Floats], Floats]


def _predictions(values: Floats) -> Indices:
    return (values[..., 0] > 0).astype(np.intp) if values.shape[-1] == 1 else values.argmax(axis=-1)


def _likelihoods(values: Floats, codes: Indices) -> Floats:
    """Return the probability that each model gives to each sample's own class."""
    if values.shape[-1] == 1:
        return expit(values[..., 0] * (2 * codes[:, None] - 1))
    return softmax(values, axis=-1)[np.arange(len(codes), dtype=np.intp), :, codes]


def _accuracy(values: Floats, codes: Indices, weights: Floats) -> Floats:
    return np.average(_predictions(values) == codes[:, None], axis=0, weights=weights)


def _neg_log_loss(values: Floats, codes: Indices, weights: Floats) -> Floats:
    logs = np.log(_likelihoods(values, codes).clip(EPS, 1 - EPS))
    return np.average(logs, axis=0, weights=weights)


def _neg_brier_score(values: Floats, codes: Indices, weights: Floats) -> Floats:
    return -np.average((1 - _likelihoods(values, codes)) ** 2, axis=0, weights=weights)


def _roc_auc(values: Floats, codes: Indices, weights: Floats) -> Floats:
    """The share of the pairs of a positive and a negative that are in order. A tie counts half."""
    order = values[..., 0].argsort(axis=0)
    ranked = np.take_along_axis(values[..., 0], order, axis=0)
    positive, negative = (weights * codes)[order], (weights * (1 - codes))[order]
    up_to = negative.cumsum(axis=0)
    is_new = np.ones((len(ranked) + 1, ranked.shape[1]), bool)
    is_new[1:-1] = ranked[1:] != ranked[:-1]
    below = np.maximum.accumulate(np.where(is_new[:-1], up_to - negative, 0))
    not_above = np.minimum.accumulate(np.where(is_new[1:], up_to, np.inf)[::-1])[::-1]
    return np.average((below + not_above) / (2 * up_to[-1]), axis=0, weights=positive)


def _retrieval(
    recall_share: float, average: str, values: Floats, codes: Indices, weights: Floats
) -> Floats:
    """A harmonic mean of recall and precision, in each class. 0 / 0 counts as 0."""
    actual, predictions = np.bincount(codes, weights), _predictions(values).T
    predicted = np.array([np.bincount(row, weights, len(actual)) for row in predictions])
    hits = np.array([np.bincount(codes, weights * (row == codes)) for row in predictions])
    totals = recall_share * actual + (1 - recall_share) * predicted
    scores = np.divide(hits, totals, out=np.zeros_like(hits), where=totals > 0)
    if average == "binary":
        return scores[:, 1]
    return np.average(scores, axis=1, weights=actual if average == "weighted" else None)


_RECALL_SHARES = {"precision": 0.0, "f1": 0.5, "recall": 1.0}
_ANY_CLASSES: dict[str, Metric] = {
    "accuracy": _accuracy,
    "balanced_accuracy": partial(_retrieval, 1.0, "macro"),
    "neg_log_loss": _neg_log_loss,
    **{f"{name}_micro": _accuracy for name in _RECALL_SHARES},
    **{
        f"{name}_{average}": partial(_retrieval, share, average)
        for name, share in _RECALL_SHARES.items()
        for average in ("macro", "weighted")
    },
}
_TWO_CLASSES: dict[str, Metric] = {
    **_ANY_CLASSES,
    "neg_brier_score": _neg_brier_score,
    "roc_auc": _roc_auc,
    **{name: partial(_retrieval, share, "binary") for name, share in _RECALL_SHARES.items()},
}


def path_metric(scoring: object, n_classes: int) -> Metric | None:
    """Return the metric of this name, if there is one for this many classes."""
    table = _TWO_CLASSES if n_classes == 2 else _ANY_CLASSES
    return table.get(scoring) if isinstance(scoring, str) else None

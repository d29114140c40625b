"""The share of the deviance that a model explains, from sums over chunks of the samples."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sklearn_cd._models.tweedie import Tweedie
from sklearn_cd._typing import Floats

#: Calls a function on each chunk's X and labels, and lists the results. The labels have `y`,
#: `weights` and `offset`.
ChunkMapper = Callable[[Callable[[Any, Any], Any]], list[Any]]


def explained_deviance(
    family: Tweedie, scores: Callable[[Any, Any], Any], on_chunks: ChunkMapper
) -> float:
    """The null model has the best intercept beside the offset."""
    sums = [each for each in on_chunks(partial(_null_sums, family)) if each is not None]
    if not sums:
        raise ValueError("Sample weights must contain at least one non-zero number.")
    found = on_chunks(partial(_deviances, family, scores, family.null_score(sums)))
    deviance, null = np.sum(found, axis=0)
    # As for R^2, a constant target scores 1 if it is predicted exactly, and otherwise 0.
    return float(1 - deviance / null) if null > 0 else float(deviance <= 0)


def _null_sums(family: Tweedie, _: Any, labels: Any) -> Floats | None:
    offset = 0.0 if labels.offset is None else labels.offset
    return family.null_sums(labels.y, labels.weights, offset) if labels.weights.any() else None


def _deviances(
    family: Tweedie, scores: Callable[[Any, Any], Any], constant: float, X: Any, labels: Any
) -> list[float]:
    if not labels.weights.any():
        return [0.0, 0.0]
    null = np.zeros(len(labels.y)) if labels.offset is None else labels.offset
    models = scores(X, labels.offset), null + constant
    return [family.half_deviance(labels.y, labels.weights, each) for each in models]

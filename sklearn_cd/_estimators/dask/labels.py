"""Checks y and the weights where they lie, and pools them into a few rows for the client.

The pooled rows have the classes, the class totals, the target means and the lightest weight of the
whole data. So the estimator's own code, run on them, finds the class weights, and raises its usual
errors. For some families they give the best intercept too.
"""

from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sklearn_cd._distributed.layout import Labels
from sklearn_cd._distributed.parts import Parts
from sklearn_cd._distributed.rows.pairing import Paired
from sklearn_cd._inputs.checks import (
    check_offset,
    check_weights,
    encode_labels,
)
from sklearn_cd._models.family import Family
from sklearn_cd._models.samples import Samples
from sklearn_cd._typing import Data, Floats


def checked_labels(family: Family, rows: Paired, y: Data, **others: Data) -> Parts:
    """Return the `Labels` of each block of X, to be had cheaply in any round.

    `others` are `sample_weight` and `offset` as the user gave them.
    """
    constants = {name: value for name, value in others.items() if name not in rows.columns}
    first, *rest = sources = list(rows.columns.values())
    labels = first.map(partial(_check_named, family, constants, list(rows.columns)), *rest)
    is_cheap = all(source.is_resident for source in sources) and _holds_numbers(y)
    return labels if is_cheap else labels.persist("labels")


def _holds_numbers(y: Data) -> bool:
    return isinstance(dtype := getattr(y, "dtype", None), np.dtype) and dtype.kind in "biuf"


def _check_named(
    family: Family, constants: dict[str, Any], names: list[str], *columns: Any
) -> Labels:
    return _check(family, **constants, **dict(zip(names, columns, strict=True)))


def _check(family: Family, y: NDArray[Any], sample_weight: Data, offset: Data = None) -> Labels:
    if y.dtype.kind == "O" and any(map(_is_missing, y.flat)):
        raise ValueError("Input y contains NaN.")
    if family.has_classes and y.shape[1:] == (1,):
        y = y[:, 0]  # scikit-learn's warning would be given on the worker, in every round
    return Labels(
        family.check_y(y, len(y)), _weights(sample_weight, len(y)), check_offset(offset, len(y))
    )


def _weights(weights: Data, count: int) -> Floats:
    if weights is None:
        return _ones(count)
    # Only the whole data must have some weight.
    is_weightless = np.ndim(weights) == 1 and (weights == 0).all()
    return np.zeros(count) if is_weightless else check_weights(weights, count)


def _is_missing(value: Any) -> bool:
    """Dask stores text in pandas' string type, whose missing value cannot be compared."""
    return value is None or type(value).__name__ == "NAType" or value != value


@lru_cache(maxsize=2)
def _ones(count: int) -> Floats:
    """Most chunks have one length, and a worker is slow to map fresh memory in every round."""
    return np.ones(count)


def pool(has_classes: bool, labels: Labels) -> Labels:
    return _pool_classes(labels) if has_classes else _pool_targets(labels)


def _pool_classes(labels: Labels) -> Labels:
    """Return two rows for each class: its lightest sample, and all the others as one."""
    (classes, codes), weights = encode_labels(labels.y), labels.weights
    totals = np.bincount(codes, weights)
    if weights.min() == weights.max():
        lightest = np.full(len(classes), weights[0])
    else:
        lightest = totals.copy()
        np.minimum.at(lightest, codes, np.where(weights > 0, weights, np.inf))
    return Labels(np.tile(classes, 2), np.concatenate([lightest, totals - lightest]))


def _pool_targets(labels: Labels) -> Labels:
    samples, first = Samples(None, labels.y, labels.weights), labels.y[:1]
    means = samples.target_means.reshape(first.shape) if samples.total_weight else first
    return Labels(means, np.array([samples.total_weight]))


def stack(first: Labels, second: Labels) -> Labels:
    return Labels(np.concatenate([first.y, second.y]), np.append(first.weights, second.weights))

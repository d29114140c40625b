"""Checks y and the weights where they lie, and pools them into a few rows for the client.

The pooled rows have the classes, the class totals, the target means and the lightest weight of the
whole data. So the estimator's own code, run on them, finds the class weights and the best
intercept, and raises its usual errors.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Number
from typing import Any

import numpy as np
from dask.sizeof import sizeof
from numpy.typing import NDArray
from sklearn.utils import column_or_1d

from sklearn_cd._distributed.blocks import aligned
from sklearn_cd._distributed.parts import Parts
from sklearn_cd._estimators.inputs import check_label_type, check_targets, check_weights
from sklearn_cd._estimators.linear.samples import Samples
from sklearn_cd._typing import Data, Floats


@dataclass(frozen=True)
class Labels:
    y: NDArray[Any]
    weights: Floats


@sizeof.register(Labels)
def _sizeof_labels(labels: Labels) -> int:
    return labels.y.nbytes + labels.weights.nbytes


def checked_labels(y: Data, weights: Data, lengths: Sequence[int], has_classes: bool) -> Parts:
    """Return the `Labels` of each block of X that has rows, kept on the workers."""
    check, others = partial(_check, has_classes), []
    if weights is None or isinstance(weights, Number):
        check = partial(check, weights=weights)
    else:
        others.append(aligned(weights, lengths, "sample_weight"))
    return aligned(y, lengths, "y").map("labels", check, *others).persist()


def _check(has_classes: bool, y: NDArray[Any], weights: Data) -> Labels:
    if not has_classes:
        y = check_targets(y, len(y))
    else:
        y = column_or_1d(y)
        if y.dtype.kind not in "biuU":
            check_label_type(y)
    # Only the whole data must have some weight.
    is_weightless = np.ndim(weights) == 1 and (weights == 0).all()
    return Labels(y, np.zeros(len(y)) if is_weightless else check_weights(weights, len(y)))


def pooled_labels(labels: Parts, has_classes: bool) -> Labels:
    return labels.map("pool", _pool_classes if has_classes else _pool_targets).reduce(_stack)


def _pool_classes(labels: Labels) -> Labels:
    """Return two rows for each class: its lightest sample, and all the others as one."""
    classes = np.unique(labels.y)
    codes, weights = np.searchsorted(classes, labels.y), labels.weights
    totals = np.bincount(codes, weights)
    lightest = totals.copy()
    np.minimum.at(lightest, codes, np.where(weights > 0, weights, np.inf))
    return Labels(np.tile(classes, 2), np.concatenate([lightest, totals - lightest]))


def _pool_targets(labels: Labels) -> Labels:
    samples, first = Samples(None, labels.y, labels.weights), labels.y[:1]
    means = samples.target_means.reshape(first.shape) if samples.total_weight else first
    return Labels(means, np.array([samples.total_weight]))


def _stack(first: Labels, second: Labels) -> Labels:
    return Labels(np.concatenate([first.y, second.y]), np.append(first.weights, second.weights))

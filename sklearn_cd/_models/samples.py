"""Training data that has been checked."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sklearn_cd._matrix.dense import column_moments
from sklearn_cd._runtime.caching import cached_property
from sklearn_cd._typing import Floats, Indices

#: A row this many times lighter than the heaviest is dropped: reciprocal weights must stay finite.
NEGLIGIBLE = 1e-150
#: Under `TINY`, where reciprocals near the end of the range, so is a row that rounding would hide.
TINY, HIDDEN = 1e-280, 1e-20


@dataclass(frozen=True, eq=False)
class Samples:
    #: A float array or a canonical sparse matrix.
    X: Any
    #: Float targets, as a vector or a matrix, or each sample's position among the classes. Several
    #: targets may be in single precision: `targets` never is.
    y: NDArray[Any]
    #: The sample weights, times the class weights.
    weights: Floats
    #: A fixed term of each sample's score, which the losses add to A @ coef.
    offset: Floats | None = None
    #: The sorted labels of a classifier.
    classes: Any = None
    #: A factor for each class of a classifier.
    class_weights: Floats | None = None
    #: The rows of the user's data that these are, if they are not all of them.
    rows: Indices | None = None
    #: How many rows the user's data has, if `rows` is set.
    n_given: int = 0

    def take(self, rows: Indices) -> Self:
        origins = rows if self.rows is None else self.rows[rows]
        n_given = self.n_given or len(self.y)
        return replace(self.labels_of(rows), X=self.X[rows], rows=origins, n_given=n_given)

    def labels_of(self, rows: Indices | slice) -> Self:
        """Return all that the losses need of some rows, which is everything but X."""
        weights = np.ascontiguousarray(self.weights[rows])
        offset = None if self.offset is None else np.ascontiguousarray(self.offset[rows])
        return replace(self, X=None, y=self.y[rows], weights=weights, offset=offset)

    def with_usable_weights(self, are_relative: bool = False) -> Self:
        """Set negligible weights to zero. If only their ratios matter, scale tiny ones up."""
        if not self.has_light_weights:
            return self
        weights, heaviest = self.weights, float(self.weights.max())
        if are_relative and 0 < heaviest < 1:
            weights, heaviest = weights / heaviest, 1.0
        floor = max(NEGLIGIBLE * heaviest, min(TINY, HIDDEN * heaviest))
        return replace(self, weights=np.where(weights < floor, 0.0, weights))

    def with_positive_weights(self) -> Self:
        """Drop the rows of weight zero, which no loss accepts."""
        return self.take(np.flatnonzero(self.weights)) if self.has_zero_weights else self

    @property
    def has_zero_weights(self) -> bool:
        return int(np.count_nonzero(self.weights)) < len(self.weights)

    @cached_property
    def has_light_weights(self) -> bool:
        """Whether some rows may be left out of a fit."""
        return bool(self.weights.min() < NEGLIGIBLE * max(self.weights.max(), 1))

    @cached_property
    def total_weight(self) -> float:
        return float(self.weights.sum())

    @property
    def n_targets(self) -> int:
        return 1 if self.y.ndim == 1 else self.y.shape[1]

    @cached_property
    def targets(self) -> Floats:
        """A row for each target."""
        return self.y.reshape(len(self.y), -1).T.astype(np.float64, copy=False)

    @cached_property
    def target_means(self) -> Floats:
        """The weighted means. That of a constant target is exactly the constant."""
        Y = self.y.reshape(len(self.y), -1)
        pivots = Y[self.weights.argmax()].astype(np.float64)
        if self.n_targets == 1 or not (Y.flags.forc and Y.flags.aligned):
            sums = np.einsum("it,i->t", Y - pivots, self.weights)
        else:
            sums = column_moments(Y, self.weights, pivots)[0]
        return pivots + sums / self.total_weight

    @cached_property
    def median_and_spread(self) -> tuple[float, float]:
        """The median of a single target, and that of the other values' distances from it."""
        median = _median(self.y, self.weights)
        distances = np.abs(self.y - median)
        others = np.flatnonzero(distances)
        return median, _median(distances[others], self.weights[others]) if len(others) else 0.0

    @cached_property
    def present_classes(self) -> Indices:
        return np.bincount(self.y).nonzero()[0]

    @cached_property
    def class_shares(self) -> Floats:
        """Each class's share of the weight."""
        totals = np.bincount(self.y, self.weights, len(self.classes))
        return totals / totals.sum()


def _median(values: Floats, weights: Floats) -> float:
    """Return the lower weighted median."""
    if weights.min() == weights.max():
        middle = (len(values) - 1) // 2
        return float(np.partition(values, middle)[middle])
    order = values.argsort()
    totals = weights[order].cumsum()
    return float(values[order[totals.searchsorted(totals[-1] / 2)]])

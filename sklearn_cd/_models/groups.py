"""From group labels to a penalty on consecutive columns."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sklearn_cd._models.penalties import PenaltySpec, check_penalty_weights
from sklearn_cd._problems.penalties.base import MAX_STRENGTH, Penalty, times_strength
from sklearn_cd._problems.penalties.elastic_net import ElasticNetPenalty
from sklearn_cd._problems.penalties.group import GroupPenalty
from sklearn_cd._typing import Data, Indices


@dataclass(frozen=True)
class Grouping:
    #: The features, sorted by their labels.
    order: Indices
    #: The size of each group, in the order of the labels.
    sizes: Indices

    @classmethod
    def from_labels(cls, groups: Data, n_features: int) -> Self:
        if groups is None:
            return cls(np.arange(n_features, dtype=np.intp), np.ones(n_features, np.intp))
        labels = _check_labels(groups, n_features)
        try:
            order = np.argsort(labels, kind="stable")
        except TypeError:
            raise ValueError(
                "groups must hold labels that can be sorted, such as all numbers or all strings, "
                "and none may be missing."
            ) from None
        labels = labels[order]
        edges = np.concatenate([[True], labels[1:] != labels[:-1], [True]]).nonzero()[0]
        return cls(order, edges[1:] - edges[:-1])


def _check_labels(groups: Data, n_features: int) -> Any:
    expected = f"groups must have one label for each feature, {n_features} in all."
    try:
        labels = np.asarray(groups)
    except ValueError:
        raise ValueError(f"{expected} Got nested lists of different lengths.") from None
    if labels.shape != (n_features,):
        raise ValueError(f"{expected} Got an array of shape {labels.shape}.")
    if labels.dtype.kind in "fO" and any(map(_is_missing, labels.tolist())):
        raise ValueError(f"{expected} Some are missing (None or NaN).")
    return labels


def _is_missing(label: Any) -> bool:
    return label is None or (isinstance(label, float) and np.isnan(label))


@dataclass(frozen=True, eq=False)
class GroupSpec(PenaltySpec):
    """The sparse group lasso. Its strength is `l1`, and it has no L2 term."""

    groups: Data
    l1_ratio: float
    penalty_weights: Data

    def order(self, n_features: int) -> Indices | None:
        order = Grouping.from_labels(self.groups, n_features).order
        return order if (order[1:] < order[:-1]).any() else None

    def build(
        self, n_features: int, l1: float, l2: float, width: int, intercept_factor: float | None
    ) -> Penalty:
        sizes, ratio = Grouping.from_labels(self.groups, n_features).sizes, self.l1_ratio
        weights = check_penalty_weights(self.penalty_weights, len(sizes), "group")
        if intercept_factor is not None:
            sizes, weights = np.append(sizes, 1), np.append(weights, intercept_factor)
        # An infinite weight holds a group at zero, even if there is no penalty.
        strengths = np.where(np.isinf(weights), MAX_STRENGTH, times_strength(weights, l1))
        row_strengths = np.repeat(strengths, sizes)
        zeros = np.zeros_like(row_strengths)
        if width * sizes.max() == 1:
            return ElasticNetPenalty(row_strengths, zeros)
        starts = np.concatenate([[0], sizes.cumsum(dtype=np.intp)])
        norm_factors = (1 - ratio) * np.sqrt(sizes) * strengths
        return GroupPenalty(starts, norm_factors, ratio * row_strengths, zeros, width)

"""From group labels to a penalty on consecutive columns, and back to the user's order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from sklearn_cd._distributed import refuse_dask
from sklearn_cd._estimators.linear.base import LinearModel, Model
from sklearn_cd._estimators.linear.penalties import check_penalty_weights
from sklearn_cd._estimators.linear.samples import Samples
from sklearn_cd._estimators.run import Run
from sklearn_cd._matrix.build import Built
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.penalties.base import MAX_STRENGTH, Penalty, times_strength
from sklearn_cd._problems.penalties.elastic_net import ElasticNetPenalty
from sklearn_cd._problems.penalties.group import GroupPenalty
from sklearn_cd._typing import Data, Float, Floats, Indices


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


class GroupModel(LinearModel):
    """Its problems see the columns sorted by group. `_strengths` gives the factor on G(w) first."""

    groups: Data
    l1_ratio: Float
    penalty_weights: Data

    def _fitting(self, X: Data, y: Data, sample_weight: Data = None) -> Any:
        refuse_dask(X, type(self).__name__)
        return super()._fitting(X, y, sample_weight)

    def _grouping(self, n_features: int) -> Grouping:
        return Grouping.from_labels(self.groups, n_features)

    def _design(self, samples: Samples, run: Run) -> Built:
        X, order = samples.X, self._grouping(samples.X.shape[1]).order
        if (order[1:] < order[:-1]).any():
            X = X.take(order, axis=1) if _is_row_major(X) else X[:, order]
        return super()._design(replace(samples, X=X), run)

    def _penalty(self, n_features: int, l1: float, l2: float, width: int) -> Penalty:
        sizes, ratio = self._grouping(n_features).sizes, float(self.l1_ratio)
        weights = check_penalty_weights(self.penalty_weights, len(sizes), "group")
        if self.fit_intercept:
            sizes, weights = np.append(sizes, 1), np.append(weights, 0.0)
        # An infinite weight holds a group at zero, even if there is no penalty.
        strengths = np.where(np.isinf(weights), MAX_STRENGTH, times_strength(weights, l1))
        row_strengths = np.repeat(strengths, sizes)
        zeros = np.zeros_like(row_strengths)
        if width * sizes.max() == 1:
            return ElasticNetPenalty(row_strengths, zeros)
        starts = np.concatenate([[0], sizes.cumsum(dtype=np.intp)])
        norm_factors = (1 - ratio) * np.sqrt(sizes) * strengths
        return GroupPenalty(starts, norm_factors, ratio * row_strengths, zeros, width)

    def _model(
        self, samples: Samples, problems: Sequence[LinearProblem], solutions: Sequence[Floats]
    ) -> Model:
        ordered, intercept = super()._model(samples, problems, solutions)
        coef = np.empty_like(ordered)
        coef[:, self._grouping(coef.shape[1]).order] = ordered
        return coef, intercept

    def _solutions(
        self, samples: Samples, problems: Sequence[LinearProblem], model: Model
    ) -> list[Floats]:
        order = self._grouping(samples.X.shape[1]).order
        return super()._solutions(samples, problems, (model[0][:, order], model[1]))


def _is_row_major(X: Any) -> bool:
    return isinstance(X, np.ndarray) and X.flags.c_contiguous

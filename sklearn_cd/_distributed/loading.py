"""The first round: checks the user's collections, and learns what the client must know of them."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.base import is_classifier

from sklearn_cd._distributed.blocks import blank_row
from sklearn_cd._distributed.chunks import Chunks
from sklearn_cd._distributed.labels import Labels, checked_labels, pool, stack
from sklearn_cd._distributed.layout import Layout
from sklearn_cd._distributed.pairing import paired
from sklearn_cd._distributed.parts import Parts
from sklearn_cd._distributed.start import RoughFit, RoughFitter
from sklearn_cd._distributed.survey import Survey
from sklearn_cd._estimators.inputs import check_features
from sklearn_cd._estimators.linear.base import LinearModel
from sklearn_cd._estimators.linear.samples import Samples
from sklearn_cd._typing import Data


class Loaded(NamedTuple):
    #: The pooled rows, with an empty X of the right width and type.
    pooled: Samples
    chunks: Chunks
    rough_fits: list[RoughFit]


class Findings(NamedTuple):
    """What the first round learns of some chunks."""

    pooled_rows: Labels
    #: None if no row has weight.
    survey: Survey | None
    rough_fits: list[RoughFit]

    def merged(self, other: "Findings") -> "Findings":
        ours, theirs = self.survey, other.survey
        return Findings(
            stack(self.pooled_rows, other.pooled_rows),
            ours.merged(theirs) if ours and theirs else ours or theirs,
            self.rough_fits + other.rough_fits,
        )


def load(estimator: LinearModel, X: Data, y: Data, weights: Data) -> Loaded:
    data, has_classes = paired(X, y, weights), is_classifier(estimator)
    row = check_features(estimator, blank_row(X), reset=True)
    labels = checked_labels(y, weights, data, has_classes)
    layout = _layout(estimator, row.size)
    if getattr(estimator, "class_weight", None) is not None:  # the survey needs the weights
        rows = labels.map(partial(pool, has_classes)).reduce("pool", stack)
        layout = _layout(estimator, row.size, _pooled_samples(estimator, rows, row))
    fitters = Parts.of(RoughFitter.for_chunks(layout.estimator, data.lengths))
    looks = data.X.map(partial(_look, layout), labels, fitters)
    found = looks.reduce("survey", Findings.merged, 2 * row.size)
    pooled = _pooled_samples(estimator, found.pooled_rows, row)
    chunks = Chunks(data.X, labels, _layout(estimator, row.size, pooled), found.survey)
    return Loaded(pooled, chunks, found.rough_fits)


def _look(layout: Layout, block: Any, labels: Labels, fitter: RoughFitter | None) -> Findings:
    X = layout.features(block)
    survey = layout.survey(X, labels, is_as_given=X is block)
    rough_fits = fitter.fit(X, labels) if fitter else []
    return Findings(pool(is_classifier(layout.estimator), labels), survey, rough_fits)


def _pooled_samples(estimator: LinearModel, rows: Labels, row: Any) -> Samples:
    empty = sparse.csr_array((len(rows.y), row.size), dtype=row.dtype)
    return estimator._samples(empty, rows.y, rows.weights).with_positive_weights()


def _layout(estimator: LinearModel, n_features: int, pooled: Samples | None = None) -> Layout:
    """Without the pooled rows, the layout serves only for the first round."""
    bare = type(estimator)(**estimator.get_params(deep=False))
    constant, no_shift = estimator._intercept_column()[0], np.zeros(n_features)
    if pooled is None:
        return Layout(bare, None, {}, constant, no_shift)
    statistics: dict[str, Any] = {"total_weight": pooled.total_weight}
    if is_classifier(estimator):
        bare.classes_, statistics["present_classes"] = estimator.classes_, pooled.present_classes
    else:
        statistics["target_means"] = pooled.target_means
    return Layout(bare, pooled.class_weights, statistics, constant, no_shift)

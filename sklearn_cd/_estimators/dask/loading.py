"""The first round: checks the user's collections, and learns what the client must know of them."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator

from sklearn_cd._distributed.chunks import Chunks
from sklearn_cd._distributed.layout import Labels, Layout
from sklearn_cd._distributed.parts import Parts
from sklearn_cd._distributed.rows.blocks import blank_row
from sklearn_cd._distributed.rows.pairing import paired
from sklearn_cd._distributed.survey import Survey
from sklearn_cd._estimators.dask.labels import checked_labels, pool, stack
from sklearn_cd._estimators.dask.start import RoughFit, RoughFitter
from sklearn_cd._inputs.checks import check_features
from sklearn_cd._models.samples import Samples
from sklearn_cd._models.spec import ModelSpec, Strengths
from sklearn_cd._typing import Data

#: The estimator's check of y and the weights, given a checked X. It runs on the client.
Check = Callable[[Any, Data, Data], Samples]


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


def load(
    estimator: BaseEstimator,
    spec: ModelSpec,
    strengths: Strengths,
    check: Check,
    X: Data,
    y: Data,
    **others: Data,
) -> Loaded:
    """`estimator` is only told the columns. `others` are `sample_weight` and `offset`."""
    data, family = paired(X, y=y, **others), spec.family
    row = check_features(estimator, blank_row(X), reset=True)
    labels = checked_labels(family, data, y, **others)
    layout = Layout(spec, np.zeros(row.size))
    if getattr(family, "class_weight", None) is not None:  # the survey needs the weights
        rows = labels.map(partial(pool, family.has_classes)).reduce("pool", stack)
        layout = _layout(spec, _pooled_samples(check, rows, row))
    fitters = Parts.of(RoughFitter.for_chunks(spec, strengths, data.lengths))
    looks = data.X.map(partial(_look, layout), labels, fitters)
    found = looks.reduce("survey", Findings.merged, 2 * row.size)
    pooled = _pooled_samples(check, found.pooled_rows, row)
    chunks = Chunks(data.X, labels, _layout(spec, pooled), found.survey)
    return Loaded(pooled, chunks, found.rough_fits)


def _look(layout: Layout, block: Any, labels: Labels, fitter: RoughFitter | None) -> Findings:
    X = layout.features(block)
    survey = layout.survey(X, labels, is_as_given=X is block)
    rough_fits = fitter.fit(X, labels) if fitter else []
    return Findings(pool(layout.spec.family.has_classes, labels), survey, rough_fits)


def _pooled_samples(check: Check, rows: Labels, row: Any) -> Samples:
    empty = sparse.csr_array((len(rows.y), row.size), dtype=row.dtype)
    return check(empty, rows.y, rows.weights).with_positive_weights()


def _layout(spec: ModelSpec, pooled: Samples) -> Layout:
    names = ["present_classes", "class_shares"] if spec.family.has_classes else ["target_means"]
    statistics = {name: getattr(pooled, name) for name in ["total_weight", *names]}
    return Layout(
        spec, np.zeros(pooled.X.shape[1]), pooled.classes, pooled.class_weights, statistics
    )

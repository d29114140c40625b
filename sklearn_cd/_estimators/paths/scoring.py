"""Scores the points of a logistic path on a test fold."""

import inspect
from collections.abc import Mapping
from copy import copy
from typing import Any

import numpy as np
from sklearn.metrics import get_scorer
from sklearn.utils import _safe_indexing

from sklearn_cd._estimators.linear.logistic import LogisticRegression
from sklearn_cd._estimators.linear.samples import Samples
from sklearn_cd._typing import Floats, Indices


class FoldScorer:
    """`metadata` is what the scorer is to receive, for all the samples."""

    def __init__(self, scoring: Any, classes: Any, metadata: Mapping[str, Any]) -> None:
        self._classes, self._metadata = classes, metadata
        is_accuracy = scoring is None or scoring == "accuracy"
        self._scorer = None if is_accuracy else _knowing_classes(get_scorer(scoring), classes)

    def scores(
        self, model: LogisticRegression, Cs: Floats, models: Floats, samples: Samples, rows: Indices
    ) -> Floats:
        X, codes = samples.X[rows], samples.y[rows]
        metadata = {
            key: _safe_indexing(value, rows) if _length(value) == len(samples.y) else value
            for key, value in self._metadata.items()
        }
        if self._scorer is None:
            return _accuracies(models, X, codes, metadata.get("sample_weight"))
        model.n_features_in_, scores = X.shape[1], []
        for model.C, point in zip(Cs, models, strict=True):
            model.coef_, model.intercept_ = point[:, :-1], point[:, -1]
            scores.append(self._scorer(model, X, self._classes[codes], **metadata))
        return np.array(scores, np.float64)


def _length(value: Any) -> int | None:
    if hasattr(value, "shape"):
        return value.shape[0] if value.shape else None
    return len(value) if isinstance(value, list | tuple) else None


def _accuracies(models: Floats, X: Any, codes: Indices, weights: Any) -> Floats:
    """Score all the points with one product: the default scorer can cost more than a fit."""
    rows = models.reshape(-1, models.shape[-1])
    scores = (X @ rows[:, :-1].T + rows[:, -1]).reshape(len(codes), len(models), -1)
    predicted = scores[..., 0] > 0 if scores.shape[-1] == 1 else scores.argmax(axis=-1)
    return np.average(predicted == codes[:, None], axis=0, weights=weights)


def _knowing_classes(scorer: Any, classes: Any) -> Any:
    """Return a scorer that knows all the classes, of which a test fold may lack some.

    scikit-learn has no public view of a scorer's metric. One that does not show it is kept as is.
    """
    metric, options = getattr(scorer, "_score_func", None), getattr(scorer, "_kwargs", None)
    if metric is None or options is None:
        return scorer
    accepted = inspect.signature(metric).parameters
    if "labels" not in accepted:
        return scorer
    defaults = {"labels": classes}
    if len(classes) == 2 and "pos_label" in accepted:
        defaults["pos_label"] = classes[-1]
    informed = copy(scorer)
    informed._kwargs = defaults | options
    return informed

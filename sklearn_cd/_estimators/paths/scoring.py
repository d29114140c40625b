"""Scores the points of a path on a test fold."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from copy import copy
from inspect import signature
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.metrics import get_scorer
from sklearn.utils import _safe_indexing

from sklearn_cd._estimators.linear.logistic import LogisticRegression
from sklearn_cd._matrix.products import matmul
from sklearn_cd._models.samples import Samples
from sklearn_cd._runtime.threads import process_lock
from sklearn_cd._typing import Floats, Indices


class FoldScorer:
    """`metadata` is what the scorer is to receive, for all the samples.

    A scorer takes an estimator, so each point is put in a copy of `model`, which has `classes_`.
    """

    def __init__(
        self, scoring: Any, model: LogisticRegression, metadata: Mapping[str, Any]
    ) -> None:
        self._model, self._metadata, classes = model, metadata, model.classes_
        is_accuracy = scoring == "accuracy"
        self._scorer = (
            None if is_accuracy else _knowing_classes(get_scorer(scoring), classes, metadata)
        )
        self._is_named = isinstance(scoring, str)

    def scores(self, Cs: Floats, models: Floats, samples: Samples, rows: Indices) -> Floats:
        X, codes = samples.X[rows], samples.y[rows]
        metadata = {
            key: _safe_indexing(value, rows) if _length(value) == len(samples.y) else value
            for key, value in self._metadata.items()
        }
        if self._scorer is None:
            return _accuracies(models, X, codes, metadata.get("sample_weight"))
        model, classes = copy(self._model), samples.classes
        model.n_features_in_, scores = X.shape[1], []
        # scikit-learn's metrics swap the process's warning filters, which threads must do in turn.
        with process_lock("metrics") if self._is_named else nullcontext():
            for model.C, point in zip(Cs, models, strict=True):
                model.coef_, model.intercept_ = point[:, :-1], point[:, -1]
                scores.append(self._scorer(model, X, classes[codes], **metadata))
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


def _knowing_classes(scorer: Any, classes: Any, metadata: Mapping[str, Any]) -> Any:
    """Return a scorer whose metric is told all the classes, since a test fold may lack some.

    Of two classes the second is the positive one. What the user has set stays. A scorer has no
    public way to show its metric, so one that is not laid out as expected is used as it is.
    """
    metric, given = getattr(scorer, "_score_func", None), getattr(scorer, "_kwargs", None)
    if metric is None or not isinstance(given, dict):
        return scorer
    parameters = signature(metric).parameters
    known = {"labels": classes} if "labels" in parameters else {}
    if len(classes) == 2 and "pos_label" in parameters:
        is_usable = not known and parameters["pos_label"].default in classes.tolist()
        known |= {} if is_usable else {"pos_label": classes[1]}
    scorer = copy(scorer)
    scorer._kwargs = {key: known[key] for key in known.keys() - metadata.keys()} | given
    return scorer


def squared_errors(
    solutions: Sequence[tuple[Indices, Floats]], shift: Floats, test: Samples
) -> Floats:
    """Score all the points with one product, which reads only the columns that the path uses."""
    is_used = np.zeros(len(shift) + 1, bool)
    is_used[-1] = is_used[np.concatenate([rows for rows, _ in solutions])] = True
    places, features = is_used.cumsum(dtype=np.intp) - 1, np.flatnonzero(is_used[:-1])
    coefs = np.zeros((len(features) + 1, len(solutions)))
    for index, (rows, values) in enumerate(solutions):
        coefs[places[rows], index] = values
    X, slopes = test.X[:, features], coefs[:-1]
    residuals = (
        X @ slopes if sparse.issparse(X) else matmul(X.astype(np.float64, copy=False), slopes)
    )
    residuals += coefs[-1] - np.einsum("j,jk->k", shift[features], slopes)
    residuals -= test.y[:, None]
    return np.einsum("i,ik,ik->k", test.weights / test.total_weight, residuals, residuals)

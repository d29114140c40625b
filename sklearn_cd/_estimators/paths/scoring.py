"""Scores the points of a path on a test fold."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from copy import copy
from inspect import signature
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.metrics import get_scorer
from sklearn.utils import _safe_indexing

from sklearn_cd._estimators.linear.logistic import LogisticRegression
from sklearn_cd._estimators.paths.metrics import path_metric
from sklearn_cd._matrix.products import matmul
from sklearn_cd._models.samples import Samples
from sklearn_cd._runtime.threads import process_lock
from sklearn_cd._typing import Floats, Indices

#: The most decision values that are held at once, and the residuals that stay in the cache.
BLOCK_ENTRIES, CACHED_ENTRIES = 1 << 19, 1 << 15
#: A product on fewer rows would mostly read the coefficients.
LEAST_ROWS = 32


class FoldScorer:
    """`metadata` is what the scorer is to receive, for all the samples.

    A scorer takes an estimator, so each point is put in a copy of `model`, which has `classes_`.
    """

    def __init__(
        self, scoring: Any, model: LogisticRegression, metadata: Mapping[str, Any]
    ) -> None:
        self._model, self._metadata, classes = model, metadata, model.classes_
        self._metric = path_metric(scoring, len(classes))
        self._is_accuracy, self._is_named = scoring == "accuracy", isinstance(scoring, str)
        self._scorer = _knowing_classes(get_scorer(scoring), classes, metadata)

    def scores(self, Cs: Floats, models: Floats, samples: Samples, rows: Indices) -> Floats:
        X, codes = samples.X[rows], samples.y[rows]
        metadata = {
            key: _safe_indexing(value, rows) if _length(value) == len(samples.y) else value
            for key, value in self._metadata.items()
        }
        model, classes = copy(self._model), samples.classes
        if self._metric and (self._is_accuracy or _is_plain(models, codes, len(classes), metadata)):
            weights = metadata.get("sample_weight")
            weights = np.ones(len(codes)) if weights is None else np.asarray(weights, np.float64)
            blocks = _decision_values(models, X)
            return np.concatenate([self._metric(values, codes, weights) for values in blocks])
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


def _is_plain(models: Floats, codes: Indices, n_classes: int, metadata: Mapping[str, Any]) -> bool:
    """Return whether both parts of the fold have every class, and only weights were passed."""
    has_all = np.bincount(codes, minlength=n_classes).all() and np.isfinite(models).all()
    return bool(has_all) and metadata.keys() <= {"sample_weight"}


def _decision_values(models: Floats, X: Any) -> Iterator[Floats]:
    """Yield those of as many models as fit in a block, by one product."""
    count = max(BLOCK_ENTRIES // (X.shape[0] * models.shape[1]), 1)
    for first in range(0, len(models), count):
        rows = models[first : first + count].reshape(-1, models.shape[-1])
        yield (X @ rows[:, :-1].T + rows[:, -1]).reshape(X.shape[0], -1, models.shape[1])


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
    """Score all the points with one product, which reads only the columns that the path uses.

    The error is the mean over the targets, for each of which a solution has a column.
    """
    Y = test.y.reshape(len(test.y), 1, -1)
    is_used = np.zeros(len(shift) + 1, bool)
    is_used[-1] = is_used[np.concatenate([rows for rows, _ in solutions])] = True
    places, features = is_used.cumsum(dtype=np.intp) - 1, np.flatnonzero(is_used[:-1])
    stacked = np.zeros((len(features) + 1, len(solutions), Y.shape[2]))
    for index, (rows, values) in enumerate(solutions):
        stacked[places[rows], index] = values
    coefs = stacked.reshape(len(stacked), -1)
    slopes, shares = coefs[:-1], test.weights / test.total_weight / Y.shape[2]
    intercepts = coefs[-1] - np.einsum("j,jk->k", shift[features], slopes)
    errors, count = np.zeros(len(intercepts)), max(CACHED_ENTRIES // len(intercepts), LEAST_ROWS)
    for first in range(0, len(shares), count):
        block = slice(first, first + count)
        if sparse.issparse(test.X):
            residuals = test.X[block][:, features] @ slopes
        else:
            X = test.X[block].take(features, axis=1)
            residuals = matmul(X.astype(np.float64, copy=False), slopes)
        residuals += intercepts
        residuals = np.ascontiguousarray(residuals)
        by_target = residuals.reshape(len(residuals), len(solutions), -1)
        by_target -= Y[block]
        errors += np.einsum("i,ik,ik->k", shares[block], residuals, residuals)
    return errors.reshape(len(solutions), -1).sum(axis=1)

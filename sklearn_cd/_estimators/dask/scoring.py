"""Accuracy and R^2 on Dask collections, from a few sums over each chunk."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.metrics import accuracy_score, mean_squared_error

from sklearn_cd._distributed.layout import Labels
from sklearn_cd._distributed.rows.blocks import blank_row
from sklearn_cd._distributed.rows.pairing import paired
from sklearn_cd._estimators.dask.labels import checked_labels
from sklearn_cd._inputs.checks import check_features, check_weights
from sklearn_cd._models.family import Family
from sklearn_cd._models.samples import Samples
from sklearn_cd._typing import Data, Floats


def score(
    estimator: BaseEstimator,
    family: Family,
    predict: Callable[[Any], Any],
    X: Data,
    y: Data,
    weights: Data,
) -> float:
    on_chunks = chunk_mapper(estimator, family, X, y, sample_weight=weights)
    found = on_chunks(partial(_chunk_means, predict, family.has_classes))
    totals = check_weights(np.array([total for total, _ in found]), len(found))
    totals, means = totals[totals > 0], np.array([each for total, each in found if total])
    if family.has_classes:
        return float(np.average(means, weights=totals))
    errors, centres, variances = means.swapaxes(0, 1)
    apart = centres - Samples(None, centres, totals).target_means
    error, variance = totals @ errors, totals @ (variances + apart**2)
    # As in scikit-learn, a constant target scores 1 if it is predicted exactly, and otherwise 0.
    unexplained = np.divide(error, variance, out=np.sign(error), where=variance > 0)
    return float(np.mean(1 - unexplained))


def chunk_mapper(
    estimator: BaseEstimator, family: Family, X: Data, y: Data, **others: Data
) -> Callable[[Callable[[Any, Labels], Any]], list[Any]]:
    """Return what calls a function on each chunk of X and its labels, and lists the results.

    `estimator` only checks the columns. `others` are the weights and any offset.
    """
    data = paired(X, y=y, **others)
    check_features(estimator, blank_row(X), reset=False)
    labels = checked_labels(family, data, y, **others)
    return lambda function: data.X.map(function, labels).compute("score")


def _chunk_means(
    predict: Callable[[Any], Any], has_classes: bool, block: Any, labels: Labels
) -> tuple[float, Floats | None]:
    """Return the weight, then the accuracy or each target's squared error, mean and variance."""
    samples, weights = Samples(None, labels.y, labels.weights), labels.weights
    if not samples.total_weight:
        return 0.0, None
    predicted = predict(block)
    if has_classes:
        return samples.total_weight, accuracy_score(labels.y, predicted, sample_weight=weights)
    errors = mean_squared_error(
        labels.y, predicted, sample_weight=weights, multioutput="raw_values"
    )
    variances = np.average((samples.targets.T - samples.target_means) ** 2, 0, weights)
    return samples.total_weight, np.array([errors, samples.target_means, variances])

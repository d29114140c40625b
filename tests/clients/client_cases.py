"""The fitted models that the clients are given."""

import pytest
from public_classes import ESTIMATORS, data_for, quick
from sklearn.base import is_classifier


def fitted(cls, n_classes):
    model = quick(cls)
    X, y = data_for(model, n_classes)
    return model.fit(X, y), X


def for_models(keep=lambda model: True):
    """Give a test each public estimator that `keep` accepts; a classifier with 2 and 3 classes."""
    cases = [
        pytest.param(model, X, id=f"{cls.__name__}-{n_classes}")
        for cls in ESTIMATORS
        for n_classes in ([2, 3] if is_classifier(cls()) else [1])
        for model, X in [fitted(cls, n_classes)]
        if keep(model)
    ]
    return pytest.mark.parametrize(("model", "X"), cases)


def is_linear(model):
    return hasattr(model, "coef_")

"""Everything in `sklearn_cd.__all__`, so that a new class is tested without being listed."""

import numpy as np
from sklearn import linear_model, semi_supervised, svm
from sklearn.base import BaseEstimator, is_classifier
from sklearn.utils import get_tags

import sklearn_cd

PUBLIC = [getattr(sklearn_cd, name) for name in sklearn_cd.__all__]
ESTIMATORS = [each for each in PUBLIC if isinstance(each, type) and issubclass(each, BaseEstimator)]
#: Our classes and functions, each with scikit-learn's of the same name.
NAMESAKES = {
    ours: getattr(module, ours.__name__)
    for ours in PUBLIC
    for module in (linear_model, semi_supervised, svm)
    if hasattr(module, ours.__name__)
}
#: Where the default would give a model of zeros, a graph without edges, or a long search.
QUICK = {"alpha": 0.02, "gamma": 0.5, "alphas": [0.1, 0.01], "Cs": [0.1, 1.0], "cv": 2}


def quick(cls, **parameters):
    model = cls()
    keys = QUICK.keys() & model.get_params()
    keys -= {"alpha", "alphas"} if isinstance(model, linear_model.LogisticRegression) else set()
    return model.set_params(**{key: QUICK[key] for key in keys} | parameters)


def data_for(model, n_classes=2):
    """Return X, and a y that suits the model: labels, or one or two positive targets."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 4))
    scores = X @ [1.0, -0.5, 0.25, 0.0] + rng.normal(scale=0.7, size=len(X))
    if is_classifier(model):
        return X, scores.argsort().argsort() * n_classes // len(X)
    y = np.exp(scores / 3)
    return X, y if get_tags(model).target_tags.single_output else np.column_stack([y, y**2])


def outputs(model, X):
    names = ("predict", "predict_proba", "decision_function")
    return {name: getattr(model, name)(X) for name in names if hasattr(model, name)}

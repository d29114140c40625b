"""shap and eli5 explain the predictions that our models make."""

import eli5
import numpy as np
import shap
from client_cases import for_models, is_linear
from numpy.testing import assert_allclose
from sklearn.base import is_classifier

from sklearn_cd import to_sklearn


def scores(model, X):
    return model.decision_function(X) if is_classifier(model) else model.predict(X)


def has_linear_scores(model):
    """A regression with a link is not the sum of its features' contributions."""
    if not is_linear(model):
        return False
    X = np.eye(model.n_features_in_)
    return np.allclose(scores(model, X).ravel(), (X @ model.coef_.T + model.intercept_).ravel())


def is_known_to_eli5(model):
    if is_classifier(model) and is_linear(model) and model.coef_.ndim == 1:
        return False  # it fails on scikit-learn's binary ridge classifiers too
    return has_linear_scores(model) and not eli5.explain_weights(to_sklearn(model)).error


@for_models(has_linear_scores)
def test_shap_values_add_up_to_the_scores(model, X):
    explainer = shap.Explainer(model, X)
    assert isinstance(explainer, shap.LinearExplainer)
    found = explainer(X)
    sums = found.values.sum(axis=1)
    assert_allclose(sums + found.base_values.reshape(sums.shape), scores(model, X), atol=1e-10)


@for_models(is_known_to_eli5)
def test_eli5_gives_our_scores_and_probabilities(model, X):
    given = to_sklearn(model) if "groups" in model.get_params() else model
    targets = eli5.explain_prediction(given, X[0]).targets
    assert_allclose([each.score for each in targets], scores(model, X[:1]).ravel())
    if hasattr(model, "predict_proba"):
        expected = model.predict_proba(X[:1])[0, [each.target for each in targets]]
        assert_allclose([each.proba for each in targets], expected)

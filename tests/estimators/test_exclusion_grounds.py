"""On the data of each upstream test that is excluded for its numbers, we are nearer the optimum."""

import numpy as np
import pytest
import truth
from scipy import sparse
from sklearn import linear_model
from sklearn.datasets import make_blobs
from sklearn.linear_model.tests.test_coordinate_descent import build_dataset

import sklearn_cd


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    ("n_samples", "n_classes", "seed", "n_epochs", "class_weight"),
    [(50, 2, 0, 50, None), (50, 2, 10, 20, {1: 0.45, 0: 0.55}), (20, 3, 0, 70, None)],
)
@pytest.mark.filterwarnings("ignore:'C' was deprecated")
def test_against_a_short_run_of_sag(n_samples, n_classes, seed, n_epochs, class_weight):
    X, y = make_blobs(n_samples, centers=n_classes, random_state=seed, cluster_std=0.1)
    parameters = {"C": 10 / n_samples, "max_iter": n_epochs, "class_weight": class_weight}
    for label in range(n_classes == 2, n_classes):
        target, violations = (y == label).astype(int), []
        for module in (sklearn_cd, linear_model):
            model = module.LogisticRegression(solver="sag", tol=1e-5, random_state=77, **parameters)
            violations.append(truth.violation(model.fit(sparse.csr_array(X), target), X, target))
        assert violations[0] < 1e-9 < 1e-4 < violations[1]


@pytest.mark.parametrize("l1_ratio", [[0.5, 0.7], 1.0], ids=str)
def test_against_a_default_multi_task_fit(l1_ratio):
    X, y = build_dataset(n_features=10)[:2]
    ours = sklearn_cd.ElasticNetCV(alphas=5, eps=2e-3, l1_ratio=l1_ratio).fit(X, y)
    chosen = {"alpha": ours.alpha_, "l1_ratio": ours.l1_ratio_}
    theirs = linear_model.MultiTaskElasticNet(**chosen).fit(X, y[:, None])
    judge, violations = sklearn_cd.ElasticNet(**chosen), []
    for fit in (ours, theirs):
        judge.coef_, judge.intercept_ = fit.coef_, fit.intercept_
        violations.append(truth.violation(judge, X, y))
    assert violations[0] < 1e-10 < 1e-7 < violations[1]


def test_against_a_lasso_whose_gap_is_large_enough_to_have_seven_digits():
    X, y = build_dataset(n_samples=10, n_features=30)[:2]
    alpha = 0.01 * np.abs(X.T @ y).max() / len(y)
    ours, theirs = (
        truth.violation(module.Lasso(alpha, fit_intercept=False).fit(X, y), X, y)
        for module in (sklearn_cd, linear_model)
    )
    assert ours < 1e-10 < 1e-7 < theirs

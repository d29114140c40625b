"""On the data of each upstream test that is excluded for its numbers, we are at the optimum."""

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


def test_an_l1_svm_with_a_segment_of_optima():
    X, y = np.repeat([[1.0, 3], [2, 1], [3, 3], [4, 1]], 4, axis=0), np.repeat([-1, 1, -1, 1], 4)
    model = sklearn_cd.LinearSVC(penalty="l1", tol=1e-12).fit(X, y)
    for step in (-1e-3, 0, 1e-3):
        v = np.append(model.coef_, model.intercept_) + step * np.array([2, -1, -3])
        losses = np.maximum(1 - y * (X @ v[:2] + v[2]), 0) ** 2
        assert losses.sum() + abs(v).sum() == pytest.approx(43 / 16, rel=1e-12)
    assert model.dual_gap_ < 1e-12


def test_against_a_lasso_whose_gap_is_large_enough_to_have_seven_digits():
    X, y = build_dataset(n_samples=10, n_features=30)[:2]
    alpha = 0.01 * np.abs(X.T @ y).max() / len(y)
    ours, theirs = (
        truth.violation(module.Lasso(alpha, fit_intercept=False).fit(X, y), X, y)
        for module in (sklearn_cd, linear_model)
    )
    assert ours < 1e-10 < 1e-7 < theirs

"""Every linear model, under every solver, reaches an independently computed optimum."""

import warnings
from functools import cache

import numpy as np
import pytest
import truth
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone, is_regressor
from sklearn.datasets import load_breast_cancer, load_digits
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_cd import (
    ElasticNet,
    L1LogisticRegression,
    Lasso,
    LinearSVC,
    LogisticRegression,
    Ridge,
    available_solvers,
)

FACTORS = [0.0, 2.0, np.inf, 0.5, 1.0]
BOUNDS = ([-1.0, -0.2, -1.0, 0.1, -np.inf], [0.8, np.inf, 1.0, 2.0, -0.05])
#: An estimator, and its number of targets or classes.
MODELS = {
    "ridge": (Ridge(alpha=[0.5, 8.0]), 2),
    "ridge-positive": (Ridge(positive=True, fit_intercept=False), 1),
    "least-squares": (Ridge(alpha=0.0), 1),
    "lasso": (Lasso(alpha=0.05), 1),
    "lasso-weighted": (Lasso(alpha=0.05, penalty_weights=FACTORS), 1),
    "lasso-bounded": (Lasso(alpha=0.05, bounds=BOUNDS), 1),
    "elastic-net": (ElasticNet(alpha=0.1, penalty_weights=FACTORS, bounds=BOUNDS), 2),
    "logistic": (LogisticRegression(class_weight="balanced"), 2),
    "logistic-none": (LogisticRegression(C=np.inf), 2),
    "logistic-l1": (L1LogisticRegression(), 2),
    "logistic-bounded": (
        LogisticRegression(l1_ratio=0.5, penalty_weights=FACTORS, bounds=BOUNDS),
        2,
    ),
    "softmax": (LogisticRegression(C=0.5), 3),
    "softmax-l1": (L1LogisticRegression(C=0.5, penalty_weights=FACTORS), 3),
    "softmax-bounded": (LogisticRegression(l1_ratio=0.5, bounds=BOUNDS, fit_intercept=False), 3),
    "hinge": (LinearSVC(loss="hinge", C=0.1), 2),
    "hinge-l1": (LinearSVC("l1", "hinge", C=0.1), 2),
    "squared-hinge": (LinearSVC(C=0.1, class_weight={0: 2.0}, intercept_scaling=2.0), 3),
    "squared-hinge-l1": (LinearSVC("l1", C=0.1), 2),
    "smoothed-hinge": (LinearSVC("elasticnet", "smoothed_hinge", C=0.2, smoothing=0.5), 2),
}
#: These are held to every solver in each run, and the others with --slow.
QUICK = {
    "ridge",
    "lasso",
    "elastic-net",
    "logistic",
    "logistic-l1",
    "softmax",
    "hinge",
    "smoothed-hinge",
}
CASES = [
    pytest.param(name, solver, marks=() if name in QUICK or solver == "auto" else pytest.mark.slow)
    for name in MODELS
    for solver in available_solvers(MODELS[name][0])
]


@cache
def case(name):
    """Return X, y, the weights and the optimum."""
    model, count = MODELS[name]
    X, y, labels = truth.make_data(40, n_classes=max(count, 2))
    X = np.where(np.abs(X) < 0.4, 0, X + 0.2)
    labels[:12] = np.arange(12) % max(count, 2)  # so that the classes are not separable
    if is_regressor(model):
        labels = y + 3 if count == 1 else np.column_stack([y + 3, X[:, 3] - y])
    weights = np.resize([1.0, 2.0, 0.5, 1.0, 0.0, 1.5, 1.0], len(X))
    return X, labels, weights, truth.optimum(model, X, labels, weights)


def estimator_for(name, solver, **parameters):
    return clone(MODELS[name][0]).set_params(
        solver=solver, random_state=0, n_partitions=2, **parameters
    )


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array], ids=["dense", "sparse"])
@pytest.mark.parametrize(("name", "solver"), CASES)
def test_reaches_the_optimum(name, solver, container):
    X, y, weights, best = case(name)
    model = estimator_for(name, solver, tol=1e-6).fit(container(X), y, weights)
    assert model.converged_
    assert solver in ("auto", model.solver_)
    truth.assert_certified(model, X, y, weights, best)
    assert_allclose(model.objective_, best.objective, rtol=1.01e-6)


@pytest.mark.parametrize(("name", "solver"), CASES)
def test_gap_covers_the_error_at_every_check_of_a_short_fit(name, solver):
    X, y, weights, best = case(name)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        model = estimator_for(name, solver, tol=1e-10, max_iter=3).fit(X, y, weights)
    assert len(caught) == (not model.converged_)
    truth.assert_certified(model, X, y, weights, best)
    history = model.history_
    errors = history["objective"] - best.objective[history["problem"]]
    assert np.all(errors <= history["gap"] + 1e-12 * history["objective"])


@pytest.mark.parametrize("name", [name for name in MODELS if name not in ("hinge", "hinge-l1")])
def test_default_fit_meets_the_optimality_conditions(name):
    X, y, weights, _ = case(name)
    assert truth.violation(clone(MODELS[name][0]).fit(X, y, weights), X, y, weights) < 1e-7


def test_infinite_penalty_weight_drops_a_feature_even_without_a_penalty():
    X, y, _ = truth.make_data()
    model = Ridge(alpha=0, penalty_weights=[1, np.inf, 1, 1, 1]).fit(X, y)
    rest = np.linalg.lstsq(np.c_[np.delete(X, 1, axis=1), np.ones(len(X))], y, rcond=None)[0]
    assert model.coef_[1] == 0
    assert_allclose(np.delete(model.coef_, 1), rest[:-1])


@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("l1_ratio", [0, 1])
def test_liblinear_names_the_model_with_a_penalised_intercept(l1_ratio, fit_intercept):
    X, _, y = truth.make_data()
    model = LogisticRegression(
        solver="liblinear", l1_ratio=l1_ratio, intercept_scaling=0.5, fit_intercept=fit_intercept
    )
    truth.assert_certified(model.fit(X + 2, y), X + 2, y)
    assert truth.violation(model, X + 2, y) < 1e-8


@pytest.mark.parametrize(
    ("load", "rows", "columns"),
    [(load_breast_cancer, 200, slice(10)), (load_digits, 150, slice(18, 46))],
    ids=["two classes", "ten classes"],
)
def test_grid_over_solvers_and_partitions_gives_one_score(load, rows, columns):
    X, y = load(return_X_y=True)
    grid = {
        "logisticregression__solver": ["auto", "cyclic", "shuffled", "random", "greedy", "hybrid"],
        "logisticregression__n_partitions": [2, 8],
    }
    pipeline = make_pipeline(StandardScaler(), LogisticRegression(random_state=0))
    # A worker's warnings are not ours to catch, so convergence is one of the scores.
    scoring = {"accuracy": "accuracy", "converged": lambda fit, X, y: float(fit[-1].converged_)}
    search = GridSearchCV(pipeline, grid, scoring=scoring, refit=False, cv=2, n_jobs=2)
    results = search.fit(X[:rows, columns], y[:rows]).cv_results_
    assert np.all(results["mean_test_converged"] == 1)
    assert np.ptp(results["mean_test_accuracy"]) == 0

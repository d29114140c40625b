"""Weak L2 terms on wide sparse data: dual block steps, their choice, and the diagonal's floor."""

import numpy as np
import pytest
import truth
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone, is_regressor
from sklearn.exceptions import ConvergenceWarning
from text_cases import CLASSES, X, documents
from threadpoolctl import threadpool_limits

from sklearn_cd import LinearSVC, LogisticRegression, LogisticRegressionCV, Ridge

pytestmark = pytest.mark.filterwarnings("error")


#: Each model, and its number of classes.
MODELS = {
    "logistic": (LogisticRegression(C=1e4), 2),
    "softmax": (LogisticRegression(C=1e4), 3),
    "squared hinge": (LinearSVC(C=1e3), 2),
    "hinge": (LinearSVC(C=1e3, loss="hinge"), 2),
    "ridge": (Ridge(1e-3), 2),
}


def case(name, **params):
    model, n_classes = MODELS[name]
    return clone(model).set_params(**params), CLASSES % n_classes


def assert_optimal(fitted, X, y, sample_weight=None):
    """Hold the objective and the gap to their definitions, beside a fit by another method."""
    other = clone(fitted).set_params(solver="newton", tol=1e-8, max_iter=None)
    best = truth.objective(other.fit(X, y, sample_weight), X, y, sample_weight)
    reached = truth.objective(fitted, X, y, sample_weight)
    assert_allclose(fitted.objective_, reached, rtol=1e-6)
    assert np.all(reached - best <= fitted.dual_gap_ + 1e-7 * best)


def assert_converged_in_the_dual(fitted):
    """Sweeps alone would need thousands of epochs, and hand over to Newton steps."""
    assert fitted.solver_ == "dual-newton"
    assert "dual-block-newton" in fitted.route_
    assert "newton" not in fitted.route_
    assert fitted.converged_
    assert np.max(fitted.n_iter_) < (100 if isinstance(fitted, LinearSVC) else 60)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_contradictory_copies_cost_few_epochs(name, fit_intercept):
    model, y = case(name, fit_intercept=fit_intercept)
    assert_converged_in_the_dual(model.fit(X, y))
    assert_optimal(model, X, y)


@pytest.mark.parametrize("name", [name for name in MODELS if name != "hinge"])
def test_a_tight_fit_meets_the_optimality_conditions(name):
    model, y = case(name, tol=1e-12)
    size = 1e3 if isinstance(model, LinearSVC) else 1
    assert truth.violation(model.fit(X, y), X, y) < 1e-6 * size


@pytest.mark.parametrize("name", MODELS)
def test_weights_on_samples_classes_and_features(name):
    rng = np.random.default_rng(0)
    model, y = case(name)
    if not isinstance(model, LinearSVC):
        model.set_params(penalty_weights=rng.uniform(0.5, 2, X.shape[1]))
    if not is_regressor(model):
        model.set_params(class_weight={0: 3})
    weights = rng.integers(4, size=len(y)) / 2
    assert_converged_in_the_dual(model.fit(X, y, weights))
    assert_optimal(model, X, y, weights)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_empty_rows_in_single_precision_columns(name, fit_intercept):
    model, y = case(name, fit_intercept=fit_intercept)
    holed = sparse.csc_array(X.multiply(np.arange(len(y))[:, None] % 50 > 0), dtype=np.float32)
    holed.eliminate_zeros()
    assert model.fit(holed, y).converged_
    exact = clone(model).set_params(solver="newton").fit(holed.astype(np.float64), y)
    assert_allclose(truth.objective(model, holed, y), exact.objective_, rtol=1e-4)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("max_iter", [1, 2, 5])
def test_max_iter_is_kept_with_a_true_gap(name, max_iter):
    model, y = case(name, max_iter=max_iter, tol=1e-10)
    with pytest.warns(ConvergenceWarning):
        model.fit(X, y)
    assert np.max(model.n_iter_) == max_iter
    if max_iter == 5:
        assert_optimal(model, X, y)


@pytest.mark.parametrize("name", ["logistic", "softmax", "squared hinge"])
def test_a_warm_start_reaches_the_same_optimum(name):
    model, y = case(name, warm_start=True)
    weak = model.C
    model.set_params(C=weak / 10).fit(X, y)
    assert_converged_in_the_dual(model.set_params(C=weak).fit(X, y))
    assert_optimal(model, X, y)


def test_a_path_scores_as_newton_steps_do():
    model = LogisticRegressionCV(
        Cs=[1, 1e2, 1e4], l1_ratios=[0], cv=2, scoring="neg_log_loss", use_legacy_attributes=False
    )
    auto, newton = (clone(model).set_params(solver=s).fit(X, CLASSES) for s in ("auto", "newton"))
    assert_allclose(auto.scores_, newton.scores_, rtol=1e-2)


@pytest.mark.parametrize("name", MODELS)
def test_two_threads_converge_and_repeat(name):
    X, y = documents(4000, 12_000, 70)
    model, y = case(name)[0], y % MODELS[name][1]
    fits = []
    for n_threads in 1, 2, 2:
        with threadpool_limits(n_threads):
            fits.append(clone(model).fit(X, y))
    serial, threaded, again = fits
    assert_converged_in_the_dual(threaded)
    assert_array_equal(threaded.coef_, again.coef_)
    assert_allclose(threaded.objective_, serial.objective_, rtol=1e-5)


def with_large_column():
    return sparse.hstack([X, 30 * np.random.default_rng(0).random((X.shape[0], 1))]), CLASSES


@pytest.mark.parametrize(
    ("make", "logistic", "svm"),
    [
        (documents, "dual-newton", "dual-newton"),
        (lambda: documents(2000, 1500), "newton", "dual-newton"),
        (lambda: documents(4000, 1000), "newton", "newton"),
        (lambda: documents(4000, 20_000, 6), "newton", "dual-newton"),
        (with_large_column, "newton", "dual-newton"),
    ],
    ids=["wide", "nearly square", "tall", "short rows", "a large column"],
)
def test_the_choice_follows_the_shape_of_the_data(make, logistic, svm):
    X, y = make()
    for model, solver in (LogisticRegression(C=1e3), logistic), (LinearSVC(C=100), svm):
        assert model.set_params(tol=0.1).fit(X, y % 2).solver_ == solver


def test_the_diagonal_of_text_has_a_floor():
    X, y = documents(3000, 20_000, n_copies=0)
    fitted = Ridge(1e-3, solver="newton").fit(X, y)
    assert fitted.converged_
    assert {"floored-diagonal", "conjugate-gradients"} <= set(fitted.route_)

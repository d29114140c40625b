"""What a named solver checks and when, when it gives up, and how it shares a batch."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone
from sklearn.datasets import load_breast_cancer, load_iris
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

from sklearn_cd import GroupLasso, L1LogisticRegression, Lasso, LinearSVC, LogisticRegression, Ridge
from sklearn_cd._solvers.coordinate import budget

capped = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def make_data(n_samples=400, n_features=60):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_samples, n_features)) + 0.5 * rng.normal(size=(n_samples, 1))
    return X, (X[:, :5].sum(axis=1) + rng.normal(size=n_samples) > 1) * 1.0


@pytest.mark.parametrize("solver", ["cyclic", "hybrid", "accelerated-random", "fista"])
@pytest.mark.parametrize(
    "model",
    [
        Lasso(0.005),
        Ridge(fit_intercept=False),
        GroupLasso(np.arange(60) // 3, alpha=0.005),
        L1LogisticRegression(C=0.3),
    ],
    ids=lambda model: type(model).__name__,
)
def test_quick_checks_are_true_bounds_and_the_last_is_a_certificate(model, solver):
    X, y = make_data()
    weights = np.linspace(0.5, 2, len(y))
    best = clone(model).set_params(tol=1e-12).fit(X, y, weights).objective_
    model = clone(model).set_params(solver=solver, tol=1e-7, random_state=0)
    quick = model.fit(X, y, weights).history_
    model.set_params(
        solver_options={"frequent_checks": True}, tol=0, max_iter=np.max(model.n_iter_)
    )
    with pytest.warns(ConvergenceWarning):
        full = model.fit(X, y, weights).history_
    assert_array_equal(quick["n_updates"], full["n_updates"])
    assert_allclose(quick["objective"], full["objective"], rtol=1e-11)
    assert np.all(quick["objective"] - quick["gap"] <= best * (1 + 1e-12))
    assert quick["gap"][-1] == full["gap"][-1]
    assert np.sum(quick["gap"] == full["gap"]) < len(full["gap"]) / 2


@capped
def test_a_dual_solver_certifies_its_first_and_last_epochs_and_few_between():
    model = LinearSVC(loss="hinge", solver="sdca", tol=0, max_iter=100, random_state=0)
    epochs = model.fit(*make_data()).history_["n_updates"] // 400
    assert (epochs[0], epochs[-1]) == (1, 100)
    assert np.diff(epochs).min() >= 6


def test_a_hopeless_fit_stops_early_and_says_what_to_use(monkeypatch):
    monkeypatch.setattr(budget, "SHORT_WAIT", 0)
    monkeypatch.setattr(budget, "MAX_EPOCHS", 20_000)
    X, y = load_breast_cancer(return_X_y=True)
    model = LinearSVC(loss="hinge", solver="ista")
    with pytest.warns(ConvergenceWarning, match="stopped early.*solver='auto'.*inner_solver"):
        model.fit(X[::8], y[::8])
    assert not model.converged_
    assert model.n_iter_ < 15_000
    with pytest.warns(ConvergenceWarning, match="after 20000 iterations"):
        model.set_params(max_iter=20_000).fit(X[::8], y[::8])


@pytest.mark.parametrize("solver", ["cyclic", "random", "greedy", "fista"])
def test_a_plateau_before_a_fast_finish_is_waited_out(solver, monkeypatch):
    X, y = load_iris(return_X_y=True)
    model = LinearSVC(loss="hinge", C=10, solver=solver, random_state=0, max_iter=10**6)
    needed = model.fit(X, y == 1).n_iter_
    monkeypatch.setattr(budget, "SHORT_WAIT", 0)
    monkeypatch.setattr(budget, "MAX_EPOCHS", 1.2 * needed)
    assert model.set_params(max_iter=None).fit(X, y == 1).converged_


def test_a_time_limit_ends_a_fit_with_a_warning():
    model = Lasso(0.005, solver="cyclic", solver_options={"time_limit": 1e-9})
    with pytest.warns(ConvergenceWarning, match="time_limit"):
        assert model.fit(*make_data()).n_iter_ == 1


@capped
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    ("model", "solver", "n_classes"),
    [
        (Lasso(0.005), "pcdm", 2),
        (L1LogisticRegression(), "pcdm", 3),
        (LinearSVC(), "sdca", 2),
        (L1LogisticRegression(), "sdca", 2),
        (LogisticRegression(), "sdca", 3),
    ],
    ids=str,
)
def test_threads_share_a_large_batch_and_repeat_their_bits(model, solver, n_classes, container):
    X, y = make_data(800, 800)
    X, y = container(X), y + (X[:, 7] > 1) * y * (n_classes - 2)
    model = clone(model).set_params(solver=solver, batch_size=300, max_iter=2, random_state=0)
    found = []
    for n_threads in (1, 2, 2):
        with threadpool_limits(n_threads):
            found.append(model.fit(X, y).coef_)
    assert_allclose(found[1], found[0], atol=1e-10)
    assert_array_equal(found[1], found[2])

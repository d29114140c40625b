"""The batch, sample-wise and full-gradient solvers through the estimators: options and edges."""

import signal
import tracemalloc

import numpy as np
import pytest
import truth
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone, is_regressor
from sklearn.datasets import load_breast_cancer, load_iris
from sklearn.exceptions import ConvergenceWarning
from sklearn.preprocessing import scale

from sklearn_cd import (
    GroupLasso,
    L1LogisticRegression,
    LabelPropagation,
    Lasso,
    LinearSVC,
    LinearSVR,
    LogisticRegression,
    Ridge,
    available_solvers,
)
from sklearn_cd._runtime import memory
from sklearn_cd._solvers.batches import SOLVERS

every_solver = pytest.mark.parametrize("solver", SOLVERS)
MODELS = [Ridge(), Lasso(0.05), L1LogisticRegression(), LinearSVC(C=0.1)]


def data_for(model, n_samples=40):
    X, y, labels = truth.make_data(n_samples, n_classes=3)
    labels[:12] = np.arange(12) % 3
    return X, y if is_regressor(model) else labels


def assert_finds_optimum(model, X, y, **parameters):
    fitted = clone(model).set_params(tol=1e-7, random_state=0, **parameters).fit(X, y)
    best = clone(model).set_params(tol=1e-10).fit(X, y)
    assert_allclose(fitted.objective_, best.objective_, rtol=2e-7)
    return fitted


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.parametrize("batch_size", [1, 2, 10**12])
@pytest.mark.parametrize("solver", ["block-newton", "pcdm", "sdca", "sdna"])
def test_any_batch_size(solver, batch_size, model):
    assert_finds_optimum(model, *data_for(model), solver=solver, batch_size=batch_size)


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("block-newton", {"curvature": "expected"}),
        ("block-newton", {"line_search": False}),
        ("fista", {"line_search": False, "restart": False}),
        ("sdca", {"sampling_power": 1}),
        ("spdc", {"restart": False}),
        ("svrg", {"epoch_length": 100, "sampling_power": 0, "line_search": False}),
        ("svrg", {"step_size": 0.01}),
    ],
    ids=str,
)
def test_options(solver, options, model):
    size = 3 if solver == "block-newton" else None
    X, y = data_for(model)
    assert_finds_optimum(model, X, y, solver=solver, solver_options=options, batch_size=size)


@pytest.mark.parametrize(
    "options",
    [
        {"curvature": "exact"},
        {"line_search": "yes"},
        {"step_size": 0},
        {"step_size": np.nan},
        {"epoch_length": 2.5},
        {"epoch_length": 10**30},
        {"epoch_length": True},
    ],
    ids=str,
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        Ridge(solver="svrg", solver_options=options).fit(*data_for(Ridge()))


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_svrg_says_when_its_step_size_diverges(container):
    X, y = data_for(Ridge())
    model = Ridge(solver="svrg", solver_options={"step_size": 50.0}, random_state=0)
    with pytest.raises(ValueError, match=r"diverged.*step_size"):
        model.fit(container(X), y)


def test_only_the_documented_pairs_are_refused():
    def refused(model):
        return set(SOLVERS) - set(available_solvers(model))

    assert refused(LinearSVC(loss="hinge")) == {"svrg"}
    assert refused(LabelPropagation()) == {"sdca", "sdna", "spdc", "svrg"}
    assert not any(map(refused, MODELS))


@every_solver
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("model", [Ridge(alpha=0), *MODELS[2:]], ids=str)
def test_empty_rows_and_empty_or_repeated_columns(model, container, solver):
    X, y = data_for(model)
    X = np.c_[X, np.zeros(len(X)), X[:, 0]]
    X[::7] = 0
    model = clone(model).set_params(fit_intercept=False)
    fitted = assert_finds_optimum(model, container(X), y, solver=solver)
    assert not fitted.coef_[..., 5].any()


@every_solver
@pytest.mark.parametrize("fit_intercept", [False, True])
@pytest.mark.parametrize("model", MODELS[1:], ids=str)
def test_no_feature_has_any_entry(model, fit_intercept, solver):
    X, y = data_for(model)
    model = clone(model).set_params(fit_intercept=fit_intercept)
    assert not assert_finds_optimum(model, sparse.csr_array(X.shape), y, solver=solver).coef_.any()


@every_solver
@pytest.mark.parametrize("model", [Lasso(0.01), GroupLasso(alpha=0.01)], ids=str)
def test_memory_is_linear_in_the_empty_columns(model, solver):
    X, y = data_for(model, 300)
    wide = sparse.hstack([sparse.csr_array(X), sparse.csr_array((300, 20_000))], format="csr")
    tracemalloc.start()
    try:
        fitted = clone(model).set_params(solver=solver, random_state=0).fit(wide, y)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 100 * 8 * wide.shape[1]
    assert_allclose(fitted.objective_, clone(model).fit(X, y).objective_, rtol=1e-4)


@pytest.mark.parametrize(
    ("parameters", "advice"),
    [
        ({"solver": "sdna", "batch_size": 5000}, "smaller batch_size"),
        ({"solver": "block-newton", "batch_size": 5000}, "smaller batch_size"),
        ({"solver": "block-newton", "solver_options": {"curvature": "expected"}}, "'sampled'"),
    ],
)
def test_a_newton_block_that_memory_cannot_hold_is_refused(monkeypatch, parameters, advice):
    monkeypatch.setattr(memory, "available_bytes", lambda: 1e8)
    with pytest.raises(ValueError, match=f"Newton block of 5000 rows.*{advice}"):
        Ridge(**parameters).fit(sparse.eye(5000, format="csr"), np.arange(5000.0))


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
def test_a_signal_interrupts_a_long_newton_step():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(600, 50)), rng.integers(2, size=600)
    model = LogisticRegression(C=1e6, solver="sdna", batch_size=500, tol=0, max_iter=10**9)
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
            model.fit(X, y)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


@every_solver
def test_a_seed_gives_the_same_bits(solver):
    X, y = data_for(LogisticRegression())
    model = L1LogisticRegression(solver=solver, batch_size=3, random_state=1)
    assert_array_equal(clone(model).fit(X, y).coef_, model.fit(X, y).coef_)


@every_solver
@pytest.mark.parametrize("model", MODELS[:3], ids=str)
def test_a_warm_start_at_the_optimum_stays_there(model, solver):
    X, y = data_for(model)
    model = clone(model).set_params(warm_start=True, tol=1e-12).fit(X, y)
    assert len(model.set_params(solver=solver, tol=1e-6).fit(X, y).history_["gap"]) == 1


@every_solver
@pytest.mark.parametrize(
    "load", [load_iris, pytest.param(load_breast_cancer, marks=pytest.mark.slow)]
)
def test_nearly_separable_classes_take_few_epochs(load, solver):
    X, y = load(return_X_y=True)
    model = L1LogisticRegression(solver=solver, random_state=0, max_iter=10_000)
    assert model.fit(scale(X), y).converged_


@pytest.mark.parametrize("solver", ["sdna", "spdc"])
def test_the_l1_hinge_does_not_circle_its_optimum(solver):
    X, y = load_iris(return_X_y=True)
    model = LinearSVC("l1", "hinge", solver=solver, random_state=0, max_iter=10_000)
    assert model.fit(scale(X), y == 1).converged_


def test_ista_at_its_cap_names_a_faster_solver():
    X, y = load_iris(return_X_y=True)
    with pytest.warns(ConvergenceWarning, match="solver='auto'"):
        LinearSVC(loss="hinge", solver="ista", max_iter=20).fit(X, y == 1)


@pytest.mark.parametrize("model", [LinearSVC(loss="hinge"), LinearSVR()], ids=repr)
def test_spdc_converges_on_nearly_parallel_rows(model):
    rng = np.random.default_rng(0)
    X, y = 3 + rng.random((30, 30)), np.arange(30) % 2
    found = clone(model).set_params(solver="spdc", random_state=0, max_iter=20_000).fit(X, y)
    assert_allclose(found.objective_, clone(model).fit(X, y).objective_, rtol=1e-4)

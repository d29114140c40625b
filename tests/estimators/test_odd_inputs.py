"""Each kind of hard input, on other data and under every solver: right, or else it warns."""

import signal
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import truth
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.base import clone, is_regressor
from sklearn.exceptions import ConvergenceWarning

import sklearn_cd as cd

X, TARGET, LABELS = truth.make_data(60, 6, n_classes=3, seed=7)
ONES = np.ones(len(X))
MODELS = {
    "ridge": cd.Ridge(),
    "lasso": cd.Lasso(0.05),
    "group-lasso": cd.GroupLasso(alpha=0.05),
    "logistic": cd.LogisticRegression(),
    "l1-logistic": cd.L1LogisticRegression(),
    "group-logistic": cd.GroupLogisticRegression(),
}
#: These penalise the intercept, so an offset changes their model.
SVMS = {"svm": cd.LinearSVC("l1"), "hinge": cd.LinearSVC(loss="hinge", C=0.1)}


def offsets(model):
    return model, sparse.csr_array(X + np.geomspace(10, 1e7, 6) * [1, -1, 1, -1, 1, -1]), ONES


def constant_columns(model):
    return model, np.c_[X, np.full((len(X), 3), [0, -0.3, 3e7 + 0.7])], ONES


def units(model):
    """The penalty's weights undo the units."""
    scales = np.geomspace(1e-6, 1e6, 6)
    power = 2 if type(model) in (cd.Ridge, cd.LogisticRegression) else 1
    return clone(model).set_params(penalty_weights=scales**power), X * scales, ONES


def weightless_outliers(model):
    return model, np.r_[X, 1e12 * X[:5], np.zeros((2, 6))], np.r_[ONES, np.zeros(7)]


def messy_storage(model):
    """Each entry is stored as two halves and a zero, in falling order of 64-bit columns."""
    values = np.hstack([X / 2, 0 * X, X / 2])[:, ::-1].ravel()
    columns, starts = np.tile(np.arange(6)[::-1], 3 * len(X)), 18 * np.arange(len(X) + 1)
    stored = sparse.csr_array((values, columns, starts), X.shape)
    stored.indices, stored.indptr = columns.astype(np.int64), starts.astype(np.int64)
    return model, stored, ONES


def target_for(model, n_rows=None):
    return np.resize(TARGET if is_regressor(model) else LABELS, n_rows or len(X))


def cases(models, kinds):
    return [
        pytest.param(
            model,
            kind,
            solver,
            id=f"{name}-{kind.__name__}-{solver}",
            marks=() if solver == "auto" else pytest.mark.slow,
        )
        for name, model in models.items()
        for kind in kinds
        for solver in cd.available_solvers(model)
    ]


@pytest.mark.parametrize(
    ("model", "kind", "solver"),
    cases(MODELS, [offsets, constant_columns, units])
    + cases(MODELS | SVMS, [weightless_outliers, messy_storage]),
)
def test_a_disguise_leaves_the_objective_alone(model, kind, solver):
    best = clone(model).set_params(tol=1e-10).fit(X, target_for(model)).objective_
    model, disguised, weights = kind(clone(model))
    model.set_params(solver=solver, max_iter=None if solver == "auto" else 200, random_state=0)
    with warnings.catch_warnings(record=True, action="always", category=ConvergenceWarning) as seen:
        model.fit(disguised, target_for(model, len(weights)), weights)
    assert np.all(model.converged_) == (not seen)
    assert solver != "auto" or not seen
    assert np.all(model.objective_ >= best * (1 - 1e-7))
    assert np.all(model.objective_ - model.dual_gap_ <= best * (1 + 1e-7))
    assert seen or np.all(model.objective_ <= best * (1 + 1.01 * model.tol))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("solver", cd.available_solvers(cd.L1LogisticRegression()))
def test_seeded_fits_on_threads_match_a_serial_fit(solver):
    def fit(_):
        model = cd.L1LogisticRegression(solver=solver, max_iter=20, random_state=0)
        return model.fit(X, LABELS).coef_

    with ThreadPoolExecutor(8) as pool:
        assert_array_equal(list(pool.map(fit, range(8))), [fit(0)] * 8)


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
@pytest.mark.parametrize("solver", cd.available_solvers(cd.LogisticRegression()))
def test_a_signal_stops_any_solver(solver):
    X, _, y = truth.make_data(3000, 300, n_classes=8)
    model = cd.LogisticRegression(C=1e6, solver=solver, tol=0, max_iter=10**6)
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.1)
            model.fit(X, y)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)

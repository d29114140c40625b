"""`LinearSVR`, `QuantileRegressor` and `HuberRegressor` reach the optima that SciPy finds."""

import inspect
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from public_classes import NAMESAKES
from robust_truth import assert_optimal, objective, optimum
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from sklearn_cd import (
    HuberRegressor,
    LinearSVC,
    LinearSVR,
    QuantileRegressor,
    available_solvers,
    to_sklearn,
)

RNG = np.random.default_rng(0)
X = RNG.normal(size=(41, 4)) * (RNG.random((41, 4)) < 0.8)
Y = X @ [2, -1, 0.5, 0] + 1 + 0.3 * RNG.standard_t(2, len(X))
WEIGHTS = RNG.integers(0, 4, len(X))
MODELS = {
    "svr": LinearSVR(epsilon=0.1, intercept_scaling=2),
    "squared-svr": LinearSVR(epsilon=0.2, C=3, loss="squared_epsilon_insensitive"),
    "quantile": QuantileRegressor(quantile=0.7, alpha=0.02),
    "median": QuantileRegressor(alpha=0),
    "huber": HuberRegressor(alpha=0.5),
}
CLASSES = [LinearSVR, QuantileRegressor, HuberRegressor]
each_model = pytest.mark.parametrize("name", MODELS)


def make(name, **parameters):
    return clone(MODELS[name]).set_params(**parameters)


@cache
def best(name):
    return optimum(MODELS[name], X, Y)


@pytest.mark.parametrize("cls", CLASSES)
def test_the_signature_is_theirs(cls):
    ours = inspect.signature(cls).parameters
    for name, theirs in inspect.signature(NAMESAKES[cls]).parameters.items():
        assert ours[name].kind == theirs.kind
        assert ours[name].default == theirs.default or name in ("solver", "max_iter")


@each_model
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_the_model_is_theirs(name, fit_intercept):
    ours = make(name, fit_intercept=fit_intercept).fit(X, Y, WEIGHTS)
    theirs = NAMESAKES[type(ours)]()
    given = ours.get_params() | {"solver": "highs", "tol": 1e-9, "max_iter": 10**6}
    given["random_state"] = 0
    theirs.set_params(**{key: given[key] for key in theirs.get_params()}).fit(X, Y, WEIGHTS)
    for attribute in {"coef_", "intercept_", "scale_", "outliers_"} & vars(theirs).keys():
        found, expected = getattr(ours, attribute), getattr(theirs, attribute)
        assert np.shape(found) == np.shape(expected)
        assert_allclose(found, expected, atol=1e-4)


@each_model
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array, sparse.csc_matrix])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_each_storage_reaches_the_optimum(name, container, dtype):
    stored = X.astype(dtype)
    model = make(name).fit(container(stored), Y, WEIGHTS)
    assert_optimal(model, stored.astype(float), Y, WEIGHTS)


@each_model
def test_weights_are_repeated_rows(name):
    repeated = make(name).fit(X.repeat(WEIGHTS, axis=0), Y.repeat(WEIGHTS))
    assert_allclose(make(name).fit(X, Y, WEIGHTS).predict(X), repeated.predict(X), atol=1e-7)


@each_model
@pytest.mark.parametrize("bounds", [None, (0, np.inf), ([-1, -0.5, 0.7, 0.1], [1, 0, 2, 0.1])])
def test_penalty_weights_and_bounds(name, bounds):
    model = make(name, penalty_weights=[0, 1, 30, 2], bounds=bounds).fit(X, Y)
    assert_optimal(model, X, Y)
    assert_array_equal(model.coef_, model.coef_.clip(*bounds or (-np.inf, np.inf)))


@each_model
def test_an_infinite_penalty_weight_drops_the_feature(name):
    model = make(name, penalty_weights=[1, np.inf, 1, 1]).fit(X, Y)
    assert model.coef_[1] == 0
    assert model.objective_ == pytest.approx(optimum(MODELS[name], X[:, [0, 2, 3]], Y))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@each_model
@pytest.mark.parametrize("max_iter", [1, 2, 4])
def test_the_gap_is_a_bound_at_every_step(name, max_iter):
    model = make(name, max_iter=max_iter).fit(X, Y)
    assert model.objective_ == pytest.approx(objective(model, X, Y))
    assert (model.history_["objective"] - model.history_["gap"] <= best(name) * (1 + 1e-9)).all()


@each_model
def test_a_fit_that_is_cut_short_warns(name):
    with pytest.warns(ConvergenceWarning, match="Raise max_iter"):
        assert not make(name, max_iter=1, tol=1e-10).fit(X, Y).converged_


@pytest.mark.parametrize(
    ("name", "solver"),
    [(name, solver) for name in MODELS for solver in available_solvers(MODELS[name])],
)
def test_every_solver_that_suits_gives_the_same_model(name, solver):
    model = make(name, solver=solver, tol=1e-3, random_state=0).fit(X, Y)
    assert_optimal(model, X, Y, least=best(name), rtol=1e-3)


@each_model
def test_the_other_solvers_are_refused(name):
    suitable = available_solvers(MODELS[name])
    others = set(available_solvers(MODELS["squared-svr"])) - set(suitable)
    assert bool(others) == (name not in ("squared-svr", "huber"))
    for solver in others:
        with pytest.raises(ValueError, match=f"(?s){solver}.*working-set"):
            make(name, solver=solver).fit(X, Y)


@each_model
def test_an_inner_solver_is_used(name):
    model = make(name, inner_solver="greedy").fit(X, Y)
    assert "greedy" in model.route_
    assert_optimal(model, X, Y, least=best(name), rtol=1e-4)


@each_model
def test_a_warm_start_from_other_data_reaches_the_optimum(name):
    model = make(name, warm_start=True).fit(X, 1e3 - 50 * Y).fit(X, Y)
    assert_optimal(model, X, Y, least=best(name))


@pytest.mark.parametrize("cls", CLASSES)
def test_dask_is_refused_by_name(cls):
    array = pytest.importorskip("dask.array")
    with pytest.raises(ValueError, match=f"{cls.__name__}.*Dask"):
        cls().fit(array.from_array(X), array.from_array(Y))


@pytest.mark.parametrize("alpha", [0.1, 0.003])
def test_a_wide_quantile_model_has_exact_zeros(alpha):
    wide = np.random.default_rng(1).normal(size=(41, 700))
    y = Y + wide[:, -3:].sum(axis=1)
    model = QuantileRegressor(alpha=alpha).fit(wide, y)
    assert model.route_ == ("interior-point",)
    assert 0 < np.count_nonzero(model.coef_) < len(y)
    assert_optimal(model, wide, y)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("spread", [0, 2])
def test_a_wide_huber_model_is_the_shortest_exact_fit(container, spread):
    rng = np.random.default_rng(1)
    wide = rng.normal(size=(41, 300)) * 10 ** rng.uniform(-spread, spread, 300)
    model = HuberRegressor().fit(container(wide), Y, WEIGHTS)
    rows, y = wide[WEIGHTS > 0], Y[WEIGHTS > 0]
    shortest = np.linalg.lstsq(rows - rows.mean(axis=0), y - y.mean(), rcond=1e-10)[0]
    assert_allclose(model.coef_, shortest, atol=1e-4 * abs(shortest).max())
    assert model.scale_ < 1e-9


@pytest.mark.parametrize("bounds", [None, (-0.5, 1), (0.01, np.inf)])
@pytest.mark.parametrize(("n_features", "alpha"), [(22, 0), (22, 1e-4), (30, 10), (60, 10)])
def test_huber_with_few_samples_for_each_feature(n_features, alpha, bounds):
    crowded = np.random.default_rng(1).normal(size=(41, n_features))
    model = HuberRegressor(alpha=alpha, bounds=bounds).fit(crowded, Y, WEIGHTS + 1)
    assert model.route_ == ("interior-point",)
    assert_optimal(model, crowded, Y, WEIGHTS + 1)


def test_huber_without_a_penalty_fits_wide_data_exactly():
    wide = np.random.default_rng(1).normal(size=(41, 60))
    assert_allclose(HuberRegressor(alpha=0).fit(wide, Y).predict(wide), Y, atol=1e-9)


@pytest.mark.parametrize("quantile", [0.001, 0.25, 0.999])
def test_the_quantile_splits_the_targets(quantile):
    model = QuantileRegressor(quantile=quantile, alpha=0).fit(X, Y)
    residuals = Y - model.predict(X)
    assert np.mean(residuals < -1e-9) <= quantile <= np.mean(residuals < 1e-9)
    assert_optimal(model, X, Y)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (LinearSVR(dual=False), {"dual": "auto", "tol": 1e-4}),
        (LinearSVR(dual=False, loss="squared_epsilon_insensitive"), {"dual": False}),
        (LinearSVR(dual=True, tol=0), {"dual": True, "tol": np.finfo(float).eps}),
        (LinearSVC(dual=False, loss="hinge"), {"dual": "auto", "loss": "hinge"}),
        (LinearSVC(dual=True, penalty="l1", tol=0), {"dual": "auto", "penalty": "l1"}),
        (QuantileRegressor(solver="interior-point"), {"solver": "highs-ipm"}),
        (QuantileRegressor(solver_options={"line_search": True}), {"solver_options": None}),
    ],
    ids=repr,
)
@pytest.mark.filterwarnings("ignore:Liblinear failed to converge")
def test_an_exported_model_has_parameters_that_scikit_learn_can_fit(model, expected):
    theirs = to_sklearn(model).fit(X, Y > 1)
    assert {name: theirs.get_params()[name] for name in expected} == expected


@pytest.mark.parametrize("size", [1e10, -1e16, 9.97e36])
@pytest.mark.parametrize("name", ["svr", "quantile", "median", "huber"])
def test_the_size_of_a_far_target_does_not_matter(name, size):
    moderate, huge = (np.r_[value, Y[1:]] for value in (np.copysign(1e3, size), size))
    expected, found = (make(name).fit(X, y, 1 + WEIGHTS) for y in (moderate, huge))
    assert_allclose(found.coef_, expected.coef_, atol=1e-4)
    assert_allclose(found.objective_, objective(found, X, huge, 1 + WEIGHTS), rtol=1e-12)
    assert found.history_["objective"][-1] == found.objective_
    assert found.objective_ - found.dual_gap_ <= objective(expected, X, huge, 1 + WEIGHTS)
    assert found.dual_gap_ <= 1e-10 * found.objective_


@pytest.mark.parametrize("model", [QuantileRegressor(alpha=0), HuberRegressor(alpha=0)], ids=repr)
def test_a_far_target_that_a_feature_explains_is_fitted(model):
    marked, y = np.c_[X, np.arange(len(X)) == 0], np.r_[1e10, Y[1:]]
    assert_allclose(clone(model).fit(marked, y).predict(marked[:1]), 1e10)

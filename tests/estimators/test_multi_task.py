"""The multi-task models, against their optimality conditions, closed forms and scikit-learn."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import linear_model

import sklearn_cd
from sklearn_cd import (
    Lasso,
    MultiTaskElasticNet,
    MultiTaskElasticNetCV,
    MultiTaskLasso,
    MultiTaskLassoCV,
    Ridge,
    available_solvers,
    enet_path,
)

pytestmark = pytest.mark.filterwarnings("error")
SOLVERS = available_solvers(MultiTaskLasso())


def make_data(n=60, p=12, n_targets=3, density=None):
    rng = np.random.default_rng(0)
    if density:
        X = sparse.random(n, p, density=density, format="csr", random_state=rng)
    else:
        X = rng.normal(size=(n, p)) + 0.5 * rng.normal(size=(n, 1)) + 1
    coef = rng.normal(size=(p, n_targets)) * (np.arange(p) % 3 == 0)[:, None]
    return X, X @ coef + 0.3 * rng.normal(size=(n, n_targets)) + 2, rng.uniform(0.2, 3, n)


def assert_optimal(model, X, Y, weights=None, tol=1e-7):
    """Check the stationarity of every row, and the reported objective."""
    shares = np.full(len(Y), 1 / len(Y)) if weights is None else weights / weights.sum()
    W, factors = model.coef_.T, model.penalty_weights
    factors = np.ones(len(W)) if factors is None else np.asarray(factors)
    kept, residuals = np.isfinite(factors), Y - X @ W - model.intercept_
    assert not W[~kept].any()
    W, pulls = W[kept], (X.T @ (shares[:, None] * residuals))[kept]
    l1, l2 = (model.alpha * share * factors[kept] for share in (model.l1_ratio, 1 - model.l1_ratio))
    lengths = np.linalg.norm(W, axis=1)
    slopes = (l1 / np.where(lengths > 0, lengths, 1) + l2)[:, None] * W
    assert (np.linalg.norm(pulls - slopes, axis=1) - l1 * (lengths == 0)).max() <= tol
    if model.fit_intercept:
        assert_allclose(shares @ residuals, 0, atol=tol)
    objective = shares @ (residuals**2).sum(axis=1) / 2 + l1 @ lengths + l2 @ lengths**2 / 2
    assert_allclose(model.objective_, objective, rtol=1e-9, atol=1e-15)
    assert model.converged_


@pytest.mark.parametrize("container", [np.asarray, np.asfortranarray, sparse.csc_array])
@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize(("alpha", "l1_ratio"), [(0.1, 1), (0.1, 0.5), (0.1, 0), (0, 1), (99, 1)])
def test_the_fit_is_optimal(container, fit_intercept, alpha, l1_ratio):
    X, Y, weights = make_data()
    weights[:3] = 0
    model = MultiTaskElasticNet(alpha, l1_ratio=l1_ratio, fit_intercept=fit_intercept)
    assert_optimal(model.fit(container(X), Y, weights), X, Y, weights)


@pytest.mark.parametrize(
    ("shape", "alpha", "l1_ratio", "method"),
    [
        ((80, 900, 4), 0.5, 1, "shared-gram-model"),
        ((3000, 30, 20), 0.01, 0.5, "shared-gram-model"),
        ((800, 2000, 3, 0.005), 0.001, 1, "column-model"),
        ((80, 900, 4), 0.5, 0, "newton"),
        ((800, 2000, 3, 0.005), 0.01, 0, None),
    ],
)
def test_larger_problems_and_their_gaps(shape, alpha, l1_ratio, method):
    X, Y, weights = make_data(*shape)
    model = MultiTaskElasticNet(alpha, l1_ratio=l1_ratio, tol=1e-12).fit(X, Y, weights)
    assert_optimal(model, X, Y, weights, tol=1e-6)
    assert method is None or method in model.route_
    best = model.objective_
    history = model.set_params(tol=1e-4).fit(X, Y, weights).history_
    assert (history["objective"] - history["gap"] <= best * (1 + 1e-12)).all()
    assert model.objective_ <= best * (1 + 1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("container", "l1_ratio"), [(np.asarray, 1), (sparse.csr_array, 0)])
def test_every_solver_gives_the_same_model(solver, container, l1_ratio):
    X, Y, weights = make_data(40, 6)
    model = MultiTaskElasticNet(0.2, l1_ratio=l1_ratio, solver=solver, tol=1e-9, random_state=0)
    model.set_params(n_partitions=2, partitioner="random")
    assert_optimal(model.fit(container(X), Y, weights), X, Y, weights, tol=1e-3)


@pytest.mark.parametrize("inner_solver", ["cyclic", "greedy", "accelerated-hybrid"])
@pytest.mark.parametrize("shape", [(60, 12, 3), (200, 500, 3, 0.01)])
@pytest.mark.parametrize("l1_ratio", [0, 1])
def test_inner_solvers(inner_solver, shape, l1_ratio):
    X, Y, weights = make_data(*shape)
    model = MultiTaskElasticNet(0.005, l1_ratio=l1_ratio, inner_solver=inner_solver, tol=1e-9)
    assert_optimal(model.set_params(partitioner="random").fit(X, Y, weights), X, Y, weights, 1e-4)
    assert inner_solver in model.route_


@pytest.mark.parametrize(("alpha", "l1_ratio"), [(0.3, 1), (0.3, 0), (0, 1)])
def test_free_and_dropped_features(alpha, l1_ratio):
    X, Y, _ = make_data(p=6)
    options = {"l1_ratio": l1_ratio, "penalty_weights": [np.inf, 0, 0, 2, 1, 1]}
    model = MultiTaskElasticNet(alpha, fit_intercept=False, **options).fit(X, Y)
    assert_optimal(model, X, Y)
    coefs = enet_path(X, Y, alphas=[1, alpha], **options)[1]
    assert_allclose(coefs[..., 1], model.coef_, atol=1e-7)


def test_the_grid_starts_where_a_penalised_feature_enters():
    X, Y, _ = make_data(p=6)
    options = {"l1_ratio": 1, "penalty_weights": [0, np.inf, 1, 2, 1, 1]}
    lengths = np.linalg.norm(enet_path(X, Y, alphas=2, eps=0.999, **options)[1], axis=0)
    assert lengths[1:, 0].max() < 1e-9 < lengths[1:, 1].max()
    assert lengths[0].all()


@pytest.mark.parametrize("name", ["MultiTaskLasso", "MultiTaskElasticNet"])
@pytest.mark.parametrize("n_targets", [1, 3])
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_attributes_are_scikit_learns(name, n_targets, fit_intercept):
    X, Y, _ = make_data(n_targets=n_targets)
    ours, theirs = (
        getattr(library, name)(0.1, tol=1e-12, fit_intercept=fit_intercept).fit(X, Y)
        for library in (sklearn_cd, linear_model)
    )
    for attribute in ("coef_", "intercept_", "eps_"):
        assert_allclose(getattr(ours, attribute), getattr(theirs, attribute), 1e-6)
        assert np.shape(getattr(ours, attribute)) == np.shape(getattr(theirs, attribute))
    assert_array_equal(ours.sparse_coef_.toarray(), ours.coef_)


def test_cross_validation_is_scikit_learns():
    X, Y, _ = make_data()
    options = {"l1_ratio": [0.5, 1], "alphas": [1, 0.1, 0.03, 0.01], "cv": 3, "tol": 1e-12}
    ours = MultiTaskElasticNetCV(**options).fit(X, Y)
    theirs = linear_model.MultiTaskElasticNetCV(**options).fit(X, Y)
    for name in ("alpha_", "l1_ratio_", "alphas_", "mse_path_", "coef_", "intercept_"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-6)


def test_integer_weights_repeat_rows_in_cross_validation():
    X, Y, _ = make_data()
    counts, part = np.arange(len(X)) % 3, np.arange(len(X)) % 2

    def fit(rows, container, weights=None):
        folds = [(np.flatnonzero(part[rows] != k), np.flatnonzero(part[rows] == k)) for k in (0, 1)]
        return MultiTaskLassoCV(alphas=5, cv=folds).fit(container(X[rows]), Y[rows], weights)

    weighted = fit(np.arange(len(X)), sparse.csr_array, counts)
    repeated = fit(np.repeat(np.arange(len(X)), counts), np.asarray)
    for name in ("alphas_", "mse_path_", "coef_"):
        assert_allclose(getattr(weighted, name), getattr(repeated, name), rtol=1e-6, atol=1e-9)
    centred = np.repeat(X, counts, axis=0) - np.average(X, axis=0, weights=counts)
    pulls = np.linalg.norm(centred.T @ np.repeat(Y, counts, axis=0), axis=1)
    assert_allclose(weighted.alphas_[0], pulls.max() / counts.sum())


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_offsets_units_and_constant_columns_change_nothing(container):
    X, Y, _ = make_data()
    plain = MultiTaskLasso(0.1).fit(X, Y).coef_
    padded = np.column_stack([X + 1e6, np.full((len(X), 3), [0, 0.1, 1e6 + 0.1])])
    coef = MultiTaskLasso(1e-7).fit(container(padded), 1e-6 * Y).coef_
    assert_allclose(1e6 * coef[:, :-3], plain, atol=1e-7)
    assert not coef[:, -3:].any()


def test_float32_and_constant_targets():
    X, Y, _ = make_data()
    X, Y = X.astype(np.float32), Y.astype(np.float32)
    model = MultiTaskLasso(0.1, tol=1e-10).fit(X, Y)
    assert model.coef_.dtype == model.intercept_.dtype == np.float32
    assert_allclose(model.coef_, MultiTaskLasso(0.1).fit(X.astype(float), Y).coef_, atol=1e-6)
    assert not model.fit(X, np.full_like(Y, 0.1)).coef_.any()


@pytest.mark.parametrize("alpha", [0, 1e-9, 1.0])
def test_nearly_dependent_columns(alpha):
    """Rotating one target into several changes no objective."""
    rng = np.random.default_rng(0)
    start, duration = 1.7e9 + rng.uniform(0, 3e8, 200), rng.uniform(0, 60, 200)
    X, y = np.column_stack([start, start + duration]), duration + rng.normal(size=200)
    model = MultiTaskLasso(alpha).fit(X, np.outer(y, [0.6, 0.8]))
    assert_allclose(model.objective_, Lasso(alpha).fit(X, y).objective_, rtol=1e-5)
    assert model.objective_ < 0.6 + 2 * alpha


def test_without_a_penalty_the_solution_is_the_shortest():
    X, Y, _ = make_data(10, 25)
    assert_allclose(MultiTaskLasso(0).fit(X, Y).coef_, Ridge(0).fit(X, Y).coef_, atol=1e-8)


def test_a_warm_start_gives_the_cold_model():
    X, Y, _ = make_data()
    model = MultiTaskLasso(0.5, warm_start=True).fit(X, Y)
    assert_optimal(model.set_params(alpha=0.05).fit(X, Y), X, Y)
    assert_optimal(model.fit(X, Y[:, :2]), X, Y[:, :2])


@pytest.mark.parametrize("l1_ratio", [0, 1])
def test_memory_does_not_grow_with_the_square_of_the_targets(l1_ratio):
    X, Y, _ = make_data(100, 30, 400)
    tracemalloc.start()
    try:
        enet_path(X, Y, alphas=[1, 0.1], l1_ratio=l1_ratio, penalty_weights=np.arange(30.0))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 30 * Y.nbytes


@pytest.mark.parametrize("model", [MultiTaskElasticNet(), MultiTaskLassoCV()])
def test_a_vector_of_targets_is_refused(model):
    X, Y, _ = make_data()
    with pytest.raises(ValueError, match=f"mono-task outputs, use {type(model).__name__[9:]}$"):
        model.fit(X, Y[:, 0])

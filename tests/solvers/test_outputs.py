"""Targets and classes that are solved together get what each would get alone."""

import re
import warnings

import numpy as np
import pytest
import truth
from callback_cases import Recorder, needs_callbacks
from exact_truth import Objective
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from sklearn_cd import ElasticNet, Lasso, LinearSVC, Ridge
from sklearn_cd._solvers.outputs import choice

containers = pytest.mark.parametrize("container", [np.asarray, np.asfortranarray, sparse.csr_array])
intercepts = pytest.mark.parametrize("fit_intercept", [True, False])


def make(n_samples, n_features, n_targets, noise=1.0):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((n_samples, n_features)) + rng.standard_normal((n_samples, 1)) + 1
    coef = rng.standard_normal((n_features, n_targets)) * (
        rng.random((n_features, n_targets)) < 0.3
    )
    Y = X @ coef + noise * rng.standard_normal((n_samples, n_targets)) + 5
    return X, Y, rng.uniform(0.2, 3, n_samples)


def ridge_truth(X, Y, weights, alphas, factors=1.0, fit_intercept=True):
    """Return the shortest coefficients, the intercepts and the objectives, by least squares."""
    means, centres = (np.average(each, 0, weights) * fit_intercept for each in (X, Y))
    A, B = (np.sqrt(weights)[:, None] * each for each in (X - means, Y - centres))
    coef, objectives = [], []
    for target, alpha in zip(B.T, np.broadcast_to(alphas, len(B.T)), strict=True):
        stacked = np.r_[A, np.sqrt(alpha * factors) * np.eye(X.shape[1])]
        padded = np.r_[target, np.zeros(X.shape[1])]
        coef.append(np.linalg.lstsq(stacked, padded, rcond=1e-11)[0])
        objectives.append(np.square(stacked @ coef[-1] - padded).sum())
    return np.array(coef), centres - np.array(coef) @ means, np.array(objectives)


def assert_is_ridge(model, X, Y, weights, route):
    factors = 1.0 if model.penalty_weights is None else model.penalty_weights
    dense = X.toarray() if sparse.issparse(X) else X
    coef, intercept, best = ridge_truth(
        dense, Y, weights, model.alpha, factors, model.fit_intercept
    )
    model.fit(X, Y, weights)
    assert route in model.route_
    assert "newton" not in model.route_
    assert model.converged_
    assert_allclose(model.coef_, coef, atol=1e-8)
    assert_allclose(model.intercept_, intercept, atol=1e-8)
    assert_allclose(model.objective_, best, rtol=1e-9, atol=1e-18)


@containers
@intercepts
@pytest.mark.parametrize("alpha", [0, 2.0, np.tile([1, 9.0], 12), np.geomspace(1e-2, 1e3, 24)])
@pytest.mark.parametrize(
    ("shape", "route"), [((90, 12), "normal-equations"), ((15, 40), "row-kernel")]
)
def test_ridge_has_its_closed_form(shape, route, alpha, fit_intercept, container):
    X, Y, weights = make(*shape, 24)
    assert_is_ridge(Ridge(alpha, fit_intercept=fit_intercept), container(X), Y, weights, route)


@pytest.mark.parametrize(
    ("shape", "route"), [((90, 12), "normal-equations"), ((15, 40), "row-kernel")]
)
def test_penalty_weights_empty_columns_and_constant_targets(shape, route):
    X, Y, weights = make(*shape, 10)
    X[:, 3], X[:, 4], Y[:, 2] = 0, 7, 0.1
    model = Ridge(penalty_weights=np.geomspace(0.1, 10, shape[1]))
    assert_is_ridge(model, X, Y, weights, route)
    assert not model.coef_[2].any()
    assert not model.coef_[:, 3:5].any()


@containers
def test_dependent_columns_get_the_shortest_solution(container):
    X, Y, weights = make(200, 6, 10)
    X = np.c_[X, 2 * X[:, 0], np.eye(4)[np.arange(200) % 4], np.zeros(200)]
    assert_is_ridge(Ridge(0), container(X), Y, weights, "shortest-solution")


def test_only_the_targets_that_are_fitted_exactly_are_refined():
    X, Y, weights = make(200, 6, 10)
    Y[:, ::3] = make(200, 6, 10, noise=1e-5)[1][:, ::3]
    model = Ridge(0)
    assert_is_ridge(model, X, Y, weights, "refinement")
    assert_array_equal(model.n_iter_ > 1, np.arange(10) % 3 == 0)
    assert_array_equal(np.bincount(model.history_["problem"]), model.n_iter_)


def test_columns_that_a_gram_matrix_cannot_resolve_go_to_the_single_driver():
    X, Y, _ = make(200, 3, 4)
    hidden = Y[:, 0] - X.sum(axis=1)
    model = Ridge(0).fit(np.c_[X, X[:, 0] + 1e-9 * hidden], Y)
    assert "newton" in model.route_
    assert model.converged_
    assert model.objective_[0] < 1e-6


@pytest.mark.parametrize("model", [Ridge(0), Ridge(1e-12), Lasso(1e-9), ElasticNet(1e-5)], ids=str)
@pytest.mark.parametrize("digits", [3, 5, 7, 11])
def test_shared_gaps_hold_at_any_condition_number(model, digits):
    rng = np.random.default_rng(digits)
    left, right = (np.linalg.qr(rng.standard_normal((rows, 4)))[0] for rows in (60, 4))
    X = (left * np.geomspace(1, 10.0**-digits, 4) @ right + 0.1) * 10 ** rng.uniform(-3, 3, 4)
    Y = left @ rng.standard_normal((4, 2)) + rng.normal(0, [0.1, 1e-4], (60, 2))
    fit = clone(model).fit(X, Y)
    best = np.array([Objective(model, X, y).best() for y in Y.T])
    assert (fit.objective_ - fit.dual_gap_ <= best * (1 + 1e-7)).all()
    assert (fit.objective_ <= best * (1 + 1e-4)).all()  # `best` is attained, but may be too high
    assert_allclose(fit.objective_, truth.objective(fit, X, Y), rtol=1e-3)


NETS = [
    Lasso(0.05),
    ElasticNet(0.05, fit_intercept=False),
    Lasso(0.05, positive=True),
    ElasticNet(0.02, bounds=(-0.3, 0.5)),
    Ridge(positive=True),
]


@containers
@pytest.mark.parametrize("shape", [(90, 12), (15, 40)], ids=str)
@pytest.mark.parametrize("model", NETS, ids=str)
def test_elastic_nets_agree_with_their_targets_alone(model, shape, container):
    X, Y, weights = make(*shape, 5)
    together = clone(model).fit(container(X), Y, weights)
    alone = [clone(model).set_params(tol=1e-12).fit(X, y, weights) for y in Y.T]
    assert together.route_ == ("gram-descent",)
    assert truth.violation(together, X, Y, weights) < 1e-9
    assert_allclose(together.objective_, [each.objective_ for each in alone], rtol=1e-10)


@pytest.mark.parametrize("tol", [0.3, 1e-2, 1e-4])
def test_the_shared_gap_bounds_the_error(tol):
    X, Y, _ = make(400, 150, 6)
    best = np.array([Lasso(0.01, tol=1e-12).fit(X, y).objective_ for y in Y.T])
    model = Lasso(0.01, tol=tol).fit(X, Y)
    values = np.mean((model.predict(X) - Y) ** 2, 0) / 2 + 0.01 * np.abs(model.coef_).sum(axis=1)
    assert_allclose(model.objective_, values, rtol=1e-10)
    assert (values - best <= model.dual_gap_ + 1e-13).all()
    assert (model.dual_gap_ <= tol * values).all()


def test_a_faint_l1_term_is_not_certified_from_the_gram_matrix():
    X, Y, weights = make(90, 12, 3)
    model = Lasso(1e-14).fit(X, Y, weights)
    assert model.route_ != ("gram-descent",)
    assert_allclose(model.coef_, ridge_truth(X, Y, weights, 0)[0], atol=1e-8)


@pytest.mark.parametrize("model", [Ridge(), Lasso(0.05)], ids=str)
def test_the_reported_solver_repeats_the_fit(model):
    X, Y, _ = make(300, 120, 9)
    chosen = clone(model).fit(X, Y)
    again = clone(model).set_params(solver=chosen.solver_).fit(X, Y)
    assert again.route_ == chosen.route_
    assert_array_equal(again.coef_, chosen.coef_)


def test_a_warm_start_saves_updates_and_a_bad_one_does_no_harm():
    X, Y, _ = make(300, 120, 4)
    model = Lasso(0.01, warm_start=True).fit(X, Y)
    coef, cold = model.coef_, model.history_["n_updates"].sum()
    assert model.fit(X, Y).history_["n_updates"].sum() < cold / 2
    model.coef_ = np.full_like(coef, 1e200)
    assert_allclose(model.fit(X, Y).coef_, coef, atol=1e-5)


def test_max_iter_is_kept_and_warned_of():
    X, Y, _ = make(300, 120, 3)
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        model = Lasso(1e-14, max_iter=1, tol=0, solver="cyclic").fit(X, Y)
    assert model.n_iter_ == [1, 1, 1]
    assert_array_equal(Ridge(0, max_iter=1).fit(X, Y).n_iter_, 1)


def test_the_bar_moves_from_batch_to_batch(capsys):
    X, Y, _ = make(60, 50, 3000)
    Lasso(5.0, verbose=1).fit(X, Y)
    text = capsys.readouterr().out
    shown = [int(found) for found in re.findall(r"(\d+)%", text)]
    assert len(set(shown)) > 2
    assert shown == sorted(shown)
    assert "100% 3000/3000" in text


@needs_callbacks
def test_a_callback_sees_all_targets_and_can_stop_them():
    X, Y, _ = make(200, 6, 10, noise=1e-5)
    model = Ridge(0).set_callbacks(stopper := Recorder(limit=1)).fit(X, Y)
    assert_array_equal(model.n_iter_, 1)
    assert_array_equal(stopper.models[0].coef_, model.coef_)


@pytest.mark.parametrize("offset", [0, 1e4])
def test_float32_targets_lose_nothing_beside_float64_features(offset):
    X, Y, weights = make(90, 12, 20)
    Y = (Y + offset).astype(np.float32)
    expected = ridge_truth(X, Y.astype(float), weights, 1.0)[0]
    assert_allclose(Ridge().fit(X, Y, weights).coef_, expected, atol=1e-10)


def ridge_objectives(model, X, Y, weights):
    coef = np.atleast_2d(model.coef_).astype(float)
    errors = X.astype(float) @ coef.T + model.intercept_ - Y.reshape(len(Y), -1)
    return weights @ errors**2 + model.alpha * np.square(coef).sum(axis=1)


@intercepts
@pytest.mark.parametrize(("n_targets", "noise"), [(1, 10), (40, 10), (40, 1e-3)])
def test_single_precision_keeps_a_true_gap(n_targets, noise, fit_intercept):
    X, Y, weights = make(9000, 650, n_targets, noise)
    X, Y = X.astype(np.float32), Y.astype(np.float32)
    model = Ridge(1e-3, fit_intercept=fit_intercept).fit(X, Y, weights)
    best = Ridge(1e-3, fit_intercept=fit_intercept).fit(X.astype(float), Y, weights).objective_
    assert "single-precision" in model.route_
    assert (np.abs(model.objective_ - best) <= model.dual_gap_ + 1e-10 * best).all()
    assert (model.dual_gap_ <= model.tol * best).all()
    allowed = 1e-6 if noise > 1 else model.tol  # rounding a near-exact model costs more
    assert_allclose(ridge_objectives(model, X, Y, weights), best, rtol=allowed)


def test_a_direction_that_single_precision_loses_is_found_in_double():
    X, Y, _ = make(9000, 650, 12)
    X[:, 1] = X[:, 0] + 2e-4 * (hidden := np.random.default_rng(1).standard_normal(len(X)))
    X, Y = X.astype(np.float32), (Y + 30 * hidden[:, None]).astype(np.float32)
    best = Ridge(0).fit(X.astype(float), Y).objective_
    assert_allclose(Ridge(0).fit(X, Y).objective_, best, rtol=1e-6)


def sparse_case(n_samples, n_features, n_targets):
    rng = np.random.default_rng(0)
    columns = rng.integers(n_features, size=20 * n_samples)
    X = sparse.csr_array((rng.random(len(columns)), (np.arange(len(columns)) // 20, columns)))
    Y = X @ rng.standard_normal((X.shape[1], n_targets)) + rng.normal(3, 1, (n_samples, n_targets))
    return X, Y, rng.uniform(0.2, 3, n_samples)


@intercepts
@pytest.mark.parametrize("shape", [(3000, 1800), (1800, 3000)], ids=str)
def test_sparse_targets_share_conjugate_gradients(shape, fit_intercept):
    X, Y, weights = sparse_case(*shape, 5)
    factors = np.linspace(0.5, 2, X.shape[1])
    model = Ridge(np.arange(1.0, 6), fit_intercept=fit_intercept, penalty_weights=factors)
    errors = model.set_params(tol=1e-10).fit(X, Y, weights).predict(X) - Y
    pulls = model.coef_.T * factors[:, None] * model.alpha
    assert model.route_ == ("shared-conjugate-gradients",)
    assert_allclose(X.T @ (weights[:, None] * errors), -pulls, atol=1e-4)
    assert_allclose(weights @ errors * fit_intercept, 0, atol=1e-9)
    best = weights @ errors**2 + (pulls * model.coef_.T).sum(axis=0)
    assert_allclose(model.objective_, best, rtol=1e-12)
    model.set_params(tol=0.1).fit(X, Y, weights)
    assert (model.objective_ - best <= model.dual_gap_ + 1e-13 * best).all()


def fixed_effects(n_samples=4000, n_levels=500):
    rng = np.random.default_rng(0)
    columns = (rng.integers(n_levels, size=(n_samples, 2)) + np.array([0, n_levels])).ravel()
    X = sparse.csr_array((np.ones(len(columns)), (np.arange(len(columns)) // 2, columns)))
    return X, X @ rng.standard_normal(X.shape[1]), rng.standard_normal(n_samples)


@intercepts
@pytest.mark.parametrize("noise", [1, 1e-6, 0])
def test_collinear_sparse_columns_need_no_factorisation(noise, fit_intercept):
    X, scores, errors = fixed_effects()
    y = scores + noise * errors
    model = Ridge(0, fit_intercept=fit_intercept).fit(X, y)
    assert model.route_ == ("shared-conjugate-gradients",)
    assert_allclose(X.T @ (model.predict(X) - y), 0, atol=1e-11)
    # The shortest solution has no part along the columns' dependences.
    first, second = model.coef_.reshape(2, -1).sum(axis=1)
    assert_allclose([first - second, first * fit_intercept], 0, atol=1e-9)


@pytest.mark.parametrize("size", [1e-6, 1e-10, 1e-13])
def test_conjugate_gradients_do_not_pass_over_a_nearly_dependent_column(size, monkeypatch):
    monkeypatch.setattr(choice, "_direct_cost", lambda targets: np.inf)  # as for a large X
    X, scores, errors = fixed_effects(300, 20)
    hidden = np.where(np.arange(300) < 5, 3.0, 0.0)[:, None]
    y = scores + errors + hidden[:, 0]
    best = Ridge(0).fit(sparse.hstack([X, sparse.csr_array(hidden)], "csr"), y)
    column = sparse.csr_array(X[:, [0]].toarray() + size * hidden)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = Ridge(0).fit(sparse.hstack([X, column], "csr"), y)
    assert best.route_ == model.route_[:1] == ("shared-conjugate-gradients",)
    assert caught or model.objective_ <= best.objective_ * (1 + 1e-3)


def classes(n_samples, n_features, noise):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((n_samples, n_features)) + 1
    centred = (X - 1)[:, :4] + noise * rng.standard_normal((n_samples, 4))
    return X, centred.argmax(axis=1), rng.uniform(0.2, 3, n_samples)


@pytest.mark.parametrize("layout", [np.asarray, np.asfortranarray, np.float32])
@pytest.mark.parametrize("loss", ["hinge", "squared_hinge", "smoothed_hinge"])
def test_classes_against_the_rest_close_their_duality_gaps(loss, layout):
    X, y, weights = classes(500, 60, 0.2)
    X = layout(X)
    model = LinearSVC(loss=loss, class_weight={0: 3}, intercept_scaling=2, C=0.5).fit(X, y, weights)
    assert model.route_ == ("support-vector-sets",)
    assert_allclose(model.objective_, truth.objective(model, X, y, weights), rtol=1e-10)
    assert_allclose(model.coef_, model.dual_coef_ @ X[model.support_], atol=1e-10)
    alone = clone(model).set_params(tol=1e-9).fit(sparse.csr_array(X), y, weights)
    assert (model.objective_ - model.dual_gap_ <= alone.objective_ * (1 + 1e-12)).all()
    assert_allclose(model.objective_, alone.objective_, rtol=1e-6)


def test_classes_with_many_support_vectors_are_finished_alone():
    X, y, _ = classes(3000, 80, 2.0)
    model = LinearSVC(tol=1e-10).fit(X, y)
    assert model.route_[:2] == ("support-vector-sets", "newton")
    assert truth.violation(model, X, y) < 1e-6 * len(y)

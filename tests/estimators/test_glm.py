"""Poisson, gamma and Tweedie models, against optimality conditions and other libraries."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import linear_model, metrics
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from sklearn_cd import GammaRegressor, PoissonRegressor, TweedieRegressor, available_solvers

RNG = np.random.default_rng(0)
X = RNG.standard_normal((200, 6)) * (RNG.random((200, 6)) < 0.6)
WEIGHTS, OFFSET = RNG.integers(0, 4, 200), np.log(RNG.uniform(0.1, 3, 200))
MEANS = np.exp(X @ [0.5, -0.4, 0.3, 0, 0, 0] + OFFSET)
COUNTS = RNG.poisson(MEANS)
TARGETS = {1: COUNTS, 1.5: RNG.gamma(2 * COUNTS, 0.5), 2: RNG.gamma(2, MEANS / 2), 0: MEANS}
MODELS = {
    1: PoissonRegressor(alpha=0.02),
    1.5: TweedieRegressor(power=1.5, alpha=0.02),
    2: GammaRegressor(alpha=0.02),
    0: TweedieRegressor(alpha=0.02),
}
each_power = pytest.mark.parametrize("power", MODELS)


def violation(model, power, X, y, weights=None, offset=0.0):
    """Return the largest miss in the optimality conditions, as a share of the gradient's terms."""
    weights = np.ones(len(y)) if weights is None else weights
    w, scores = model.coef_.astype(float), X @ model.coef_.astype(float) + model.intercept_ + offset
    means = np.exp(scores) if power else scores
    factors = weights / weights.sum() * (means ** (1 - power) if power else 1)
    l1, l2 = model.alpha * model.l1_ratio, model.alpha * (1 - model.l1_ratio)
    gradient = X.T @ (factors * (means - y)) + l2 * w
    misses = np.where(w == 0, np.abs(gradient) - l1, np.abs(gradient + l1 * np.sign(w)))
    intercept = abs(factors @ (means - y)) if model.fit_intercept else 0
    return max(misses.max(), intercept) / (factors @ y)


@each_power
@pytest.mark.parametrize("l1_ratio", [0, 0.5, 1])
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array, sparse.csc_array])
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_optimality_with_weights_and_an_offset(power, l1_ratio, container, fit_intercept):
    model, y = clone(MODELS[power]), TARGETS[power]
    model.set_params(l1_ratio=l1_ratio, fit_intercept=fit_intercept)
    model.fit(container(X), y, WEIGHTS, offset=OFFSET)
    assert violation(model, power, X, y, WEIGHTS, OFFSET) < 1e-8
    means, w = model.predict(container(X), offset=OFFSET), model.coef_
    loss = metrics.mean_tweedie_deviance(y, means, sample_weight=WEIGHTS, power=power) / 2
    penalty = 0.02 * (l1_ratio * np.abs(w).sum() + (1 - l1_ratio) * w @ w / 2)
    assert_allclose(model.objective_, loss + penalty)


@pytest.mark.parametrize("power", [1, 1.5, 2])
@pytest.mark.parametrize("shift", [-2000, 2000])
def test_the_intercept_takes_up_any_constant_offset(power, shift):
    plain = clone(MODELS[power]).fit(X, TARGETS[power], offset=OFFSET)
    moved = clone(plain).fit(X, TARGETS[power], offset=OFFSET + shift)
    assert_allclose(moved.intercept_ + shift, plain.intercept_, atol=1e-6)
    assert_allclose(moved.objective_, plain.objective_)


@pytest.mark.parametrize(("power", "shift"), [(1, 70), (1.5, 140), (2, -70)])
def test_a_huge_null_deviance_does_not_excuse_a_gap(power, shift):
    model, ones = clone(MODELS[power]).set_params(alpha=0), np.ones((len(X), 1))
    best = model.fit(X, TARGETS[power]).objective_
    model.set_params(fit_intercept=False).fit(np.c_[X, ones], TARGETS[power], offset=shift)
    assert_allclose(model.objective_, best, rtol=1e-6)


@each_power
def test_scikit_learns_model_and_score(power):
    ours, y = clone(MODELS[power]), TARGETS[power]
    theirs = linear_model.TweedieRegressor(
        power=power, alpha=0.02, solver="newton-cholesky", tol=1e-12
    ).fit(X, y, WEIGHTS)
    assert_allclose(ours.fit(X, y, WEIGHTS).predict(X), theirs.predict(X), rtol=1e-7)
    assert_allclose(ours.score(X, y), theirs.score(X, y))
    expected = metrics.d2_tweedie_score(y, ours.predict(X), sample_weight=WEIGHTS, power=power)
    assert_allclose(ours.score(X, y, WEIGHTS), expected)
    assert ours.fit(X.astype(np.float32), y).coef_.dtype == np.float32


@pytest.mark.parametrize("power", [1, 1.5, 2])
def test_offsets_agree_with_statsmodels(power):
    sm = pytest.importorskip("statsmodels.api")
    y, family = TARGETS[power], sm.families.Tweedie(sm.families.links.Log(), power)
    family = sm.families.Poisson() if power == 1 else family
    theirs = sm.GLM(y, sm.add_constant(X), family, offset=OFFSET).fit(tol=1e-13)
    ours = clone(MODELS[power]).set_params(alpha=0).fit(X, y, offset=OFFSET)
    assert_allclose(np.r_[ours.intercept_, ours.coef_], theirs.params, atol=1e-6)
    assert_allclose(ours.score(X, y, offset=OFFSET), 1 - theirs.deviance / theirs.null_deviance)


@pytest.mark.parametrize("power", [1, 1.5, 2])
@pytest.mark.parametrize("l1_ratio", [0, 1])
@pytest.mark.parametrize("solver", available_solvers(PoissonRegressor()))
def test_every_solver_gives_the_certified_model(power, l1_ratio, solver):
    model = clone(MODELS[power]).set_params(l1_ratio=l1_ratio)
    best = clone(model).fit(X, TARGETS[power]).objective_
    model.set_params(solver=solver, random_state=0).fit(X, TARGETS[power])
    assert model.objective_ - model.dual_gap_ <= best * (1 + 1e-12)
    assert_allclose(model.objective_, best, rtol=1e-4)


def test_a_solver_that_needs_bounded_curvature_is_refused():
    with pytest.raises(ValueError, match=r"curvature is bounded.*'cyclic'"):
        PoissonRegressor(solver="svrg").fit(X, COUNTS)


@pytest.mark.parametrize("power", [1, 1.5, 2])
@pytest.mark.parametrize("unit", [1e-12, 1e9])
@pytest.mark.parametrize("l1_ratio", [0, 1])
def test_raw_amounts_and_columns(power, unit, l1_ratio):
    y = TARGETS[power] * unit * np.exp(2 * RNG.standard_normal(200))
    model = clone(MODELS[power]).set_params(l1_ratio=l1_ratio, alpha=1e-3 * unit ** (2 - power))
    raw = X * [1, 1e4, 1, 100, 1, 1e-3] + [0, 1e5, 0, 2000, 0, 0]
    assert model.fit(raw, y).converged_
    assert violation(model, power, raw, y) < 1e-4


@pytest.mark.parametrize("l1_ratio", [0, 1])
def test_wide_sparse_counts(l1_ratio):
    wide = sparse.random(1000, 3000, 0.01, format="csr", random_state=0)
    y = np.random.default_rng(0).poisson(np.exp(wide[:, :300] @ np.linspace(-2, 2, 300)))
    model = PoissonRegressor(alpha=1e-3, l1_ratio=l1_ratio).fit(wide, y)
    assert violation(model, 1, wide, y) < 1e-5


def test_equal_columns_without_a_penalty_share_their_coefficient():
    single = PoissonRegressor(alpha=0).fit(X, COUNTS).coef_
    assert_allclose(
        PoissonRegressor(alpha=0).fit(np.c_[X, X], COUNTS).coef_, np.r_[single, single] / 2
    )


def test_bounds_and_penalty_weights():
    factors = np.array([0, 1, 1, 1, 1, np.inf])
    model = PoissonRegressor(penalty_weights=factors, bounds=(0, None)).fit(X, COUNTS)
    assert model.coef_[1] == model.coef_[5] == 0
    assert abs(X[:, 0] @ (model.predict(X) - COUNTS)) < 1e-7


@pytest.mark.parametrize(("power", "value"), [(1, -1), (1.5, -1), (2, 0)])
def test_targets_outside_the_range(power, value):
    with pytest.raises(ValueError, match="out of the valid range"):
        clone(MODELS[power]).fit(X, np.r_[TARGETS[power][1:], value])


@pytest.mark.filterwarnings("ignore:.*targets are all zero")
def test_a_category_without_events_gets_a_mean_of_zero():
    model = PoissonRegressor(alpha=0).fit([[0], [0], [1], [1]], [1, 3, 0, 0])
    assert_allclose(model.predict([[0], [1]]), [2, 0], atol=1e-6)
    assert_allclose(PoissonRegressor().fit(X, 0 * COUNTS).predict(X), 0, atol=1e-100)


@pytest.mark.parametrize(
    ("power", "link"), [(3, "log"), (0, "log"), (1, "identity"), (2, "identity")]
)
def test_other_families_reach_scikit_learns_point_and_say_so(power, link):
    y, both = TARGETS[2] + 3, {"power": power, "link": link, "alpha": 0.01}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = linear_model.TweedieRegressor(**both, tol=1e-12, max_iter=1000).fit(X, y)
    with pytest.warns(ConvergenceWarning, match="cannot be certified"):
        ours = TweedieRegressor(**both).fit(X, y)
    assert_allclose(ours.predict(X), theirs.predict(X), rtol=1e-5)
    assert ours.dual_gap_ == ours.objective_


@each_power
@pytest.mark.parametrize("l1_ratio", [0, 1])
def test_dask_gives_the_same_model_and_score(power, l1_ratio):
    dask, da = pytest.importorskip("dask"), pytest.importorskip("dask.array")
    model, y = clone(MODELS[power]).set_params(l1_ratio=l1_ratio), 1e4 * TARGETS[power]
    expected = clone(model).fit(X, y, WEIGHTS, offset=OFFSET)
    lazy, offset = da.from_array(X, ((90, 0, 1, 109), 6)), da.from_array(OFFSET, 70)
    with dask.config.set(scheduler="synchronous"):
        model.fit(lazy, y, WEIGHTS, offset=offset)
        assert_allclose(model.objective_, expected.objective_, rtol=1e-6)
        assert_allclose(model.predict(lazy, offset).compute(), model.predict(X, OFFSET))
        assert_allclose(model.score(lazy, y, WEIGHTS, offset), model.score(X, y, WEIGHTS, OFFSET))

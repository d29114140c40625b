"""The robust regressors on inputs that are known to be hard."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from robust_truth import assert_optimal, optimum
from scipy import sparse
from sklearn.base import clone

from sklearn_cd import HuberRegressor, LinearSVR, QuantileRegressor

RNG = np.random.default_rng(0)
X = RNG.normal(size=(41, 4))
SLOPES = np.array([2, -1, 0.5, 0])
Y = X @ SLOPES + 1 + 0.3 * RNG.normal(size=len(X))
IS_FIRST = np.arange(len(X)) < 4
LEVELS = RNG.integers(0, 3, X.shape).astype(float)
HARD = {
    "raw scales": (X * [1e-3, 1, 1e3, 10], Y),
    "ties": (LEVELS, np.round(LEVELS[:, 0] + X[:, 0] / 2)),
    "mostly zero": (X, Y * IS_FIRST),
    "mostly exact": (X, X @ SLOPES + 5 * IS_FIRST),
    "copied and constant columns": (np.c_[X, X[:, 0], 0 * Y, 0 * Y + 0.1], Y),
    "wide": (X[:20].T, Y[:4]),
}
#: These do not depend on the units or the origins of X and y.
UNPENALISED = [QuantileRegressor(quantile=0.3, alpha=0), HuberRegressor(alpha=0)]
PENALISED = [
    QuantileRegressor(quantile=0.8, alpha=0.01),
    HuberRegressor(),
    LinearSVR(),
    LinearSVR(epsilon=0.2, loss="squared_epsilon_insensitive"),
]
each_storage = pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])


@pytest.mark.parametrize("case", HARD)
@pytest.mark.parametrize("model", PENALISED, ids=repr)
def test_the_optimum_is_reached(model, case):
    X, y = HARD[case]
    least = optimum(model, X, y)
    for stored in (X, sparse.csr_array(X)):
        assert_optimal(clone(model).fit(stored, y), X, y, least=least, rtol=1e-5)


@each_storage
@pytest.mark.parametrize(
    ("x_unit", "x_origin", "y_unit", "y_origin"),
    [(1e-5, 0, 1, 0), (1e6, 0, 1e-8, 0), (1, 1e6, 1, 0), (1, 0, 1e8, 0), (1, 0, 1, 1e8)],
)
@pytest.mark.parametrize("model", UNPENALISED, ids=repr)
def test_units_and_origins_do_not_matter(model, container, x_unit, x_origin, y_unit, y_origin):
    moved = clone(model).fit(container(X * x_unit + x_origin), Y * y_unit + y_origin)
    assert_allclose(moved.coef_ * x_unit / y_unit, clone(model).fit(X, Y).coef_, atol=1e-6)


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_svr_follows_the_unit_of_y(unit):
    scaled = LinearSVR(C=unit, epsilon=0.1 * unit).fit(X, Y * unit)
    assert_allclose(scaled.coef_ / unit, LinearSVR(epsilon=0.1).fit(X, Y).coef_, atol=1e-7)


@pytest.mark.parametrize("value", [0.0, 1e6 + 0.1])
@pytest.mark.parametrize("model", [*UNPENALISED, *PENALISED[:2]], ids=repr)
def test_a_constant_target_goes_into_the_intercept(model, value):
    model = clone(model).fit(X, np.full(len(X), value))
    assert_array_equal(model.coef_, 0)
    assert model.intercept_ == value


def test_targets_inside_the_tube_cost_nothing():
    model = LinearSVR(epsilon=abs(Y).max()).fit(X, Y)
    assert model.objective_ == 0
    assert_array_equal(model.predict(X), 0)


@each_storage
@pytest.mark.parametrize("model", [*UNPENALISED, LinearSVR(C=100)], ids=repr)
def test_an_exact_fit_is_found(model, container):
    assert_allclose(clone(model).fit(container(X), X @ SLOPES + 1).coef_, SLOPES, atol=1e-7)


@pytest.mark.parametrize("model", [*UNPENALISED, LinearSVR()], ids=repr)
def test_the_size_of_an_outlier_does_not_matter(model):
    near, far = (clone(model).fit(X, np.where(IS_FIRST, code, Y)) for code in (99, 999999999))
    assert_allclose(far.coef_, near.coef_, atol=1e-4)


def test_huber_marks_the_outliers_even_without_weight():
    rows = np.arange(len(X))
    model = HuberRegressor(epsilon=3).fit(X, Y + 50 * (rows < 2), sample_weight=rows > 0)
    assert_array_equal(model.outliers_, rows < 2)


@pytest.mark.parametrize("model", [*UNPENALISED, *PENALISED], ids=repr)
def test_very_uneven_weights(model):
    weights = 10 ** np.random.default_rng(1).uniform(-3, 3, len(X))
    assert_optimal(clone(model).fit(X, Y, weights), X, Y, weights, rtol=1e-5)


@pytest.mark.parametrize("model", UNPENALISED, ids=repr)
def test_nearly_dependent_columns_are_all_used(model):
    x = np.linspace(0, 1, len(X))
    powers, y = x[:, None] ** np.arange(1, 13), np.sin(9 * x) + 0.01 * Y
    basis = np.linalg.qr(powers)[0]
    least = optimum(model, basis, 1e3 * y) / 1e3
    model = clone(model).fit(powers, y)
    assert model.objective_ == pytest.approx(least, rel=1e-5)
    assert model.objective_ - model.dual_gap_ <= least * (1 + 1e-6)

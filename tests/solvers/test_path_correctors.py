"""The parts that follow a path, held to plain NumPy, and shown to need no other solver."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from path_cases import make_data, violation
from scipy import sparse, special

from sklearn_cd import LassoCV, LogisticRegressionCV, enet_path, logistic_path
from sklearn_cd._matrix.build import Centring, build_design
from sklearn_cd._matrix.column_cache import ColumnCache
from sklearn_cd._problems.penalties.elastic_net import ElasticNetPenalty
from sklearn_cd._solvers import driver
from sklearn_cd._solvers.quadratic.active_set import Quadratic


@pytest.mark.parametrize("is_centred", [False, True])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("container", [np.asarray, np.asfortranarray, sparse.csr_array])
def test_a_gram_matrix_grows_with_its_cache(container, dtype, is_centred):
    X = make_data((600, 40), density=0.3)[0].astype(dtype)
    weights = np.linspace(1, 2, 600)
    design = build_design(container(X), weights, 2.0, Centring.NONE).design
    cache, gram, order = ColumnCache(600), np.full((50, 50), np.nan), []
    for columns in (np.arange(0, 40, 3), np.array([1]), np.array([2, 5, 38, 40])):
        n_known, order = len(order), [*order, *columns]
        cache.extend(design.take_columns(columns).columns)
        size = len(order)
        cache.fill_gram(weights, np.arange(size), is_centred, gram[:size, :size], n_known)
    A = np.column_stack([X, np.full(600, 2.0)])[:, order]
    factors, products = np.arange(3.0 * size).reshape(3, size), np.zeros((3, 600))
    cache.add_products(factors, products)
    assert_allclose(products, factors @ A.T)
    A -= is_centred * np.average(A, axis=0, weights=weights)
    assert_allclose(gram[:size, :size], A.T @ (weights[:, None] * A), atol=1e-8)


@pytest.mark.parametrize("bounds", [(-np.inf, np.inf), (0, np.inf), (-0.2, 0.1), (0.01, 1)])
@pytest.mark.parametrize("l1_ratio", [1, 0.9])
def test_a_singular_quadratic_is_solved_again_and_again(l1_ratio, bounds):
    X, y = make_data((40, 90))
    X[:, 1], X[:, 2], X[:, 3] = X[:, 0], -X[:, 0], 0
    quadratic, ones = Quadratic(X.T @ X), np.ones(90)
    quadratic.restart(-X.T @ y, np.clip(0 * ones, *bounds))
    limits = (bounds[0] * ones, bounds[1] * ones)
    for size in (30, 20, 3, 2, 0.01, 0.009, 5):
        penalty = ElasticNetPenalty(
            size * l1_ratio * ones, size * (1 - l1_ratio) * ones, 1, *limits
        )
        quadratic.minimise(penalty, 1e-10)
        gradient = X.T @ (X @ quadratic.x - y)
        assert violation(quadratic.x, gradient, size, l1_ratio, bounds=bounds) < 1e-7


def terms_without_free_features(n_features):
    weights, lower = np.resize([1, 0.5, 2.0], n_features), np.resize([-np.inf, 0, -0.2], n_features)
    weights[2] = np.inf
    return {"penalty_weights": weights, "bounds": (lower, 0.8)}


CASES = [
    ((60, 900), 1.0, np.asarray),
    ((3000, 110), 1.0, np.asfortranarray),
    ((500, 2000), 0.03, sparse.csr_array),
    ((400, 150), 0.6, sparse.csc_array),
]


@pytest.mark.parametrize("n_points", [3, 25])
@pytest.mark.parametrize(("l1_ratio", "has_terms"), [(1, False), (1, True), (0.6, False)])
@pytest.mark.parametrize(("shape", "density", "container"), CASES)
class TestCorrectorsAlone:
    @pytest.fixture(autouse=True)
    def no_other_solver(self, monkeypatch):
        monkeypatch.delattr(driver, "solve")

    def test_least_squares(self, shape, density, container, l1_ratio, has_terms, n_points):
        X, y = make_data(shape, density=density)
        terms = terms_without_free_features(shape[1]) if has_terms else {}
        alphas, coefs, _ = enet_path(
            container(X), y, l1_ratio=l1_ratio, alphas=n_points, eps=0.2, tol=1e-8, **terms
        )
        for alpha, coef in zip(alphas, coefs.T, strict=True):
            assert violation(coef, X.T @ (X @ coef - y) / len(y), alpha, l1_ratio, **terms) < 1e-6

    def test_log_loss(self, shape, density, container, l1_ratio, has_terms, n_points):
        X, y = make_data(shape, 2, density)
        terms = terms_without_free_features(shape[1]) if has_terms else {}
        terms["sample_weight"] = weights = 1.0 + np.arange(len(y)) % 2
        pulls = X.T @ (weights * (y - np.average(y, weights=weights)))
        grid = np.geomspace(0.01, 8, n_points) / np.abs(pulls).max()
        Cs, coefs, intercepts, _ = logistic_path(
            container(X), y, Cs=grid, l1_ratio=l1_ratio, tol=1e-8, **terms
        )
        del terms["sample_weight"]
        for C, coef, intercept in zip(Cs, coefs[0].T, intercepts[0], strict=True):
            slopes = weights * (special.expit(X @ coef + intercept) - y)
            assert abs(slopes.sum()) < 1e-7 * len(y)
            assert violation(coef, X.T @ slopes, 1 / C, l1_ratio, **terms) < 1e-6


@pytest.mark.parametrize("shape", [(200, 10), (2000, 30)])
@pytest.mark.parametrize("n_points", [6, 40])
def test_a_narrow_l2_path_needs_no_other_solver(monkeypatch, shape, n_points):
    monkeypatch.delattr(driver, "solve")
    X, y = make_data(shape, 2)
    X[:, 1], X[:, 2] = X[:, 0], 0
    Cs, coefs, intercepts, gaps = logistic_path(X, y, Cs=n_points, tol=1e-12)
    for C, coef, intercept, gap in zip(Cs, coefs[0].T, intercepts[0], gaps, strict=True):
        slopes = special.expit(X @ coef + intercept) - y
        assert abs(slopes.sum()) < 1e-5 * len(y)
        assert C * ((X.T @ slopes + coef / C) ** 2).sum() < 1e-8 * len(y)
        assert gap < 1e-12


@pytest.mark.parametrize("n_jobs", [None, 2])
@pytest.mark.parametrize(
    ("kind", "shape", "methods"),
    [
        (LassoCV, (6000, 10), ("gram-reduction", "active-set-path")),
        (LassoCV, (60, 900), ("strong-rule-screening", "active-set-path")),
        (LogisticRegressionCV, (200, 10), ("newton-path", "newton")),
    ],
)
def test_a_search_reports_its_paths_and_then_its_final_fit(kind, shape, methods, n_jobs):
    X, y = make_data(shape) if kind is LassoCV else make_data(shape, 2)
    route = kind(cv=2, n_jobs=n_jobs).fit(X, y).route_
    assert route[:3] == ("warm-starts", *methods)
    assert len(route) > 3

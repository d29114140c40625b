"""The design's products against plain NumPy, in every storage and on several threads."""

import multiprocessing
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.special import expit
from threadpoolctl import threadpool_limits

from sklearn_cd._kernels.sampling import heavy_rows, sampled_weights
from sklearn_cd._matrix.build import Centring, build_design
from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._problems.losses import LogisticLoss

LAYOUTS = {
    "C": np.ascontiguousarray,
    "F": np.asfortranarray,
    "float32": lambda X: X.astype(np.float32),
    "offset": lambda X: X + 1e5,
    "csr": sparse.csr_array,
    "csc": lambda X: sparse.csc_array(X, dtype=np.float32),
}


def make(shape, layout="C", units=1.0):
    """Return a design, its columns' squared norms, and the matrix that it stands for."""
    rng = np.random.default_rng(0)
    X = rng.integers(-8, 12, shape) * (rng.random(shape) < 0.4) * units
    X[0], X[:, -1] = 0, 0
    X = LAYOUTS[layout](X)
    design, squares = build_design(X, np.ones(shape[0]), 2.0, Centring.FOR_ACCURACY)
    dense = X.toarray() if sparse.issparse(X) else X
    return design, squares, np.column_stack([dense - design.shift, np.full(shape[0], 2.0)])


def assert_near(found, expected, tol=1e-11):
    assert_allclose(found, expected, atol=tol * np.abs(expected).max())


@pytest.mark.parametrize("n_threads", [1, 3])
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("shape", [(3, 2), (9, 13), (20_001, 27), (2_502, 131)], ids=str)
def test_products_are_those_of_the_matrix(shape, layout, n_threads):
    rng = np.random.default_rng(1)
    weights = rng.random(shape[0]) * (np.arange(shape[0]) % 3 > 0)
    with threadpool_limits(n_threads):
        whole, _, matrix = make(shape, layout)
        chosen = np.arange(shape[1] % 2, shape[1] + 1, 2)
        for design, A in (whole, matrix), (whole.take_columns(chosen), matrix[:, chosen]):
            for width in 1, 2, 3, 10:
                coef, values = (rng.standard_normal((size, width)) for size in A.shape[::-1])
                assert_near(design.matvec(coef), A @ coef)
                assert_near(design.rmatvec(values), A.T @ values)
            gram, v = A.T @ (weights[:, None] * A), coef[:, :1].copy()
            assert_near(design.gram(weights), gram)
            assert_near(design.gram(weights, rough=True), gram, 1e-5)
            assert_near(design.normal_product(weights, v), gram @ v)
            assert_near(np.array(design.moments(weights)), [weights @ A, gram.diagonal()])
            assert_near(design.leverages(np.ones(len(v))), np.square(A).sum(axis=1))


@pytest.mark.parametrize("layout", ["C", "F", "offset"])
@pytest.mark.parametrize("width", [1, 2, 10])
def test_rounded_products_have_four_digits_in_any_units(layout, width):
    rng = np.random.default_rng(1)
    units = np.geomspace(1e-60, 1e60, 101) if layout != "offset" else 1.0
    design, squares, A = make((3_001, 101), layout, units)
    rounded, norms = design.rounded(squares), np.sqrt(np.where(squares > 0, squares, 1))[:, None]
    coef = 1e50 * rng.standard_normal((102, width)) / norms
    values, weights = 1e-50 * rng.standard_normal((3_001, width)), rng.random(3_001)
    assert_near(rounded.matvec(coef), A @ coef, 1e-4)
    assert_near(rounded.rmatvec(values) / norms, A.T @ values / norms, 1e-4)
    assert_near(rounded.leverages, design.leverages(squares), 1e-5)
    expected = A.T @ (weights[:, None] * (A @ coef[:, :1]))
    assert_near(rounded.normal_product(weights, coef[:, :1]) / norms, expected / norms, 1e-4)


def test_a_step_brings_the_gradient_at_its_end():
    rng = np.random.default_rng(1)
    design, _, A = make((10_003, 61))
    signs, weights = rng.choice([-1.0, 1.0], len(A)), rng.random(len(A)) + 0.5
    start, target = 0.05 * rng.standard_normal((2, 62, 1))
    point = LossEvaluation(design, LogisticLoss(signs, weights), start, A @ start)
    end = point.towards(target).at(1.0)
    margins = signs * (A @ target)[:, 0]
    assert end.row_sums is not None
    assert_allclose(end.value, weights @ np.logaddexp(0, -margins))
    assert_near(end.gradient[:, 0], -A.T @ (weights * signs * expit(-margins)))


def test_a_sample_keeps_the_heavy_rows_and_the_total():
    weights = np.random.default_rng(0).exponential(size=50_000) ** 3
    sampled = sampled_weights(weights, np.ones_like(weights), 4_000)
    assert 3_000 < np.count_nonzero(sampled) < 4_500
    assert_array_equal(sampled[weights > 300], weights[weights > 300])
    assert_allclose(sampled.sum(), weights.sum(), rtol=0.05)


def test_the_rows_left_out_are_the_lightest_and_within_the_share():
    weights = np.random.default_rng(0).exponential(size=5_000) ** 3
    is_kept = heavy_rows(weights, np.ones_like(weights), 0.02) > 0
    assert 0.005 * weights.sum() < weights[~is_kept].sum() <= 0.02 * weights.sum()
    assert weights[~is_kept].max() < weights[is_kept].min()


def shared_product():
    with threadpool_limits(2, "openmp"):  # each thread has its own limit on OpenMP
        design, _, A = make((20_001, 27))
        return [design.rmatvec(A[:, :1].copy()) for _ in range(20)]


def test_callers_that_compete_for_the_threads_get_the_same_bits():
    with threadpool_limits(2), ThreadPoolExecutor(3) as pool:
        alone = shared_product()
        for future in [pool.submit(shared_product) for _ in range(3)]:
            assert_array_equal(future.result(), alone)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_forked_child_starts_threads_of_its_own():
    with threadpool_limits(2), warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # Python 3.12 advises against fork
        in_parent = shared_product()
        with multiprocessing.get_context("fork").Pool(1) as pool:
            assert_array_equal(pool.apply_async(shared_product).get(timeout=120), in_parent)

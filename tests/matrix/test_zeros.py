"""A dense X that is mostly zeros is fitted as a sparse one, and nothing else changes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone

from sklearn_cd import HuberRegressor, Lasso, LinearRegression, LinearSVC, LogisticRegression, Ridge

RNG = np.random.default_rng(0)
#: Two one-hot factors and a number, with an empty row.
X = np.c_[np.eye(40)[RNG.integers(40, size=(1300, 2))].reshape(1300, -1), RNG.normal(size=1300)]
X[0] = 0
SCORES = X @ RNG.normal(size=X.shape[1]) + RNG.normal(size=len(X))
LABELS = np.digitize(SCORES, [-1, 1])


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(("order", "storage"), [("C", sparse.csr_array), ("F", sparse.csc_array)])
@pytest.mark.parametrize(
    "model", [Ridge(), Lasso(1e-3), LogisticRegression(l1_ratio=1), LinearSVC()], ids=repr
)
def test_it_gives_the_bits_of_sparse_input(model, order, storage, dtype):
    dense = np.array(X, dtype, order=order)
    dense.flags.writeable = False
    found, expected = (clone(model).fit(each, LABELS) for each in (dense, storage(dense)))
    assert_array_equal(found.coef_, expected.coef_)


def test_least_squares_keeps_its_shortest_solution_and_its_rank():
    table, y = X[1:], SCORES[1:]
    model, centred = LinearRegression().fit(table, y), table - table.mean(axis=0)
    coef, _, rank, singular = np.linalg.lstsq(centred, y - y.mean(), rcond=1e-10)
    assert_allclose(model.coef_, coef, atol=1e-9)
    assert_allclose(model.singular_, singular, atol=1e-9)
    assert model.rank_ == rank


def test_full_rows_between_the_sampled_ones_keep_it_dense():
    table = np.zeros((96, 1100))
    table[1::3] = RNG.normal(size=(32, 1100))
    y = table[:, 0]
    expected = table.T @ np.linalg.solve(table @ table.T + np.eye(len(y)), y)
    assert_allclose(Ridge(fit_intercept=False).fit(table, y).coef_, expected, atol=1e-12)


@pytest.mark.parametrize(("value", "name"), [(np.nan, "NaN"), (np.inf, "infinity")])
def test_values_that_are_not_finite_are_still_refused(value, name):
    table = X.copy()
    table[7, 3] = value
    with pytest.raises(ValueError, match=name):
        Ridge().fit(table, SCORES)


def test_a_tall_sparse_huber_fit_stays_out_of_the_dual():
    table = sparse.random(3000, 400, density=0.1, format="csr", random_state=0)
    y = table @ RNG.normal(size=400) + RNG.standard_t(2, 3000)
    assert HuberRegressor().fit(table, y).solver_ == "newton"

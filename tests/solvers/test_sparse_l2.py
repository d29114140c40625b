"""Hashed categories, and many classes on text, under an L2 term."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.special import expit
from sklearn.base import clone
from sklearn.datasets import load_wine
from sklearn.preprocessing import scale
from text_cases import CLASSES, X, documents
from threadpoolctl import threadpool_limits

from sklearn_cd import LinearSVC, LogisticRegression, Ridge

pytestmark = pytest.mark.filterwarnings("error")


def hashed(n_rows=6000, n_fields=16, n_columns=2**16):
    """Return categories with Zipf frequencies, of which the first two fields are the same."""
    rng = np.random.default_rng(0)
    codes = (np.geomspace(4, 5000, n_fields) ** rng.random((n_rows, n_fields))).astype(np.int64)
    codes[:, 0] = codes[:, 1]
    columns = (codes + 10_007 * np.arange(n_fields)) * 2_654_435_761 % 4_294_967_291 % n_columns
    starts = n_fields * np.arange(n_rows + 1)
    X = sparse.csr_array((np.ones(columns.size), columns.ravel(), starts), (n_rows, n_columns))
    X.sum_duplicates()
    return X, X @ rng.normal(0, 0.3, n_columns) + rng.logistic(size=n_rows) > 1


HASHED, CLICKED = hashed()
MODELS = [Ridge(), LogisticRegression(), LinearSVC()]


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.parametrize(
    ("layout", "fit_intercept"), [("csr", True), ("csr", False), ("csc", True)]
)
def test_hashed_categories_meet_the_optimality_conditions(model, layout, fit_intercept):
    X, y = HASHED.asformat(layout), 1.0 * CLICKED
    fitted = clone(model).set_params(tol=1e-12, fit_intercept=fit_intercept).fit(X, y)
    assert "frequent-columns" in fitted.route_
    scores, signs = X @ fitted.coef_.ravel() + fitted.intercept_, 2 * y - 1
    pulls = {
        Ridge: y - scores,
        LogisticRegression: y - expit(scores),
        LinearSVC: 2 * signs * np.maximum(1 - signs * scores, 0),
    }[type(model)]
    assert_allclose(fitted.coef_.ravel(), X.T @ pulls, atol=1e-5)
    if fit_intercept:
        assert_allclose(pulls.sum(), fitted.intercept_ * isinstance(model, LinearSVC), atol=1e-5)
    assert not fitted.coef_[..., X.sum(axis=0) == 0].any()


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_empty_columns_and_stored_zeros_change_nothing(model):
    used = np.flatnonzero(HASHED.sum(axis=0))
    X = HASHED.astype(np.float32)
    X.data[X.indices == used[0]] = 0
    indices = X.indices.copy()
    whole, part = (clone(model).fit(each, 1.0 * CLICKED) for each in (X, X[:, used[1:]]))
    assert_allclose(whole.objective_, part.objective_, rtol=1e-6)
    assert_allclose(whole.coef_[..., used[1:]], part.coef_, atol=1e-2)
    assert_array_equal(X.indices, indices)


@pytest.mark.parametrize(("layout", "n_columns"), [("csr", 8000), ("csc", 8000), ("csr", 2**16)])
@pytest.mark.parametrize("loss", ["hinge", "squared_hinge"])
def test_classes_on_threads_repeat_and_match_their_binary_fits(loss, layout, n_columns):
    X, y = documents(3000, 8000, 60)
    X.resize((3000, n_columns))
    X, y, model = X.asformat(layout), 2 * y + np.arange(3000) % 2, LinearSVC(loss=loss)
    with threadpool_limits(2):
        first, again, watched = (clone(model).set_params(verbose=v).fit(X, y) for v in (0, 0, 1))
    assert first.route_[0] == "dual-ascent"
    assert_array_equal(first.coef_, again.coef_)
    assert_array_equal(first.coef_, watched.coef_)
    alone = model.fit(X, y == 4)
    assert_allclose(first.objective_[4], alone.objective_, rtol=2e-6)
    assert_allclose(first.coef_[4], alone.coef_[0], atol=0.02)


def assert_multiclass_hinge_is_solved(fitted, X, y, rtol):
    """The primal objective and that of a feasible dual point, both by their definitions."""
    own = np.eye(len(fitted.classes_))[y]
    scores = fitted.decision_function(X)
    losses = (scores + 1 - own).max(axis=1) - (scores * own).sum(axis=1)
    primal = fitted.C * losses.sum() + ((fitted.coef_**2).sum() + (fitted.intercept_**2).sum()) / 2
    duals, own = fitted.dual_coef_.T, own[fitted.support_]
    assert np.all(duals <= fitted.C * (own + 1e-12))
    assert_allclose(duals.sum(axis=1), 0, atol=1e-10 * fitted.C)
    squares = ((X[fitted.support_].T @ duals) ** 2).sum() + (duals.sum(axis=0) ** 2).sum()
    assert_allclose((duals * own).sum() - squares / 2, primal, rtol=rtol)


def test_block_steps_solve_the_multiclass_hinge_on_contradictory_copies():
    fitted = LinearSVC(multi_class="crammer_singer", C=100).fit(X, CLASSES)
    assert fitted.route_ == ("dual-ascent", "dual-block-newton")
    assert_multiclass_hinge_is_solved(fitted, X, CLASSES, 1e-5)


@pytest.mark.parametrize("is_scaled", [True, False])
def test_a_small_multiclass_hinge_starts_in_the_dual(is_scaled):
    X, y = load_wine(return_X_y=True)
    X = scale(X) if is_scaled else X
    fitted = LinearSVC(multi_class="crammer_singer").fit(X, y)
    assert fitted.route_[0] == "dual-ascent"
    assert ("multipliers" in fitted.route_) != is_scaled
    assert_multiclass_hinge_is_solved(fitted, X, y, 1e-8)

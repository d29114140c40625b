"""Random shapes, layouts, weights, scales and solvers: the certificate and the invariances."""

import warnings
from typing import NamedTuple

import numpy as np
import truth
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone, is_regressor
from sklearn.exceptions import ConvergenceWarning

from sklearn_cd import ElasticNet, Lasso, LinearSVC, LogisticRegression, Ridge, available_solvers

seeded = settings(
    max_examples=70,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
LAYOUTS = [
    np.ascontiguousarray,
    np.asfortranarray,
    lambda X: np.repeat(X, 2, axis=1)[:, ::2],
    sparse.csr_array,
    sparse.csc_matrix,
    sparse.coo_array,
]
strengths, shares = st.sampled_from([0.01, 0.3, 5.0]), st.sampled_from([0.0, 0.5, 1.0])
models = st.one_of(
    st.builds(Ridge, alpha=strengths, positive=st.booleans()),
    st.builds(Lasso, alpha=strengths, positive=st.booleans()),
    st.builds(
        ElasticNet, alpha=strengths, l1_ratio=shares, bounds=st.sampled_from([None, (0.1, 1)])
    ),
    st.builds(LogisticRegression, C=strengths, l1_ratio=shares),
    st.builds(
        LinearSVC,
        C=strengths,
        penalty=st.just("elasticnet"),
        l1_ratio=shares,
        loss=st.sampled_from(["hinge", "squared_hinge", "smoothed_hinge"]),
    ),
)


class Case(NamedTuple):
    model: object
    X: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    rng: np.random.Generator


@st.composite
def cases(draw):
    model = draw(models).set_params(fit_intercept=draw(st.booleans()), random_state=0)
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    n, p = draw(st.sampled_from([4, 9, 25])), draw(st.sampled_from([1, 3, 12]))
    X = rng.standard_normal((n, p)) + draw(st.sampled_from([0, 3]))
    X *= rng.random((n, p)) < draw(st.sampled_from([0.15, 0.6, 1]))
    X = X.astype(np.float32).astype(np.float64)
    y = X[:, 0] + rng.standard_normal(n)
    if not is_regressor(model):
        y = np.argsort(np.argsort(y)) * draw(st.sampled_from([2, 3])) // n
    weights = rng.integers(1, draw(st.sampled_from([2, 4])), n)
    if n > 9:
        weights[:3] = 0
    return Case(model, X, y, weights, rng)


@seeded
@given(cases(), st.sampled_from(LAYOUTS), st.sampled_from([1, 5, 300]), st.data())
def test_the_gap_covers_the_error_wherever_a_solver_stops(case, layout, max_iter, data):
    model, X, y, weights, _ = case
    solver = data.draw(st.sampled_from(available_solvers(model)))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        model.set_params(solver=solver, max_iter=max_iter).fit(layout(X), y, weights)
    assert bool(caught) != model.converged_
    truth.assert_certified(model, X, y, weights)


@seeded
@given(cases(), st.sampled_from(LAYOUTS), st.sampled_from([np.float32, np.float64]))
def test_auto_ignores_order_storage_and_how_weights_are_given(case, layout, dtype):
    model, X, y, weights, rng = case
    weighted = clone(model).fit(X, y, weights)
    rows = rng.permutation(np.repeat(np.arange(len(y)), weights))
    columns = rng.permutation(X.shape[1])
    repeated = clone(model).fit(layout(X[rows][:, columns].astype(dtype)), y[rows])
    assert_allclose(repeated.objective_, weighted.objective_, rtol=1e-8)
    if not isinstance(model, Lasso) and getattr(model, "l1_ratio", 0) < 1:
        assert_allclose(repeated.coef_, weighted.coef_[..., columns], atol=1e-5)


@seeded
@given(cases(), st.sampled_from(LAYOUTS))
def test_auto_ignores_units_and_offsets(case, layout):
    model, X, y, weights, rng = case
    if isinstance(model, LinearSVC | ElasticNet):
        model = Lasso(0.1) if is_regressor(model) else LogisticRegression(l1_ratio=1)
    elif isinstance(model, LogisticRegression):
        model.set_params(l1_ratio=round(model.l1_ratio))
    # Weights on the penalty undo a change of units, and a free intercept undoes an offset.
    units = 2.0 ** rng.integers(-25, 25, X.shape[1])
    offsets = model.fit_intercept * rng.choice([0, 1, 2**20], X.shape[1])
    is_l1 = isinstance(model, Lasso) or getattr(model, "l1_ratio", 0) == 1
    raw = clone(model).set_params(penalty_weights=units if is_l1 else units**2)
    raw.fit(layout((X + offsets) * units), y, weights)
    assert_allclose(raw.objective_, clone(model).fit(X, y, weights).objective_, rtol=1e-7)

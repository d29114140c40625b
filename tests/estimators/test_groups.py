"""The group models, held to their optimality conditions in plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, special
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.estimator_checks import parametrize_with_checks

from sklearn_cd import GroupLasso, GroupLogisticRegression, Lasso, available_solvers
from sklearn_cd._matrix.build import Centring, build_design
from sklearn_cd._problems.formulations.group_curvature import column_curvatures
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.losses import SquaredLoss
from sklearn_cd._solvers.quadratic.models import ColumnModel
from sklearn_cd._solvers.quadratic.sweeps import MomentumSweeps

LABELS = np.array(list("cabdcaecbbfc"))
WEIGHTS = np.array([1.0, 0.5, 1.0, 0.0, np.inf, 2.0])


def make_data(n_classes, n_samples=60, n_features=12, density=0.6):
    """Return X and a target, which is continuous if `n_classes` is 0."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((n_samples, n_features)) + 0.5 * rng.standard_normal((n_samples, 1))
    X *= rng.random(X.shape) < density
    y = X[:, :7] @ [1, 0, -1, 0.5, 1, 0, 1] + rng.standard_normal(n_samples) + 2
    if n_classes:
        y = np.searchsorted(np.quantile(y, np.arange(1, n_classes) / n_classes), y)
    return X, y


def make_model(n_classes, strength=4.0, n_samples=60, **parameters):
    if n_classes:
        return GroupLogisticRegression(C=2 / strength, **parameters)
    return GroupLasso(alpha=2 * strength / n_samples, **parameters)


def violation(model, X, y, sample_weight=None):
    """Return the largest distance of a block's gradient from its subdifferential, over lambda."""
    s = np.ones(len(y)) if sample_weight is None else sample_weight
    coef = np.atleast_2d(model.coef_).T
    scores = X @ coef + model.intercept_
    if isinstance(model, GroupLasso):
        slopes = (scores - y[:, None]) / (model.alpha * s.sum())
    elif coef.shape[1] == 1:
        slopes = model.C * (special.expit(scores) - y[:, None])
    else:
        slopes = model.C * (special.softmax(scores, axis=1) - np.eye(coef.shape[1])[y])
    gradient = X.T @ (s[:, None] * slopes)
    found = [np.abs(s @ slopes).max() * model.fit_intercept]
    labels = np.arange(X.shape[1]) if model.groups is None else np.asarray(model.groups)
    for index, label in enumerate(np.unique(labels)):
        w, g = coef[labels == label], gradient[labels == label]
        v = 1 if model.penalty_weights is None else model.penalty_weights[index]
        if np.isinf(v):
            assert not w.any()
            continue
        l1, factor = v * model.l1_ratio, v * (1 - model.l1_ratio) * np.sqrt(len(w))
        g = np.where(w == 0, g - np.clip(g, -l1, l1), g + l1 * np.sign(w))
        if w.any():
            found.append(np.linalg.norm(g + factor * w / np.linalg.norm(w)))
        else:
            found.append(np.linalg.norm(g) - factor)
    return max(found)


@pytest.mark.parametrize("container", [np.asarray, np.asfortranarray, sparse.csr_array])
@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("l1_ratio", [0, 0.4, 1])
@pytest.mark.parametrize("n_classes", [0, 2, 3])
def test_auto_is_optimal(n_classes, l1_ratio, fit_intercept, container):
    X, y = make_data(n_classes)
    weights = np.arange(len(y)) % 3
    model = make_model(n_classes, groups=LABELS, l1_ratio=l1_ratio, penalty_weights=WEIGHTS)
    model.set_params(fit_intercept=fit_intercept).fit(container(X), y, weights)
    assert violation(model, X, y, weights) < 1e-7


@pytest.mark.parametrize("solver", available_solvers(GroupLasso()))
@pytest.mark.parametrize(
    ("n_classes", "l1_ratio", "container"),
    [
        (0, 0, sparse.csc_array),
        (0, 0.4, np.asarray),
        (2, 0, np.asarray),
        (3, 0.4, sparse.csr_array),
    ],
)
def test_every_solver_finds_the_model(n_classes, l1_ratio, container, solver):
    X, y = make_data(n_classes)
    model = make_model(n_classes, groups=LABELS, l1_ratio=l1_ratio, penalty_weights=WEIGHTS)
    best = model.fit(X, y).objective_
    model.set_params(solver=solver, tol=1e-7, random_state=0, n_partitions=3).fit(container(X), y)
    assert -1e-13 <= model.objective_ - best <= model.dual_gap_ + 1e-13 < 1e-6
    assert not model.coef_[..., LABELS == "e"].any()


@pytest.mark.parametrize("l1_ratio", [0, 0.3])
@pytest.mark.parametrize(
    ("n_classes", "shape", "size", "density"),
    [
        (0, (80, 1500), 5, 1.0),
        (0, (1200, 3000), 6, 0.02),
        (0, (300, 1000), 200, 1.0),
        (0, (700, 3000), 500, 0.1),
        (2, (1200, 3000), 6, 0.02),
        (4, (150, 600), 3, 0.3),
    ],
)
def test_auto_is_optimal_on_larger_problems(n_classes, shape, size, density, l1_ratio):
    X, y = make_data(n_classes, *shape, density)
    groups = np.arange(shape[1]) // size
    model = make_model(n_classes, 3, shape[0], groups=groups, l1_ratio=l1_ratio, tol=1e-8)
    model.fit(X if density > 0.5 else sparse.csr_array(X), y)
    assert model.coef_.any()
    assert violation(model, X, y) < 1e-4


@pytest.mark.parametrize("l1_ratio", [0, 0.3, 0.9])
@pytest.mark.parametrize("n_samples", [8, 60])
def test_one_step_solves_a_group(n_samples, l1_ratio):
    X, y = make_data(0, n_samples, density=1)
    X *= np.geomspace(0.1, 10, 12)
    model = GroupLasso(np.zeros(12), 0.05, l1_ratio=l1_ratio, fit_intercept=False)
    design, squares = build_design(X, np.ones(n_samples), 0.0, Centring.NONE)
    penalty = model._penalty().build(12, 0.05 * n_samples, 0, 1, None)
    problem = LinearProblem(design, SquaredLoss(y, np.ones(n_samples)), penalty, squares)
    columns = ColumnModel(problem, problem.null_point)
    MomentumSweeps(columns.coordinates).run(1)
    model.coef_, model.intercept_ = columns.coef()[:, 0], 0
    assert violation(model, X, y) < 1e-6


@pytest.mark.parametrize("container", [np.asarray, np.asfortranarray, sparse.csr_array])
@pytest.mark.parametrize(("fit_intercept", "l1_ratio"), [(True, 0), (True, 0.5), (False, 0)])
def test_working_sets_of_free_dropped_and_empty_groups(fit_intercept, l1_ratio, container):
    rng = np.random.default_rng(0)
    X = rng.random((300, 400)) * (rng.random((300, 400)) < 0.1)
    X[:, 5], y = 0, X[:, :20] @ rng.standard_normal(20) + 0.1 * rng.standard_normal(300)
    factors = np.r_[1, 0, np.inf, np.ones(97)]
    weights = 1.0 + np.arange(300) % 3 if fit_intercept else None
    model = GroupLasso(np.arange(400) // 4, 0.003, l1_ratio=l1_ratio, penalty_weights=factors)
    model.set_params(fit_intercept=fit_intercept).fit(container(X), y, weights)
    assert model.route_[0] == "working-set"
    assert violation(model, X, y, weights) < 1e-5


@pytest.mark.parametrize("l1_ratio", [0, 0.5])
@pytest.mark.parametrize("n_classes", [0, 3])
def test_gap_bounds_the_error_of_an_early_stop(n_classes, l1_ratio):
    X, y = make_data(n_classes)
    model = make_model(n_classes, groups=LABELS, l1_ratio=l1_ratio, penalty_weights=WEIGHTS)
    best = model.fit(X, y).objective_
    with pytest.warns(ConvergenceWarning):
        history = model.set_params(solver="cyclic", max_iter=4, tol=0).fit(X, y).history_
    assert (history["objective"] - best <= history["gap"]).all()
    assert history["objective"][0] > best + 1e-6


def test_orthonormal_groups_are_shrunk_in_closed_form():
    X = np.linalg.qr(make_data(0)[0])[0] * np.sqrt(60)
    y = make_data(0)[1]
    coef = GroupLasso(LABELS, 0.3, fit_intercept=False).fit(X, y).coef_
    for label in set(LABELS):
        plain = X[:, label == LABELS].T @ y / 60
        kept = max(1 - 0.3 * np.sqrt(len(plain)) / np.linalg.norm(plain), 0)
        assert_allclose(coef[label == LABELS], kept * plain, atol=1e-12)


@pytest.mark.parametrize("parameters", [{}, {"groups": LABELS, "l1_ratio": 1}])
def test_limits_are_the_lasso(parameters):
    X, y = make_data(0)
    assert_allclose(GroupLasso(alpha=0.1, **parameters).fit(X, y).coef_, Lasso(0.1).fit(X, y).coef_)


@pytest.mark.parametrize("free_weight", [0, 1])
def test_one_hot_empty_and_badly_scaled_columns(free_weight):
    X, y = make_data(0)
    X = np.column_stack([np.eye(3)[np.arange(60) % 3], np.zeros(60), X[:, :3] * [1e-4, 1, 1e4]])
    model = GroupLasso([0, 0, 0, 1, 1, 1, 1], 0.01, penalty_weights=[free_weight, 1]).fit(X, y)
    assert violation(model, X, y) < 1e-5
    assert model.coef_[3] == 0
    assert np.abs(model.coef_).max() < 10


def test_infinite_weight_drops_a_group_even_without_a_penalty():
    X, y = make_data(0)
    coef = GroupLasso(LABELS, 0.0, penalty_weights=WEIGHTS).fit(X, y).coef_
    kept = np.column_stack([X[:, LABELS != "e"], np.ones(60)])
    assert_allclose(coef[LABELS != "e"], np.linalg.lstsq(kept, y, rcond=None)[0][:-1])
    assert_array_equal(coef[LABELS == "e"], 0)


@pytest.mark.parametrize("n_classes", [0, 3])
def test_warm_start_keeps_the_column_order(n_classes):
    X, y = make_data(n_classes)
    model = make_model(n_classes, groups=LABELS, warm_start=True).fit(X, y)
    assert model.set_params(solver="cyclic", tol=1e-9).fit(X, y).n_iter_ == 1


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_lipschitz_constants_are_spectral(container):
    X, _ = make_data(0, n_features=210)
    weights, starts = np.linspace(1, 2, 60), np.array([0, 1, 10, 210])
    design = build_design(container(X), weights, 0.0, Centring.NONE).design
    found = column_curvatures(design, starts, weights, weights @ X)[1]
    centred = np.sqrt(weights)[:, None] * (X - np.average(X, axis=0, weights=weights))
    true = [np.linalg.norm(block, 2) ** 2 for block in np.hsplit(centred, starts[1:-1])]
    assert_allclose(found[:2], true[:2])
    assert true[2] <= found[2] <= 1.2 * true[2]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"groups": [0, 1]}, "groups must have one label for each feature"),
        ({"groups": [[0, 1], [2]]}, "groups must have one label for each feature"),
        ({"groups": 3}, "'groups' parameter"),
        ({"groups": [None] + [1] * 11}, "groups .* missing"),
        ({"groups": [np.nan] + [1] * 11}, "groups .* missing"),
        ({"groups": np.array(["a"] + [1] * 11, object)}, "groups .* sorted"),
        ({"groups": LABELS, "penalty_weights": np.ones(12)}, "penalty_weights .* each group"),
        ({"groups": LABELS, "penalty_weights": -np.ones(6)}, "penalty_weights .* negative"),
        ({"l1_ratio": 2}, "'l1_ratio' parameter"),
    ],
)
def test_bad_parameters_are_named(parameters, message):
    with pytest.raises(ValueError, match=message):
        GroupLasso(**parameters).fit(*make_data(0))


@parametrize_with_checks([GroupLasso(alpha=0.01), GroupLogisticRegression()])
def test_group_estimators_follow_scikit_learn(estimator, check):
    check(estimator)

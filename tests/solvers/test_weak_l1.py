"""Weak L1 terms and L1 multinomial models: truncated Hessians, momentum and continuation."""

import numpy as np
import pytest
import truth
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, special
from sklearn.base import clone
from text_cases import documents

from sklearn_cd import Lasso, LinearSVC, LogisticRegression
from sklearn_cd._matrix.build import Centring, build_design
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.losses import LogisticLoss, SoftmaxLoss
from sklearn_cd._problems.oracles.gram import GramOracle
from sklearn_cd._problems.penalties.elastic_net import ElasticNetPenalty
from sklearn_cd._solvers.quadratic.descent import minimise
from sklearn_cd._solvers.quadratic.inner import InnerSolver
from sklearn_cd._solvers.quadratic.subspace_correction import find_slow_subspace, subspace_minimiser
from sklearn_cd._solvers.quadratic.sweeps import MomentumSweeps
from sklearn_cd._solvers.quadratic.truncated.coefficients import ActiveCoefficients
from sklearn_cd._solvers.quadratic.truncated.model import TruncatedHessianModel, Trust

X, CLASSES = documents()


class Exact(Trust):
    caution = light_share = 0.0


def newton_model(n_classes, container):
    """Return a problem in which two samples outweigh the rest, a point, and its Hessian."""
    rng = np.random.default_rng(0)
    A = rng.standard_normal((60, 8)) * (rng.random((60, 8)) < 0.6)
    labels, weights = rng.integers(n_classes, size=60), np.where(np.arange(60) < 2, 1e4, 1.0)
    design, squares = build_design(container(A), weights, 0.0, Centring.NONE)
    width = 1 if n_classes == 2 else n_classes
    coef = 0.3 * rng.standard_normal((8, width))
    if width == 1:
        loss, p = LogisticLoss(2.0 * labels - 1, weights), special.expit(A @ coef)
    else:
        loss, p = SoftmaxLoss(labels, weights, n_classes), special.softmax(A @ coef, axis=1)
    blocks = p[:, :, None] * (np.eye(width) - p[:, None, :])
    hessian = np.einsum("i,ij,ikl,im->jkml", weights, A, blocks, A).reshape(coef.size, -1)
    problem = LinearProblem(
        design, loss, ElasticNetPenalty(np.ones(8), np.full(8, 0.1), width), squares
    )
    return problem, problem.expand(coef), hessian


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("n_classes", [2, 4])
def test_uncapped_pairs_have_the_hessian_of_the_loss(n_classes, container):
    problem, point, hessian = newton_model(n_classes, container)
    model = TruncatedHessianModel(
        problem, point, ActiveCoefficients(problem, point), Exact(damping=0)
    )
    assert model.uncap()
    move = np.random.default_rng(1).standard_normal(point.coef.size)
    model.coordinates.reset(point.coef.ravel() + move)
    found = model.coordinates.gradients(np.arange(len(move)))
    assert_allclose(found, point.gradient.ravel() + hessian @ move, atol=1e-4)
    assert_allclose(model.coordinates.lipschitz, hessian.diagonal(), rtol=1e-8)


@pytest.mark.parametrize("n_classes", [2, 4])
def test_multipliers_lead_to_the_minimiser_of_the_uncapped_model(n_classes):
    problem, point, hessian = newton_model(n_classes, sparse.csr_array)
    model = TruncatedHessianModel(
        problem, point, ActiveCoefficients(problem, point), Exact(damping=0)
    )
    minimise(model, 1e-26, InnerSolver(problem).on_model)
    x = model.coef().ravel()
    slopes = point.gradient.ravel() + hessian @ (x - point.coef.ravel()) + 0.1 * x
    assert_allclose(slopes[x != 0], -np.sign(x[x != 0]), atol=1e-4)
    assert np.all(np.abs(slopes[x == 0]) <= 1 + 1e-4)


def quadratic(hessian, minimiser, l1):
    """Return a lasso that starts from ones, and whose minimiser is positive and known."""
    size = len(minimiser)
    gradient, penalty = (
        hessian @ (1 - minimiser) - l1,
        ElasticNetPenalty(np.full(size, l1), np.zeros(size)),
    )
    return GramOracle(hessian, gradient, np.ones(size), penalty, hessian.diagonal().copy())


def test_momentum_solves_in_hundreds_of_sweeps_what_takes_thousands_without():
    hessian = 2 * np.eye(60) - np.eye(60, k=1) - np.eye(60, k=-1)
    minimiser = np.linspace(2, 5, 60)
    problem = quadratic(hessian, minimiser, 0.1)
    sweeps = MomentumSweeps(problem)
    for _ in range(100):
        sweeps.run(6)
    assert_allclose(problem.x, minimiser, atol=1e-5)


def test_one_step_crosses_the_flat_direction_of_two_nearly_equal_columns():
    hessian, minimiser = np.eye(30), np.ones(30)
    hessian[3, 7] = hessian[7, 3] = 1 - 1e-7
    minimiser[[3, 7]] = 1.9, 0.1
    problem = quadratic(hessian, minimiser + 1e-9, 0.1)
    sweeps = MomentumSweeps(problem)
    sweeps.run(6)
    slow = find_slow_subspace(problem, np.ones(30))
    sweeps.place(slow, subspace_minimiser(problem, slow))
    sweeps.run(3)
    assert_allclose(problem.x, minimiser, atol=1e-6)


def assert_optimal(fitted, X, y, sample_weight=None):
    """Every gradient is right to a small share of the L1 term."""
    l1 = np.median(truth.objectives_of(fitted, X, y, sample_weight)[0].l1)
    assert fitted.converged_
    assert truth.violation(fitted, X, y, sample_weight) < 1e-3 * l1
    assert_allclose(fitted.objective_, truth.objective(fitted, X, y, sample_weight), rtol=1e-9)


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("C", [10, 1e4])
@pytest.mark.parametrize("l1_ratio", [1, 0.5])
def test_weak_penalties_take_few_steps_on_contradictory_copies(n_classes, C, l1_ratio):
    y = CLASSES % n_classes
    fitted = LogisticRegression(C=C, l1_ratio=l1_ratio, tol=1e-6 if l1_ratio == 1 else 1e-10).fit(
        X, y
    )
    assert_optimal(fitted, X, y)
    assert np.max(fitted.n_iter_) < 35
    if C > 10:
        assert {"continuation", "truncated-hessian"} <= set(fitted.route_)


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize(
    "params",
    [
        {"fit_intercept": False},
        {"bounds": (-3, np.inf)},
        {"penalty_weights": np.r_[0, np.inf, np.linspace(0.1, 3, X.shape[1] - 2)]},
    ],
    ids=lambda params: next(iter(params)),
)
def test_options_and_sample_weights(n_classes, params):
    y, weights = CLASSES % n_classes, np.arange(len(CLASSES)) % 4
    fitted = LogisticRegression(C=300, l1_ratio=1, tol=1e-6, **params).fit(X, y, weights)
    assert_optimal(fitted, X, y, weights)


@pytest.mark.parametrize(
    "model", [LogisticRegression(C=1e4, l1_ratio=1), LinearSVC(C=100, penalty="l1")], ids=str
)
def test_separable_dense_data_in_mixed_units(model):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((150, 400))
    y = A[:, :40].sum(axis=1) > 0
    A *= 10 ** rng.uniform(-2, 2, 400)
    assert_optimal(clone(model).set_params(tol=1e-6).fit(A, y), A, y)


@pytest.mark.parametrize("case", ["vanishing penalty", "weights of every size"])
def test_separable_classes_under_tiny_l1_terms(case):
    rng = np.random.default_rng(1)
    A = rng.standard_normal((200, 300))
    y, model = A[:, :3].argmax(axis=1), LogisticRegression(C=1e9, l1_ratio=1)
    if case == "weights of every size":
        model.set_params(C=100, penalty_weights=10 ** rng.uniform(-8, 8, 300))
    assert model.fit(A, y).converged_
    assert_allclose(model.objective_, truth.objective(model, A, y), rtol=1e-5)


def test_without_memory_for_pairs_the_model_is_the_same(monkeypatch):
    model = LogisticRegression(C=3, l1_ratio=1, tol=1e-8)
    roomy = clone(model).fit(X, CLASSES)
    monkeypatch.setattr("sklearn_cd._solvers.newton.proximal.fits_in_memory", lambda _: False)
    assert_allclose(model.fit(X, CLASSES).predict_proba(X), roomy.predict_proba(X), atol=1e-6)
    assert "truncated-hessian" in set(roomy.route_) - set(model.route_)
    assert "loss-model" in model.route_


@pytest.mark.parametrize(
    ("model", "shape", "methods"),
    [
        (Lasso(1e-4), None, {"working-set", "column-model"}),
        (LogisticRegression(C=3, l1_ratio=1), None, {"working-set", "box"}),
        (Lasso(0.05), (2000, 30), {"proximal-newton", "gram-model"}),
        (LogisticRegression(C=0.1, l1_ratio=1), (20_000, 150), {"sampled-hessian", "gram-model"}),
    ],
    ids=lambda each: str(sorted(each) if isinstance(each, set) else each),
)
def test_the_route_names_the_model_and_its_solver(model, shape, methods):
    rng = np.random.default_rng(0)
    A, y = X, CLASSES % 2
    if shape:
        A = rng.standard_normal(shape)
        y = (A.mean(axis=1) + 0.1 * rng.standard_normal(len(A)) > 0).astype(int)
    fitted = clone(model).set_params(tol=1e-8).fit(A, y)
    assert methods | {"momentum-sweeps"} <= set(fitted.route_)
    assert_optimal(fitted, A, y)


def test_shuffled_sweeps_need_no_seed():
    first, second = (LogisticRegression(C=100, l1_ratio=1).fit(X, CLASSES) for _ in range(2))
    assert_array_equal(first.coef_, second.coef_)


def test_a_few_hashed_documents_get_a_working_set():
    few, y = X[:100], CLASSES[:100].astype(float)
    hashed = sparse.csr_array((few.data, 64 * few.indices, few.indptr), (100, 2**18))
    fitted = Lasso(1e-3).fit(hashed, y)
    assert fitted.solver_ == "working-set"
    assert_allclose(fitted.objective_, Lasso(1e-3, solver="newton").fit(few, y).objective_)

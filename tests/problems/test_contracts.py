"""What every loss and every penalty must satisfy. A new one needs only a row in a table here."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_cd._problems import losses
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._problems.penalties.elastic_net import ElasticNetPenalty
from sklearn_cd._problems.penalties.group import GroupPenalty

N = 12
RNG = np.random.default_rng(0)
WEIGHTS, TARGETS = RNG.uniform(0.5, 2, N), RNG.standard_normal(N)
SIGNS, LABELS = np.where(TARGETS > 0, 1.0, -1.0), np.arange(N, dtype=np.intp) % 3
L1, L2, ZEROS = RNG.uniform(0.2, 1, N), RNG.uniform(0.2, 1, N), np.zeros(N)
STARTS = np.array([0, 1, 4, 9, N], np.intp)

LOSSES = {
    "squared": losses.SquaredLoss(TARGETS, WEIGHTS),
    "squared on two targets": losses.MultiSquaredLoss(np.column_stack([TARGETS, L1]), WEIGHTS),
    "logistic": losses.LogisticLoss(SIGNS, WEIGHTS),
    "softmax": losses.SoftmaxLoss(LABELS, WEIGHTS, 3),
    "hinge": losses.HingeLoss(SIGNS, WEIGHTS, 0.0, 1.0),
    "squared hinge": losses.HingeLoss(SIGNS, WEIGHTS, 0.5, np.inf),
    "smoothed hinge": losses.HingeLoss(SIGNS, WEIGHTS, 1.0, 1.0),
    "pinball": losses.PiecewiseQuadraticLoss(TARGETS, WEIGHTS, -0.2, 0.8),
    "insensitive": losses.PiecewiseQuadraticLoss(TARGETS, WEIGHTS, -1, 1, 0, 0.3),
    "squared insensitive": losses.PiecewiseQuadraticLoss(
        TARGETS, WEIGHTS, -np.inf, np.inf, 0.5, 0.3
    ),
    "huber": losses.PiecewiseQuadraticLoss(TARGETS, WEIGHTS, -1.35, 1.35, 1),
    "poisson": losses.TweedieLoss(1.0 * LABELS, WEIGHTS, 1, TARGETS),
    "compound poisson": losses.TweedieLoss(1.0 * LABELS, WEIGHTS, 1.4, unit=3),
    "gamma": losses.TweedieLoss(np.exp(TARGETS), WEIGHTS, 2),
    "crammer-singer": losses.CrammerSingerLoss(LABELS, WEIGHTS, 3),
    "smoothed crammer-singer": losses.CrammerSingerLoss(LABELS, WEIGHTS, 3, 1.0),
}
PENALTIES = {
    "ridge": ElasticNetPenalty(ZEROS, L2),
    "lasso": ElasticNetPenalty(L1, ZEROS),
    "elastic net on three scores": ElasticNetPenalty(L1, L2, 3),
    "bounded lasso": ElasticNetPenalty(L1, ZEROS, 1, -L2, np.where(SIGNS > 0, L1, np.inf)),
    "group lasso": GroupPenalty(STARTS, L1[:4].copy(), ZEROS, ZEROS),
    "sparse group net on two scores": GroupPenalty(
        STARTS, L1[:4].copy(), ZEROS + 0.3, ZEROS + 1, 2
    ),
}
each_loss = pytest.mark.parametrize("loss", LOSSES.values(), ids=LOSSES)
each_penalty = pytest.mark.parametrize("penalty", PENALTIES.values(), ids=PENALTIES)


def draws(width, count):
    return np.random.default_rng(1).standard_normal((count, N, width))


def test_every_loss_is_in_the_table():
    assert {type(loss).__name__ for loss in LOSSES.values()} == set(losses.__all__) - {"Loss"}


def test_a_loss_needs_its_traits_and_a_penalty_its_kind():
    with pytest.raises(TypeError, match="is_differentiable"):
        losses.Loss(WEIGHTS)
    with pytest.raises(TypeError, match="abstract"):
        Penalty(L1, L2)


@each_loss
def test_derivatives_match_differences(loss):
    scores, change = draws(loss.width, 2)
    _, derivative, curvature = loss.expand(scores)
    up, down = (loss.expand(scores + step * change) for step in (1e-6, -1e-6))
    assert_allclose((up[0] - down[0]) / 2e-6, np.vdot(derivative, change), rtol=1e-6)
    product = loss.curvature_product(derivative, curvature, change)
    assert_allclose((up[1] - down[1]) / 2e-6, product, atol=1e-6)


@each_loss
def test_traits_are_true(loss):
    scores, change = draws(loss.width, 2)
    value, derivative, curvature = loss.expand(scores)
    rise = loss.expand(scores + change)[0] - value - np.vdot(derivative, change)
    squares = loss.weights @ (change**2).sum(axis=1) / 2
    assert -1e-12 <= rise <= loss.curvature_bound * squares + 1e-12
    assert np.isclose(rise, squares) == loss.is_quadratic
    assert np.isclose(loss.expand(scores + change[:, :1])[0], value) == loss.is_shift_invariant
    most = np.exp(loss.self_concordance * 0.1) * np.maximum(curvature, 1e-300)
    assert (loss.expand(scores + 0.1 * np.sign(change))[2] <= most * (1 + 1e-12)).all()
    assert 0 < loss.typical_curvature() < np.inf


@each_loss
def test_the_gap_is_fenchel_youngs(loss):
    """Where u is the derivative at other scores, it is their Bregman divergence, or just over."""
    scores, change = draws(loss.width, 2)
    value, derivative, _ = loss.expand(scores)
    assert abs(loss.fenchel_gap(scores, derivative, 1.0)) < 1e-12
    for length in (0.05, 2.0):
        other, dual, _ = loss.expand(scores + length * change)
        divergence = value - other + length * np.vdot(dual, change)
        assert divergence - 1e-12 <= loss.fenchel_gap(scores, dual, 1.0) <= 1.5 * divergence + 1e-12
    assert 0 <= loss.fenchel_gap(scores, derivative, 0.5) < np.inf


@pytest.mark.parametrize("name", [name for name in LOSSES if "crammer" not in name])
def test_no_other_constant_is_better(name):
    """The multiclass hinge promises only a good constant."""
    loss = LOSSES[name]
    scores = np.tile(loss.best_constant(), (N, 1))
    for change in 1e-3 * draws(loss.width, 1)[0]:
        assert loss.expand(scores + change)[0] >= loss.expand(scores)[0] - 1e-12


@each_penalty
def test_the_proximal_step_is_a_minimiser(penalty):
    start, gradient, *changes = draws(penalty.width, 40)
    end = penalty.prox_steps(start, 2 * gradient, np.full(penalty.n_blocks, 1.5))

    def model(coef):
        move = coef - start
        return penalty.value(coef) + np.vdot(2 * gradient + 0.75 * move, move)

    assert all(model(penalty.project(end + 1e-3 * change)) >= model(end) for change in changes)
    pull = 2 * gradient + 1.5 * (end - start)
    assert_allclose(penalty.min_norm_subgradients(end, pull), 0, atol=1e-12)
    assert penalty.dual_scale(pull) == pytest.approx(1)


@each_penalty
def test_the_penalty_gap_is_fenchel_youngs(penalty):
    start, gradient, other = draws(penalty.width, 3)
    end, other = (
        penalty.prox_steps(start, gradient, np.ones(penalty.n_blocks)),
        penalty.project(other),
    )
    pull = (gradient + end - start) * (1 - 1e-13)
    assert abs(penalty.fenchel_gap(end, pull, 1.0)) < 1e-10
    divergence = penalty.value(other) - penalty.value(end) + np.vdot(pull, other - end)
    assert penalty.fenchel_gap(other, pull, 1.0) == pytest.approx(divergence)


@each_penalty
def test_a_scaled_gradient_is_feasible(penalty):
    gradient, *points = 5 * draws(penalty.width, 20)
    scale, zero = penalty.dual_scale(gradient), np.zeros_like(gradient)
    conjugate = penalty.fenchel_gap(zero, gradient, scale)
    for point in map(penalty.project, [*points, -1e6 * gradient]):
        assert -scale * np.vdot(gradient, point) - penalty.value(point) <= conjugate + 1e-6


@each_penalty
def test_parts_and_multiples(penalty):
    coef = penalty.project(draws(penalty.width, 1)[0])
    blocks = np.arange(penalty.n_blocks, dtype=np.intp)
    parts = [penalty.take(half).value(coef[penalty.rows_of(half)]) for half in np.split(blocks, 2)]
    assert sum(parts) == pytest.approx(penalty.value(coef))
    assert penalty.scaled(3, 3).value(coef) == pytest.approx(3 * penalty.value(coef))
    assert penalty.unblocked().value(coef.reshape(-1, 1)) == pytest.approx(penalty.value(coef))

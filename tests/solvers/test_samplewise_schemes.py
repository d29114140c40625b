"""SPDC and SVRG against transcriptions, which move every coefficient at every step."""

import numpy as np
import pytest
from batch_truth import Model
from numpy.testing import assert_allclose

from sklearn_cd._solvers.samplewise import Spdc, Svrg
from sklearn_cd._solvers.samplewise.base import sampling

both_storages = pytest.mark.parametrize("is_sparse", [False, True], ids=["dense", "sparse"])
PENALTIES = [{}, {"l1": 0.4}, {"l1": 0.1, "bound": 0.3}, {"l1": 0.1, "group": 0.4}]


def spdc_constants(model):
    """Return tau, sigma and theta, for the mean of the losses."""
    n, L, R = len(model.X), model.curvature_bound, np.linalg.norm(model.X, axis=1).max()
    convexity = model.l2 / n
    root = np.sqrt(n * convexity * L)
    return 1 / (2 * R * root), root / (2 * R), 1 - 1 / (n + R * np.sqrt(n * L / convexity))


@both_storages
@pytest.mark.parametrize("penalty", PENALTIES, ids=str)
@pytest.mark.parametrize("loss", ["squared", "smoothed hinge"])
def test_spdc(loss, penalty, is_sparse):
    model = Model.random(loss, **penalty)
    problem, (w, u), n = model.problem(is_sparse), model.zeros(), 12
    scheme, (tau, sigma, theta) = Spdc(problem, w, u, seed=3), spdc_constants(model)
    ahead = w
    for t, i in enumerate(sampling(problem.design.rows, np.ones(n), 3).choices(200), 1):
        average, previous = model.X.T @ u / n, u[i].copy()
        u[i] = model.dual_step(i, u[i], model.X[i] @ ahead, 1 / sigma)
        moved = w - tau * (average + np.outer(model.X[i], u[i] - previous))
        earlier, w = w, model.shrink(n / tau * moved, n / tau)
        ahead = w + theta * (w - earlier)
        if t % 25 == 0:  # reading the iterate more often would leave no step put off
            scheme.run(t)
            assert_allclose(scheme.iterate.current(), w, atol=1e-12)
            assert_allclose(scheme.dual(), u, atol=1e-12)


def assert_svrg_follows(model, is_sparse, start, power=0.0, interval=0, step_size=None):
    problem, n = model.problem(is_sparse), len(model.X)
    scheme = Svrg(problem, start, 3, step_size, interval, power)
    curvature_bound = model.curvature_bound * np.sum(model.X**2, axis=1)
    chances = curvature_bound**power / np.sum(curvature_bound**power)
    eta = step_size or 1 / (8 * np.max(curvature_bound / (n * chances)))
    w = snapshot = start
    for t, i in enumerate(sampling(problem.design.rows, chances, 3).choices(120), 1):
        change = model.derivative(w)[i] - model.derivative(snapshot)[i]
        estimate = (np.outer(model.X[i], change) / chances[i] + model.gradient(snapshot)) / n
        w = model.shrink(n / eta * (w - eta * estimate), n / eta)
        scheme.run(t)
        if t % interval == 0 if interval else scheme.steps_since_snapshot == 0:
            snapshot = w
        if t % 40 == 0:
            assert_allclose(scheme.iterate.current(), w, atol=1e-11)


@both_storages
@pytest.mark.parametrize("penalty", PENALTIES, ids=str)
@pytest.mark.parametrize(
    ("loss", "power", "interval"), [("squared", 0, 0), ("logistic", 1, 17), ("softmax", 1, 0)]
)
def test_svrg(loss, power, interval, penalty, is_sparse):
    model = Model.random(loss, **penalty)
    assert_svrg_follows(model, is_sparse, model.zeros()[0], power, interval)


@pytest.mark.parametrize("l2", [0.0, 1e-9, 3.0])
@pytest.mark.parametrize("l1", [0.0, 0.5, 3.0])
def test_steps_that_were_put_off_may_stop_at_zero_or_cross_it(l1, l2):
    rng = np.random.default_rng(1)
    model = Model(np.diag(rng.uniform(1, 2, 40)), 3 * rng.normal(size=40), l1=l1, l2=l2)
    start = 0.3 * rng.normal(size=(40, 1))
    assert_svrg_follows(model, True, start, interval=60, step_size=0.3)


def test_svrg_epochs_are_geometric_with_mean_n():
    model = Model.random()
    scheme, ends = Svrg(model.problem(), model.zeros()[0]), []
    for t in range(1, 20_000):
        scheme.run(t)
        ends += [t] * (scheme.steps_since_snapshot == 0)
    extra = np.diff(ends) - 1  # an epoch of no steps would change nothing, so none is taken
    assert_allclose([extra.mean(), extra.std()], [12, np.sqrt(12 * 13)], rtol=0.1)


def test_svrg_halves_the_mean_error_in_each_epoch_of_16_kappa_steps():
    model = Model.random(l2=0.0)
    problem, (best, _), start = model.problem(), model.optimum(), model.zeros()[0]
    convexity = np.linalg.eigvalsh(model.X.T @ model.X / 12).min()
    length = int(np.ceil(16 * np.sum(model.X**2, axis=1).max() / convexity))

    def error(w):
        excess = (model.ridge_objective(w) - model.ridge_objective(best)) / 12
        return excess + convexity * np.sum((w - best) ** 2)

    errors = np.zeros(5)
    for seed in range(20):
        scheme = Svrg(problem, start, seed, interval=length, power=0.0)
        for epoch in range(5):
            scheme.run((epoch + 1) * length)
            errors[epoch] += error(scheme.iterate.current()) / 20
    assert np.all(errors <= error(start) * 0.5 ** np.arange(1, 6))


def test_spdc_keeps_the_mean_distance_under_its_bound():
    model = Model.random("smoothed hinge", l1=0.1)
    problem, (best, best_dual) = model.problem(), model.optimum()
    tau, sigma, theta = spdc_constants(model)

    def distance(w, u):
        primal = (1 / (2 * tau) + model.l2 / 12) * np.sum((w - best) ** 2)
        return primal + (1 / (4 * sigma) + 1) * np.sum((u - best_dual) ** 2)

    times, distances = 24 * np.arange(1, 21), np.zeros(20)
    for seed in range(20):
        scheme = Spdc(problem, *model.zeros(), seed)
        for k, t in enumerate(times):
            scheme.run(t)
            distances[k] += distance(scheme.iterate.current(), scheme.dual()) / 20
    assert np.all(distances <= theta**times * distance(*model.zeros()))

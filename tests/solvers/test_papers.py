"""Each paper's solver, through the public estimators, against a transcription of its iterates."""

from itertools import count, islice

import numpy as np
import pytest
from descent_cases import CONTAINERS, algorithm_1, algorithm_2, make_case, shrink
from numpy.testing import assert_allclose
from scipy import optimize

from sklearn_cd import ElasticNet, LinearSVC, LogisticRegression
from sklearn_cd._problems.formulations.choice import formulate
from sklearn_cd._problems.formulations.curvature import majorant_of
from sklearn_cd._problems.formulations.dual import DualFormulation
from sklearn_cd._solvers.minibatch import Parallel

pytestmark = [
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning"),
    pytest.mark.parametrize("container", CONTAINERS),
]
both_losses = pytest.mark.parametrize("loss", ["squared", "logistic"])
both_penalties = pytest.mark.parametrize("l1", [0.0, 1.0])
N, P, EPOCHS, SEED, BATCH, L2 = 30, 12, 3, 3, 3, 2.0
LABELS = np.array([0, 1, 1, 2, 0, 1, 1, 1, 2, 1, 1, 0])
AS_PUBLISHED = {"line_search": False, "restart": False, "block_tol": 0}


class Draws:
    """SplitMix64, and the ways in which the solvers turn its numbers into choices."""

    def __init__(self, seed=SEED):
        self.state = seed

    def bits(self):
        self.state = bits = (self.state + 0x9E3779B97F4A7C15) % 2**64
        for shift, factor in [(30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)]:
            bits = (bits ^ bits >> shift) * factor % 2**64
        return bits ^ bits >> 31

    def index(self, size):
        return int((self.bits() >> 11) / 2**53 * size)

    def shuffles(self, size):
        order = list(range(size))
        while True:
            for i in range(size - 1, 0, -1):
                other = self.index(i + 1)
                order[i], order[other] = order[other], order[i]
            yield from order[::-1]

    def batch(self, size, batch_size):
        picks = []
        for top in range(size - batch_size, size):
            pick = self.index(top + 1)
            picks.append(top if pick in picks else pick)
        return np.array(picks)


def fitted(case, container, solver, options=(), **parameters):
    strength = case.l1 + case.l2
    model = (
        ElasticNet(strength / N) if case.loss == "squared" else LogisticRegression(C=1 / strength)
    )
    model.set_params(solver=solver, solver_options=AS_PUBLISHED | dict(options), **parameters)
    model.set_params(l1_ratio=case.l1 / strength, fit_intercept=False, random_state=SEED)
    return model.set_params(tol=0, max_iter=EPOCHS).fit(container(case.X), case.y).coef_.ravel()


def last(iterates, n_steps):
    return next(islice(iterates, n_steps - 1, None))


def chooser(name, case):
    """Return the rule: from a point to the coordinate of x, and that of z under momentum."""
    draws, second, steps = Draws(), Draws(SEED + 1), count()
    order, blocks = draws.shuffles(P), [np.flatnonzero(k == LABELS) for k in range(3)]

    def choose(w):
        if name == "hybrid":
            candidates = np.array([block[draws.index(len(block))] for block in blocks])
            by_size = candidates[np.sort(LABELS)[second.index(P)]]
            return candidates[case.scores(w)[candidates].argmax()], by_size
        if name.endswith("greedy"):
            j = case.scores(w).argmax()
            return j, draws.index(P) if name == "semi-greedy" else j
        if name == "random":
            return (draws.index(P),) * 2
        return (next(order) if name == "shuffled" else next(steps) % P,) * 2

    return choose


@both_losses
@both_penalties
@pytest.mark.parametrize("name", ["cyclic", "shuffled", "random", "greedy", "hybrid"])
def test_fang_algorithms_1_2_and_4(name, l1, loss, container):
    case, w = make_case(loss, l1, L2), np.zeros(P)
    choose = chooser(name, case)
    for _ in range(EPOCHS * P):
        w = case.step(w, case.gradient(w), choose(w)[0])
    assert_allclose(fitted(case, container, name, partitioner=LABELS), w, atol=1e-11)


@both_losses
@pytest.mark.parametrize("mu", [0.0, 0.02])
@pytest.mark.parametrize("name", ["random", "greedy", "semi-greedy", "hybrid"])
def test_lu_algorithms_1_and_2_and_fang_algorithm_3(name, mu, loss, container):
    case = make_case(loss, l2=L2)
    choose, options = chooser(name, case), {"strong_convexity": mu}
    paper = algorithm_2(case, choose, mu) if mu else algorithm_1(case, choose)
    found = fitted(case, container, f"accelerated-{name}", options, partitioner=LABELS)
    assert_allclose(found, last(paper, EPOCHS * P)[0], atol=1e-9)


def inflation(form, batch_size):
    """Return the factor on L_j. The paper leaves its choice open; it has a test of its own."""
    seed = SEED if batch_size < P else 0
    return Parallel(form.coordinates, majorant_of(form), batch_size, seed).inflation


def proximal_step(case, w, v):
    return shrink((v + case.l2) * w - case.gradient(w), case.l1) / (v + case.l2)


@both_losses
@both_penalties
@pytest.mark.parametrize(("name", "size"), [("pcdm", BATCH), ("ista", P), ("fista", P)])
def test_qu_algorithm_2_and_proximal_gradient(name, size, l1, loss, container):
    case, draws, t = make_case(loss, l1, L2), Draws(), 1.0
    v = inflation(formulate(case.problem(), None), size) * (case.L - L2)
    w, ahead = np.zeros((2, P))
    for _ in range(EPOCHS * P // size):
        batch, previous = draws.batch(P, size), w.copy()
        w[batch] = proximal_step(case, ahead, v)[batch]
        t, earlier = (1 + np.sqrt(1 + 4 * t**2)) / 2, t
        ahead = w + (name == "fista") * (earlier - 1) / t * (w - previous)
    assert_allclose(fitted(case, container, name, batch_size=size), w, atol=1e-11)


@both_losses
@both_penalties
def test_qu_algorithm_1(l1, loss, container):
    case, draws, w = make_case(loss, l1, L2), Draws(), np.zeros(P)
    M = case.curvature_bound * case.X.T @ case.X + L2 * np.eye(P)
    for _ in range(EPOCHS * P // BATCH):
        batch, gradient, start = draws.batch(P, BATCH), case.gradient(w), w.copy()
        for j in np.tile(batch, 50):
            w = case.step(w, gradient + M @ (w - start), j)
    assert_allclose(fitted(case, container, "block-newton", batch_size=BATCH), w, atol=1e-8)


@both_losses
def test_qu_method_2(loss, container):
    case, draws, w = make_case(loss, l2=L2), Draws(), np.zeros(P)
    M = case.curvature_bound * case.X.T @ case.X + L2 * np.eye(P)
    mean = M * np.where(np.eye(P), 1, (BATCH - 1) / (P - 1))
    for _ in range(EPOCHS * P // BATCH):
        batch = draws.batch(P, BATCH)
        w[batch] -= np.linalg.solve(mean, case.gradient(w))[batch]
    found = fitted(case, container, "block-newton", {"curvature": "expected"}, batch_size=BATCH)
    assert_allclose(found, w, atol=1e-8)


def dual_step(case, batch, u, scores, H):
    """Return argmin_t  sum_i loss_i*(t_i) - scores @ t + (t - u) @ H @ (t - u) / 2."""

    def slopes(z):
        return case.slopes(z, case.y[batch])

    found = optimize.root(lambda z: z - scores + H @ (slopes(z) - u[batch]), scores, tol=1e-13)
    assert np.abs(found.fun).max() < 1e-10
    return slopes(found.x)


@both_losses
@both_penalties
@pytest.mark.parametrize(("name", "size"), [("sdca", 1), ("sdca", BATCH), ("sdna", BATCH)])
def test_qu_algorithms_3_and_4(name, size, l1, loss, container):
    case, draws, u, w = make_case(loss, l1, 10 * L2), Draws(), np.zeros(N), np.zeros(P)
    H = case.X @ case.X.T / case.l2
    if name == "sdca":
        H = inflation(DualFormulation(case.problem(), w[:, None]), size) * np.diag(np.diag(H))
    for _ in range(EPOCHS * N // size):
        batch = draws.batch(N, size)
        u[batch] = dual_step(case, batch, u, case.X[batch] @ w, H[np.ix_(batch, batch)])
        w = shrink(-case.X.T @ u, l1) / case.l2
    assert_allclose(fitted(case, container, name, batch_size=size), w, atol=1e-7)


@both_losses
@both_penalties
def test_spdc(l1, loss, container):
    case, draws, u = make_case(loss, l1, L2), Draws(), np.zeros(N)
    radius, root = np.linalg.norm(case.X, axis=1).max(), np.sqrt(L2 * case.curvature_bound)
    tau, sigma = 1 / (2 * radius * root), root / (2 * radius)
    theta = 1 - 1 / (N + N * radius * np.sqrt(case.curvature_bound / L2))
    w = ahead = np.zeros(P)
    for _ in range(EPOCHS * N):
        i, before = [draws.index(N)], u.copy()
        u[i] = dual_step(case, i, u, case.X[i] @ ahead, np.eye(1) / sigma)
        moved = w - tau * case.X.T @ (before / N + u - before)
        earlier, w = w, shrink(moved, tau * l1 / N) / (1 + tau * L2 / N)
        ahead = w + theta * (w - earlier)
    assert_allclose(fitted(case, container, "spdc"), w, atol=1e-7)


@both_losses
@both_penalties
@pytest.mark.parametrize("length", [17, "geometric"])
def test_svrg(length, l1, loss, container):
    case, draws, ends = make_case(loss, l1, L2), Draws(), Draws(Draws().bits())
    eta = 1 / (8 * case.curvature_bound * np.sum(case.X**2, axis=1).max())
    w, snapshot = np.zeros(P), case.slopes(np.zeros(N), case.y)
    for t in range(1, EPOCHS * N + 1):
        i = draws.index(N)
        change = case.slopes(case.X[i] @ w, case.y[i]) - snapshot[i]
        moved = w - eta * (change * case.X[i] + case.X.T @ snapshot / N)
        w = shrink(moved, eta * l1 / N) / (1 + eta * L2 / N)
        if ends.index(N + 1) == 0 if length == "geometric" else t % length == 0:
            snapshot = case.slopes(case.X @ w, case.y)
    options = {"epoch_length": length, "sampling_power": 0}
    assert_allclose(fitted(case, container, "svrg", options), w, atol=1e-11)


def test_the_lectures_primal_descent_on_the_smoothed_hinge(container):
    case, draws, w = make_case("logistic"), Draws(), np.zeros(P)
    signed, L = case.X * case.y[:, None], np.sum(case.X**2, axis=0)
    for j in (draws.index(P) for _ in range(EPOCHS * P)):
        slope = -signed[:, j] @ np.clip(1 - signed @ w, 0, 1)
        w[j] = shrink(L[j] * w[j] - slope, 0.5) / (L[j] + 0.5)
    model = LinearSVC("elasticnet", "smoothed_hinge", l1_ratio=0.5, fit_intercept=False, tol=0)
    model.set_params(solver="random", solver_options=AS_PUBLISHED | {"primal": True})
    model.set_params(max_iter=EPOCHS, random_state=SEED).fit(container(case.X), case.y)
    assert_allclose(model.coef_[0], w, atol=1e-11)

"""The minibatch and full-gradient schemes, against transcriptions and theorems of their papers.

Numbers refer to Qu, Richtarik, Takac and Fercoq, "SDNA: Stochastic Dual Newton Ascent for
Empirical Risk Minimization".
"""

from collections import Counter
from itertools import combinations

import graph_truth
import numpy as np
import pytest
from batch_truth import Model
from numpy.testing import assert_allclose
from scipy import linalg, optimize, special

from sklearn_cd._problems.formulations.choice import formulate
from sklearn_cd._problems.formulations.curvature import has_quadratic_psi, majorant_of
from sklearn_cd._problems.formulations.dual import DualFormulation
from sklearn_cd._problems.graph import PropagationProblem
from sklearn_cd._solvers.base import Settings
from sklearn_cd._solvers.coordinate.rules import Sampled
from sklearn_cd._solvers.driver import solve
from sklearn_cd._solvers.minibatch import BlockNewton, ExpectedNewton, Fista, Parallel

both_storages = pytest.mark.parametrize("is_sparse", [False, True], ids=["dense", "sparse"])
QU_MATRIX = np.array([[1, 0.99, 0.9999], [0.99, 1, 0.99], [0.9999, 0.99, 1]])


def primal_form(model, is_sparse=False):
    return formulate(model.problem(is_sparse), None, needs_energy=True)


def dual_form(model, is_sparse=False):
    return DualFormulation(model.problem(is_sparse), model.zeros()[0])


def parallel(form, size, seed=0, **options):
    return Parallel(form.coordinates, majorant_of(form), size, seed, **options)


def newton(form, size, seed=0, kind=BlockNewton, **options):
    arguments = form.coordinates, majorant_of(form), size, has_quadratic_psi(form), seed
    return kind(*arguments, accuracy=0.0, **options)


def expected_newton(form, size, seed=0):
    return newton(form, size, seed, ExpectedNewton)


def steps(scheme, count=15):
    """Yield each step's batch, and the point after it."""
    for _ in range(count):
        scheme.run(scheme.n_updates + scheme.batch_size)
        x = np.array(scheme.problem.x).reshape(scheme.problem.n_coordinates, -1)
        yield np.array(scheme.batch.members), x


def mean_over_batches(matrix, size, function=lambda block: block):
    batches = [np.ix_(batch, batch) for batch in combinations(range(len(matrix)), size)]
    total = np.zeros_like(matrix)
    for batch in batches:
        total[batch] += function(matrix[batch])
    return total / len(batches)


def test_every_batch_is_equally_likely():
    scheme = parallel(primal_form(Model.random(p=5)), 2)
    counts = Counter(frozenset(batch) for batch, _ in steps(scheme, 3000))
    assert set(counts) == set(map(frozenset, combinations(range(5), 2)))
    assert_allclose(list(counts.values()), 300, rtol=0.2)


@pytest.mark.parametrize("size", [1, 2, 4, 6])
def test_step_sizes_are_a_tight_expected_separable_overapproximation(size):
    model = Model.random()
    gram = model.X.T @ model.X
    bound = size / 6 * parallel(primal_form(model), size).inflation * np.diag(np.diag(gram))
    assert 0.9 < linalg.eigvalsh(mean_over_batches(gram, size), bound).max() <= 1 + 1e-12


@both_storages
@pytest.mark.parametrize("loss", ["squared", "logistic", "softmax"])
@pytest.mark.parametrize("size", [1, 3, 6], ids=["serial", "pcdm", "ista"])
def test_algorithm_2(size, loss, is_sparse):
    model = Model.random(loss, l1=0.3, bound=0.7)
    scheme, w = parallel(primal_form(model, is_sparse), size), model.zeros()[0]
    v = scheme.inflation * model.curvature_bound * np.sum(model.X**2, axis=0)[:, None]
    for batch, x in steps(scheme):
        w[batch] = model.shrink(v * w - model.gradient(w), v)[batch]
        assert_allclose(x, w, atol=1e-12)


@both_storages
@pytest.mark.parametrize("loss", ["squared", "softmax"])
def test_fista(loss, is_sparse):
    model = Model.random(loss, l1=0.3, l2=0.0)
    form = primal_form(model, is_sparse)
    scheme = Fista(form.coordinates, majorant_of(form), restart=False)
    v = scheme.inflation * model.curvature_bound * np.sum(model.X**2, axis=0)[:, None]
    w = ahead = model.zeros()[0]
    t = 1.0
    for _, x in steps(scheme, 30):
        previous, w = w, model.shrink(v * ahead - model.gradient(ahead), v)
        t, earlier = (1 + np.sqrt(1 + 4 * t**2)) / 2, t
        ahead = w + (earlier - 1) / t * (w - previous)
        assert_allclose(x, w, atol=1e-12)


@both_storages
@pytest.mark.parametrize("loss", ["squared", "softmax"])
@pytest.mark.parametrize(("size", "p"), [(3, 6), (6, 6), (2, 36)], ids=["cached", "all", "formed"])
def test_method_1(size, p, loss, is_sparse):
    model = Model.random(loss, n=36, p=p)
    M, w = model.curvature_bound * model.X.T @ model.X + np.eye(p), model.zeros()[0]
    for batch, x in steps(newton(primal_form(model, is_sparse), size)):
        w[batch] -= np.linalg.solve(M[np.ix_(batch, batch)], (model.gradient(w) + w)[batch])
        assert_allclose(x, w, atol=1e-9)


@pytest.mark.parametrize("loss", ["squared", "softmax"])
def test_method_2(loss):
    model = Model.random(loss)
    M, w = model.curvature_bound * model.X.T @ model.X + np.eye(6), model.zeros()[0]
    for batch, x in steps(expected_newton(primal_form(model), 3)):
        w[batch] -= np.linalg.solve(mean_over_batches(M, 3), 0.5 * (model.gradient(w) + w))[batch]
        assert_allclose(x, w, atol=1e-9)


@pytest.mark.parametrize("penalty", [{"l1": 0.5, "bound": 0.6}, {"l1": 0.1, "group": 0.5}])
@pytest.mark.parametrize("loss", ["squared", "softmax"])
def test_algorithm_1(loss, penalty):
    model = Model.random(loss, **penalty)
    M, w = model.curvature_bound * model.X.T @ model.X, model.zeros()[0]
    curvature = np.linalg.norm(M, 2)
    for batch, x in steps(newton(primal_form(model), 2), 5):
        rows = np.r_[2 * batch, 2 * batch + 1] if model.group else batch
        gradient, start = model.gradient(w), w.copy()
        for _ in range(400):
            w[rows] = model.shrink(curvature * w - gradient - M @ (w - start), curvature)[rows]
        assert_allclose(x.reshape(w.shape), w, atol=1e-9)


@both_storages
@pytest.mark.parametrize("l1", [0.0, 0.3])
@pytest.mark.parametrize("size", [1, 4])
@pytest.mark.parametrize("loss", ["squared", "smoothed hinge"])
def test_algorithm_4(loss, size, l1, is_sparse):
    model = Model.random(loss, l1=l1, l2=2.0)
    form = dual_form(model, is_sparse)
    scheme, (w, u) = parallel(form, size), model.zeros()
    v = scheme.inflation * np.sum(model.X**2, axis=1) / model.l2
    for batch, x in steps(scheme):
        for i in batch:
            u[i] = model.dual_step(i, u[i], model.X[i] @ w, v[i])
        w = model.shrink(-model.X.T @ u)
        assert_allclose(x, u, atol=1e-12)
        assert_allclose(form.coef(), w, atol=1e-12)


@both_storages
def test_algorithm_3_on_the_logistic_loss(is_sparse):
    model = Model.random("logistic", l1=0.1, l2=2.0)
    signed, wrong = model.X * model.y[:, None], np.zeros(12)

    def condition(logits, rows, previous, margins):
        change = special.expit(logits) - previous
        return logits + margins + rows @ rows.T @ change / model.l2

    for batch, x in steps(newton(dual_form(model, is_sparse), 4), 8):
        margins = signed[batch] @ model.shrink(signed.T @ wrong)
        found = optimize.root(condition, np.zeros(4), (signed[batch], wrong[batch], margins))
        wrong[batch] = special.expit(found.x)
        assert_allclose(x[:, 0], -model.y * wrong, atol=1e-7)


@both_storages
def test_theorem_8_sdna_is_an_iterative_hessian_sketch(is_sparse):
    model = Model.random(n=70, l2=2.0)
    form = dual_form(model, is_sparse)
    w, alpha = np.zeros(6), np.zeros(70)
    for batch, x in steps(newton(form, 4)):
        sketch = model.X[batch]
        linear_term = sketch.T @ alpha[batch] - model.l2 * w
        hessian = sketch.T @ sketch + model.l2 * np.eye(6)
        w, alpha = np.linalg.solve(hessian, sketch.T @ model.y[batch] - linear_term), -x[:, 0]
        assert_allclose(form.coef()[:, 0], w, atol=1e-9)


@pytest.mark.parametrize("loss", ["squared", "smoothed hinge", "logistic"])
@pytest.mark.parametrize("make", [parallel, newton, expected_newton])
def test_all_methods_are_serial_sdca_at_batch_size_1(make, loss):
    model = Model.random(loss)
    form = dual_form(model)
    make(form, 1, seed=5).run(36)
    for solver in ("sdca", "sdna"):
        result = solve(model.problem(), solver, Settings(0.0, 3, seed=5, batch_size=1))
        assert_allclose(result.certificate.solution, form.coef(), atol=1e-8)


@pytest.mark.parametrize("solver", ["sdca", "sdna"])
def test_serial_dual_solvers_follow_sampling_power(solver):
    model = Model.random()
    w, u = model.zeros()
    for i in Sampled(dual_form(model).coordinates, 5, 1.0).choices(24):
        u[i] = model.dual_step(i, u[i], model.X[i] @ w, model.X[i] @ model.X[i])
        w = -model.X.T @ u
    settings = Settings(0.0, 2, seed=5, batch_size=1, options={"sampling_power": 1.0})
    assert_allclose(solve(model.problem(), solver, settings).certificate.solution, w, atol=1e-12)


def qu_example(start):
    """Return the problem x @ M @ x / 2, shifted so that zero is at `start`."""
    root = linalg.cholesky(QU_MATRIX)
    return Model(root, -root @ start, l2=0.0)


@pytest.mark.parametrize(
    ("make", "rate"), [(newton, 0.3350), (expected_newton, 1.333e-4), (parallel, 0.333e-4)]
)
def test_rates_of_the_3_by_3_example(make, rate):
    """Each rate is the least eigenvalue of M times the mean map from a gradient to its step."""
    seeds = {}
    for seed in range(20):
        ((batch, _),) = steps(make(primal_form(qu_example(np.ones(3))), 2, seed), 1)
        seeds[frozenset(batch)] = seed
    assert len(seeds) == 3
    mean_map = np.zeros((3, 3))
    for k, start in enumerate(np.linalg.inv(QU_MATRIX)):
        for seed in seeds.values():
            ((_, x),) = steps(make(primal_form(qu_example(start)), 2, seed), 1)
            mean_map[:, k] -= x[:, 0] / 3
    assert_allclose(np.linalg.eigvals(mean_map @ QU_MATRIX).real.min(), rate, rtol=2e-3)


@pytest.mark.parametrize("make", [newton, expected_newton, parallel])
def test_theorem_1_bounds_the_mean_error(make):
    model = Model.random()
    M, best = model.X.T @ model.X + np.eye(6), model.ridge_objective(model.optimum()[0])
    schemes = [make(primal_form(model), 3, seed) for seed in range(40)]
    if make is parallel:
        inverse = np.diag(0.5 / (schemes[0].inflation * (np.diag(M) - 1) + 1))
    elif make is newton:
        inverse = mean_over_batches(M, 3, np.linalg.inv)
    else:
        inverse = 0.25 * np.linalg.inv(mean_over_batches(M, 3))
    rate = np.linalg.eigvals(inverse @ M).real.min()
    errors = [[model.ridge_objective(x) - best for _, x in steps(s, 12)] for s in schemes]
    first = model.ridge_objective(model.zeros()[0]) - best
    assert np.all(np.mean(errors, axis=0) <= first * (1 - rate) ** np.arange(1, 13))


@pytest.mark.parametrize("make", [newton, parallel], ids=["sdna", "sdca"])
def test_theorems_5_and_6_bound_the_mean_gap(make):
    model = Model.random()
    hessian = model.X @ model.X.T + np.eye(12)
    v = parallel(dual_form(model), 4).inflation * np.sum(model.X**2, axis=1)
    theta = rate = np.min(4 / 12 / (v + 1))
    if make is newton:
        rate = np.linalg.eigvals(mean_over_batches(hessian, 4, np.linalg.inv) @ hessian).real.min()
    gaps = np.zeros(60)
    for seed in range(20):
        for k, (_, u) in enumerate(steps(make(dual_form(model), 4, seed), 60)):
            dual = -model.y @ u[:, 0] - 0.5 * u[:, 0] @ hessian @ u[:, 0]
            gaps[k] += (model.ridge_objective(-model.X.T @ u) - dual) / 20
    best = model.ridge_objective(model.optimum()[0])
    assert np.all(gaps <= best / theta * (1 - rate) ** np.arange(1, 61))


@pytest.mark.parametrize("make", [newton, parallel])
def test_line_search_descends_and_saves_steps(make):
    model = Model.random("logistic", n=10, l2=0.01)

    def objectives(line_search):
        scheme = make(primal_form(model), 6, line_search=line_search)
        return [
            np.logaddexp(0, -model.y * (model.X @ w[:, 0])).sum() + 0.005 * np.sum(w**2)
            for _, w in steps(scheme, 60)
        ]

    searched = objectives(True)
    assert np.all(np.diff(searched) <= 1e-14)
    assert searched[30] < objectives(False)[-1]


@pytest.mark.parametrize("kind", graph_truth.KINDS)
def test_one_newton_step_on_every_node_solves_a_graph(kind):
    X, y = graph_truth.partly_labelled(30)
    weights = graph_truth.graph_of(X, kind)
    form = formulate(PropagationProblem(weights, y.astype(np.int32), y.max() + 1), None, True)
    assert form.certify().gap > 0.1
    newton(form, 30).run(1)
    assert form.certify().gap < 1e-4

"""The accelerated solvers meet their theorems, and cope with what the papers leave out."""

import numpy as np
import pytest
import truth
from descent_cases import algorithm_1, algorithm_2, conditioned_case, make_case, strong_convexity
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone, is_regressor
from sklearn.datasets import load_iris
from sklearn.neighbors import kneighbors_graph
from sklearn.preprocessing import scale

from sklearn_cd import L1LogisticRegression, Lasso, LinearSVC, LogisticRegression, Ridge
from sklearn_cd._problems.formulations.choice import formulate
from sklearn_cd._problems.graph import PropagationProblem
from sklearn_cd._solvers.coordinate.acceleration.iterates import Iterates
from sklearn_cd._solvers.coordinate.acceleration.lazy_greedy import LazyGreedyIterates
from sklearn_cd._solvers.coordinate.acceleration.momentum import Momentum
from sklearn_cd._solvers.coordinate.rules import Greedy, Hybrid, Representative, Sampled

RULES = ["random", "greedy", "semi-greedy", "hybrid"]
LABELS = np.array([0, 1, 1, 2, 0, 1, 1, 1, 2, 1, 1, 0])


def make_rules(name, iterates, seed=0):
    if name == "hybrid":
        hybrid = Hybrid(iterates, seed, LABELS)
        return hybrid, Representative(hybrid, seed + 1)
    if name == "random":
        return Sampled(iterates, seed), None
    return Greedy(iterates), Sampled(iterates, seed) if name == "semi-greedy" else None


def chooser(name, case):
    """Return the paper's rule, with the random draws of a twin of the compiled one."""
    first, second = make_rules(name, case.coordinates())

    def choose(y):
        j = first.choices(1)[0] if name in ("random", "hybrid") else case.scores(y).argmax()
        if name == "hybrid":
            candidates = np.array(first.candidates)
            j = candidates[case.scores(y)[candidates].argmax()]
        return j, j if second is None else second.choices(1)[0]

    return choose


def assert_follows(scheme, iterates, paper, n_steps):
    for k in range(n_steps):
        scheme.run(k + 1)
        assert_allclose(iterates.points(), next(paper), atol=1e-9)


@pytest.mark.parametrize("name", RULES)
def test_a_kink_makes_both_moves_proximal(name):
    case = make_case("logistic", l1=1.0, l2=0.5)
    iterates = Iterates(case.coordinates())
    paper = algorithm_1(case, chooser(name, case), theta=1 / 12)
    assert_follows(Momentum(*make_rules(name, iterates)), iterates, paper, 23)


def test_rescaling_the_change_of_variables_keeps_the_iterates():
    case = make_case()
    iterates = Iterates(case.coordinates())
    scheme = Momentum(*make_rules("random", iterates), 1.0, restart=False)
    assert_follows(scheme, iterates, algorithm_2(case, chooser("random", case), 1.0), 700)


def mean_over_seeds(case, name, mu, steps, measure):
    values = np.zeros((15, len(steps)))
    for seed, row in enumerate(values):
        iterates = Iterates(case.coordinates())
        scheme = Momentum(*make_rules(name, iterates, seed), mu, restart=False)
        for at, k in enumerate(steps):
            scheme.run(k)
            row[at] = measure(*iterates.points())
    return values.mean(axis=0)


@pytest.mark.parametrize("name", ["random", "semi-greedy"])
@pytest.mark.parametrize("condition", [1e2, 1e4, np.inf])
def test_theorem_2_1(name, condition):
    case, best = conditioned_case(condition)
    steps = 5 * 4 ** np.arange(6)
    means = mean_over_seeds(case, name, 0.0, steps, lambda x, z: case.squared_error(x))
    assert np.all(
        means - case.squared_error(best) <= 2 * (20 / (steps + 1)) ** 2 * (case.L @ best**2)
    )


@pytest.mark.parametrize("name", ["random", "semi-greedy"])
@pytest.mark.parametrize("condition", [1e2, 1e4])
def test_theorem_3_1(name, condition):
    case, best = conditioned_case(condition)
    mu = strong_convexity(case, case.L)
    a = mu**0.5 / (20 + mu**0.5)

    def energy(x, z):
        distance = (400 * a**2 + mu * a) / 2 * case.L @ (z - best) ** 2
        return case.squared_error(x) - case.squared_error(best) + distance

    steps = (np.array([0.5, 2, 5, 12]) / a).astype(int)
    means = mean_over_seeds(case, name, mu, steps, energy)
    assert np.all(means <= (1 - a) ** steps * energy(0 * best, 0 * best))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("solver", ["hybrid", "accelerated-hybrid"])
def test_fangs_theorems_6_5_and_6_11(solver):
    case, best = conditioned_case(100)
    X, best = case.X / case.L**0.5, best * case.L**0.5
    model = Ridge(0, fit_intercept=False, solver=solver, n_partitions=4, tol=0, max_iter=20)
    model.set_params(solver_options={"restart": False})
    runs = [model.set_params(random_state=seed).fit(X, case.y).history_ for seed in range(10)]
    optimum, t = np.sum((X @ best - case.y) ** 2), runs[0]["n_updates"]
    errors = np.mean([run["objective"] for run in runs], axis=0) - optimum
    linear = (1 - strong_convexity(case, case.L) / 20) ** t * (case.y @ case.y - optimum)
    assert np.all(
        errors <= (linear if solver == "hybrid" else 4 * 400 * best @ best / (t + 1) ** 2)
    )


@pytest.mark.parametrize("name", RULES)
def test_an_epoch_that_raises_the_objective_is_undone(name):
    case = make_case(l1=2.0)
    iterates = Iterates(case.coordinates())
    scheme = Momentum(*make_rules(name, iterates), restart=False)
    objectives = []
    for epoch in range(1, 60):
        scheme.run(12 * epoch)
        x = iterates.points()[0]
        objectives.append(case.squared_error(x) + 2 * np.abs(x).sum())
    assert scheme.n_restarts > 0
    assert np.diff(objectives).max() <= 1e-11


@pytest.mark.parametrize("name", RULES)
def test_momentum_pays_on_an_ill_conditioned_problem(name):
    case = conditioned_case(1e4)[0]
    model = Ridge(1e-6, fit_intercept=False, tol=1e-8, random_state=0)
    plain, accelerated = (
        model.set_params(solver=solver).fit(case.X, case.y).history_["n_updates"][-1]
        for solver in [name.removeprefix("semi-"), f"accelerated-{name}"]
    )
    assert accelerated < plain / 3


@pytest.mark.parametrize(
    "options",
    [{"restart": False}, {"strong_convexity": 1e-3, "restart": False}, {"strong_convexity": 1.0}],
)
@pytest.mark.parametrize(
    "estimator",
    [
        Ridge(),
        Lasso(0.05, bounds=(-0.5, 1.0)),
        LogisticRegression(),
        L1LogisticRegression(C=0.1),
        LinearSVC(loss="hinge", C=0.1),
        LinearSVC("l1", "hinge", C=0.1),
    ],
    ids=repr,
)
def test_every_option_reaches_the_optimum(estimator, options):
    X, y, labels = truth.make_data(n_samples=60)
    y = y if is_regressor(estimator) else labels
    best = truth.optimum(estimator, X, y)
    for name in RULES:
        model = clone(estimator).set_params(
            solver=f"accelerated-{name}",
            solver_options=options,
            tol=1e-7,
            max_iter=50_000,
            random_state=0,
        )
        truth.assert_certified(model.fit(X, y), X, y, best=best)


@pytest.mark.parametrize("name", RULES)
def test_zeros_and_bounds_are_exact(name):
    X, y, _ = truth.make_data(n_features=40)
    model = Lasso(0.1, bounds=(-0.5, 1.0), tol=1e-6, random_state=0)
    expected = clone(model).fit(X, y).coef_
    found = model.set_params(solver=f"accelerated-{name}").fit(X, y).coef_
    for kink in (-0.5, 0.0, 1.0):
        assert_array_equal(found == kink, expected == kink)


def knn_graph(n_nodes, is_symmetric):
    rng = np.random.default_rng(0)
    weights = kneighbors_graph(rng.normal(size=(n_nodes, 3)), 4, mode="distance")
    labels = np.where(np.arange(n_nodes) % 10, -1, np.arange(n_nodes) % 3).astype(np.int32)
    problem = PropagationProblem(weights + weights.T if is_symmetric else weights, labels, 3)
    return formulate(problem, None, needs_energy=True).coordinates


@pytest.mark.parametrize("options", [{"restart": False}, {"mu": 0.01}, {}], ids=str)
@pytest.mark.parametrize("is_symmetric", [True, False])
@pytest.mark.parametrize("name", ["greedy", "semi-greedy"])
def test_a_heap_of_ceilings_chooses_as_a_scan_does(name, is_symmetric, options):
    points = []
    for kind in (Iterates, LazyGreedyIterates):
        iterates = kind(knn_graph(120, is_symmetric))
        Momentum(*make_rules(name, iterates), **options).run(1500)
        points.append(iterates.points())
    assert_allclose(*points, atol=1e-10)


def test_a_greedy_step_with_momentum_scores_few_of_a_graphs_nodes():
    iterates = LazyGreedyIterates(knn_graph(5000, is_symmetric=True))
    Momentum(Greedy(iterates)).run(10_000)
    assert iterates.n_scored / 10_000 < 2 * 5000**0.5


@pytest.mark.parametrize("name", RULES)
@pytest.mark.parametrize("model", [L1LogisticRegression(C=10), LinearSVC("l1")], ids=repr)
def test_measured_curvatures_save_steps_where_classes_nearly_separate(name, model):
    X, y = load_iris(return_X_y=True)
    model = clone(model).set_params(solver=f"accelerated-{name}", random_state=0)
    measured, fixed = (
        model.set_params(solver_options={"line_search": search}).fit(scale(X), y == 2).n_iter_
        for search in (True, False)
    )
    assert measured < 0.6 * fixed

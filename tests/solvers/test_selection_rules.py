"""The plain solvers draw as their papers say, and meet their theorems."""

import sys

import numpy as np
import pytest
import truth
from descent_cases import CONTAINERS, Case, conditioned_case, make_case, strong_convexity
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from sklearn_cd import Lasso, LogisticRegression, Ridge
from sklearn_cd._problems.formulations.choice import formulate
from sklearn_cd._problems.oracles.cached_gram import CachedGram
from sklearn_cd._solvers.coordinate import budget as costs
from sklearn_cd._solvers.coordinate import mips
from sklearn_cd._solvers.coordinate import solvers as descent
from sklearn_cd._solvers.coordinate.plain import Plain
from sklearn_cd._solvers.coordinate.rules import (
    Greedy,
    Hybrid,
    Representative,
    Sampled,
    Shuffled,
)

LABELS = np.array([0, 1, 1, 2, 0, 1, 1, 1, 2, 1, 1, 0])
PENALTIES = [(0.0, 0.0), (0.0, 3.0), (8.0, 0.0), (8.0, 3.0)]


def assert_follows(case, scheme, choose, n_steps=40):
    w = np.zeros(case.X.shape[1])
    for k in range(n_steps):
        w = case.step(w, case.gradient(w), choose(w))
        scheme.run(k + 1)
        assert_allclose(scheme.problem.x, w, atol=1e-11)


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("capacity", [None, 0, 40, 144])
def test_greedy_takes_the_same_steps_with_any_cache(capacity, penalty, container):
    case = make_case("squared", *penalty)
    coordinates = case.coordinates(container)
    if capacity is not None:
        coordinates = CachedGram(coordinates, capacity)
    assert_follows(case, Plain(Greedy(coordinates)), lambda w: case.scores(w).argmax())


def test_a_cached_column_is_computed_once():
    coordinates = CachedGram(make_case().coordinates(), 144)
    Plain(Greedy(coordinates)).run(500)
    assert coordinates.n_computed == 12


def test_shuffled_visits_each_coordinate_once_in_a_new_order():
    epochs = Shuffled(make_case().coordinates(), 0).choices(36).reshape(3, 12)
    assert_array_equal(np.sort(epochs), np.tile(np.arange(12), (3, 1)))
    assert len(np.unique(epochs, axis=0)) == 3


@pytest.mark.parametrize("power", [-1.0, 0.0, 0.5, 1.0])
def test_sampling_follows_the_power_of_the_curvatures(power):
    case = make_case(l2=3.0)
    counts = np.bincount(Sampled(case.coordinates(), 0, power).choices(100_000))
    assert_allclose(counts / 100_000, case.L**power / np.sum(case.L**power), atol=0.005)


def test_the_representative_of_unequal_blocks_is_uniform():
    hybrid = Hybrid(make_case().coordinates(), 0, LABELS)
    rule = Representative(hybrid, 1)
    chosen = [(hybrid.choices(1), rule.choices(1)[0])[1] for _ in range(12_000)]
    assert_allclose(np.bincount(chosen), 1000, rtol=0.12)


@pytest.mark.parametrize("power", [0.0, 0.5, 1.0])
def test_random_descent_meets_its_bounds_in_the_mean(power):
    """Theorems 4 and 6 of the lecture on SVRG and importance sampling."""
    case, best = conditioned_case(30)
    steps = np.array([10, 40, 160, 640, 2560])
    errors = np.zeros((20, len(steps)))
    for seed, row in enumerate(errors):
        scheme = Plain(Sampled(case.coordinates(), seed, power))
        for at, k in enumerate(steps):
            scheme.run(k)
            row[at] = case.squared_error(scheme.problem.x) - case.squared_error(best)
    first = case.squared_error(0 * best) - case.squared_error(best)
    mu, total = strong_convexity(case, case.L ** (1 - power)), np.sum(case.L**power)
    assert np.all(errors.mean(axis=0) <= 2 * (2 * first / mu) * total / steps)
    assert np.all(errors.mean(axis=0) <= (1 - mu / total) ** steps * first)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("estimator", [Lasso(0.01), LogisticRegression()])
@pytest.mark.parametrize(("n_partitions", "limit"), [(1, "random"), (20, "greedy"), (99, "greedy")])
def test_the_limits_of_hybrid(estimator, n_partitions, limit):
    X, _, y = truth.make_data(n_features=20)
    estimator.set_params(n_partitions=n_partitions, max_iter=2, tol=0, random_state=0)
    expected = estimator.set_params(solver=limit).fit(X, y).coef_
    assert_allclose(estimator.set_params(solver="hybrid").fit(X, y).coef_, expected, atol=1e-12)


def test_the_mips_index_finds_the_largest_gradient_of_a_low_rank_problem():
    rng = np.random.default_rng(0)
    case = Case(rng.normal(size=(6, 2000)), rng.normal(size=6))
    found = mips.GradientIndex(formulate(case.problem(), None), rng).search()
    assert case.scores(np.zeros(2000))[found].max() == case.scores(np.zeros(2000)).max()


def test_the_mips_index_spares_most_exact_passes():
    rng = np.random.default_rng(0)
    case = Case(rng.normal(size=(50, 2000)), rng.normal(size=50))
    form = formulate(case.problem(), None)
    scheme = mips.IndexedDescent(form, rng)
    scheme.run(200)
    assert case.squared_error(form.coordinates.x) < 1e-8
    assert scheme.n_passes < 30


def test_without_faiss_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "faiss", None)
    with pytest.raises(ImportError, match=r"sklearn-cd\[mips\]"):
        Ridge(solver="greedy-mips").fit(*truth.make_data()[:2])


@pytest.mark.parametrize("solver", [name for name in descent.SOLVERS if "greedy" in name])
def test_greedy_solvers_skip_a_million_empty_columns(solver):
    X, y, _ = truth.make_data()
    columns = np.array([3, 70, 5000, 400_000, 999_999])
    wide = sparse.csr_array((X.ravel(), np.tile(columns, 100), 5 * np.arange(101)), (100, 10**6))
    model = Lasso(0.05, solver=solver, tol=1e-10, random_state=0).fit(wide, y)
    expected = Lasso(0.05).fit(X, y).coef_
    assert_allclose(model.coef_[columns], expected, atol=1e-6)
    assert np.count_nonzero(model.coef_) == np.count_nonzero(expected)


def test_the_default_cap_counts_the_cost_of_a_greedy_step(monkeypatch):
    monkeypatch.setattr(costs, "PATIENCE", 1.0)
    monkeypatch.setattr(costs, "MIN_EPOCHS", 10)
    X, _, y = truth.make_data(n_samples=50, n_features=600)
    updates = {}
    for solver in ["cyclic", "greedy"]:
        with pytest.warns(ConvergenceWarning, match="solver='auto'"):
            model = LogisticRegression(solver=solver, tol=1e-14).fit(X, y)
        updates[solver] = model.history_["n_updates"][-1]
    assert updates["cyclic"] == pytest.approx(6010, abs=1)
    assert updates["greedy"] < 601


@pytest.mark.parametrize(
    "options",
    [
        {"sampling_power": np.nan},
        {"sampling_power": "1"},
        {"repartition_every": 0},
        {"repartition_every": 1.5},
        {"strong_convexity": -1},
        {"strong_convexity": 2},
        {"restart": "no"},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        Ridge(solver="hybrid", solver_options=options).fit(*truth.make_data()[:2])

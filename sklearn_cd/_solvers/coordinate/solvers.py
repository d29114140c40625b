"""The solvers that move one coordinate at a time: a selection rule, with or without momentum."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np

from sklearn_cd._problems.base import Formulation, Problem
from sklearn_cd._problems.formulations.cached import CachedFormulation
from sklearn_cd._problems.formulations.choice import formulate
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.oracles.view import WholeGradient
from sklearn_cd._solvers.base import OptionSpec, Progress, Settings, Solver, SolverSpec
from sklearn_cd._solvers.coordinate import mips
from sklearn_cd._solvers.coordinate.acceleration.iterates import Iterates
from sklearn_cd._solvers.coordinate.acceleration.lazy_greedy import LazyGreedyIterates
from sklearn_cd._solvers.coordinate.acceleration.momentum import Momentum
from sklearn_cd._solvers.coordinate.budget import Costs
from sklearn_cd._solvers.coordinate.empty_columns import skipping_empty_columns
from sklearn_cd._solvers.coordinate.epochs import Runner
from sklearn_cd._solvers.coordinate.partition.partitioners import partition, with_intercept
from sklearn_cd._solvers.coordinate.partition.repartition import Repartitioning
from sklearn_cd._solvers.coordinate.plain import Plain
from sklearn_cd._solvers.coordinate.rules import (
    Cyclic,
    Greedy,
    Hybrid,
    Representative,
    Rule,
    Sampled,
    Shuffled,
)
from sklearn_cd._typing import Floats


def cyclic(problem: Problem, start: Floats | None, settings: Settings) -> Iterator[Progress]:
    form = formulate(problem, start)
    return _run(problem, form, Plain(Cyclic(form.coordinates)), settings)


def shuffled(problem: Problem, start: Floats | None, settings: Settings) -> Iterator[Progress]:
    form = formulate(problem, start)
    return _run(problem, form, Plain(Shuffled(form.coordinates, settings.seed)), settings)


def random(problem: Problem, start: Floats | None, settings: Settings) -> Iterator[Progress]:
    form = formulate(problem, start)
    rule = Sampled(form.coordinates, settings.seed, settings.options.get("sampling_power", 0.0))
    return _run(problem, form, Plain(rule), settings)


def accelerated_random(
    problem: Problem, start: Floats | None, settings: Settings
) -> Iterator[Progress]:
    form = formulate(problem, start, needs_energy=True)
    rule = Sampled(Iterates(form.coordinates), settings.seed)
    return _run(problem, form, _momentum(rule, None, settings), settings, slowdown=2)


def greedy(problem: Problem, start: Floats | None, settings: Settings) -> Iterator[Progress]:
    form = _cached(problem, formulate(problem, start))
    costs, coordinates = Costs(problem, form), form.coordinates
    if not (isinstance(form, CachedFormulation) or coordinates.has_neighbours()):
        coordinates = WholeGradient(coordinates)
    return _run_greedy(costs, costs.greedy_step(), Plain(Greedy(coordinates)), settings)


def accelerated_greedy(
    problem: Problem, start: Floats | None, settings: Settings, semi: bool = False
) -> Iterator[Progress]:
    form = _cached(problem, formulate(problem, start, needs_energy=True))
    kind = LazyGreedyIterates if form.coordinates.has_neighbours() else Iterates
    costs, iterates = Costs(problem, form), kind(form.coordinates)
    scheme = _momentum(
        Greedy(iterates), Sampled(iterates, settings.seed) if semi else None, settings
    )
    return _run_greedy(costs, costs.greedy_step(has_momentum=True), scheme, settings)


def greedy_mips(problem: Problem, start: Floats | None, settings: Settings) -> Iterator[Progress]:
    mips.import_faiss()
    form = formulate(problem, start)
    costs = Costs(problem, form)
    # With no feature left there is nothing to index, and at most an intercept to choose.
    scheme = (
        mips.IndexedDescent(form, settings.rng)
        if form.n_partitioned
        else Plain(Greedy(form.coordinates))
    )
    return _run_greedy(costs, costs.indexed_step(), scheme, settings)


def hybrid(
    problem: Problem, start: Floats | None, settings: Settings, accelerated: bool = False
) -> Iterator[Progress]:
    form = formulate(problem, start, needs_energy=accelerated)
    labels = partition(form, settings.partitioner, settings.n_partitions, settings.rng)
    coordinates = Iterates(form.coordinates) if accelerated else form.coordinates
    rule = Hybrid(coordinates, settings.seed, with_intercept(labels, coordinates.n_coordinates))
    scheme: Runner = Plain(rule)
    if accelerated:
        scheme = _momentum(rule, Representative(rule, settings.seed + 1), settings)
    costs, n_blocks = Costs(problem, form), np.size(rule.candidates)
    if (n_epochs := settings.options.get("repartition_every")) and 1 < n_blocks < len(labels):
        scheme = Repartitioning(form, scheme, rule, labels, n_epochs)
    for check in costs.run(scheme, settings, costs.step(n_blocks) * (1 + accelerated)):
        yield replace(check, partition=getattr(scheme, "labels", labels))


def _momentum(x_rule: Rule, z_rule: Rule | None, settings: Settings) -> Momentum:
    mu = settings.options.get("strong_convexity") or 0.0
    restart, search = (settings.options.get(key, True) for key in ("restart", "line_search"))
    return Momentum(x_rule, z_rule, mu, restart, search)


def _cached(problem: Problem, form: Formulation) -> Formulation:
    """Return the form with cached Gram columns, if it has them. A graph is its own Gram matrix."""
    has_gram = form.coordinates.is_quadratic and form.coordinates.n_coordinates > 0
    return CachedFormulation(form) if has_gram and isinstance(problem, LinearProblem) else form


def _run(
    problem: Problem, form: Formulation, scheme: Runner, settings: Settings, slowdown: int = 1
) -> Iterator[Progress]:
    costs = Costs(problem, form)
    return costs.run(scheme, settings, slowdown * costs.update)


def _run_greedy(
    costs: Costs, step: float, scheme: Runner, settings: Settings
) -> Iterator[Progress]:
    return costs.run(scheme, settings, step, costs.checks_per_epoch(step))


_SOLVERS: dict[str, Solver] = {
    "cyclic": cyclic,
    "shuffled": shuffled,
    "random": random,
    "greedy": greedy,
    "greedy-mips": greedy_mips,
    "hybrid": hybrid,
    "accelerated-random": accelerated_random,
    "accelerated-greedy": accelerated_greedy,
    "accelerated-semi-greedy": partial(accelerated_greedy, semi=True),
    "accelerated-hybrid": partial(hybrid, accelerated=True),
}
SOLVERS = {
    name: SolverSpec(skipping_empty_columns(solver) if "greedy" in name else solver)
    for name, solver in _SOLVERS.items()
}


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


OPTIONS = {
    "sampling_power": OptionSpec(_is_number, "a finite number"),
    "repartition_every": OptionSpec(
        lambda value: (
            value is None or (_is_number(value) and value >= 1 and isinstance(value, Integral))
        ),
        "None or a positive integer",
    ),
    "strong_convexity": OptionSpec(
        lambda value: value is None or (_is_number(value) and 0 <= value <= 1),
        "None or a number from 0 to 1 (it is relative to the curvatures of the coordinates)",
    ),
    "restart": OptionSpec(lambda value: isinstance(value, bool | np.bool_), "True or False"),
}

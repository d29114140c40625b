"""The solvers that move one coordinate at a time: a selection rule, with or without momentum."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np

from sklearn_cd._problems.base import Problem
from sklearn_cd._problems.formulations.choice import formulate
from sklearn_cd._solvers.base import OptionSpec, Progress, Settings, SolverSpec
from sklearn_cd._solvers.coordinate.assembly import METHODS, assemble
from sklearn_cd._solvers.coordinate.budget import Costs
from sklearn_cd._solvers.empty_columns import skipping_empty_columns
from sklearn_cd._typing import Floats


def descend(
    name: str, problem: Problem, start: Floats | None, settings: Settings
) -> Iterator[Progress]:
    """Run the method of this name on the whole problem."""
    method = METHODS[name]
    form = formulate(problem, start, method.has_momentum, settings.options)
    assembly = assemble(name, form, settings)
    costs, checks_per_epoch = Costs(problem, assembly.form), 1
    if method.is_greedy:
        step = costs.indexed_step() if method.is_indexed else costs.greedy_step(method.has_momentum)
        checks_per_epoch = costs.checks_per_epoch(step)
    else:
        step = costs.step(assembly.n_candidates) * (1 + method.has_momentum)
    for check in costs.run(assembly.scheme, settings, step, checks_per_epoch):
        yield replace(check, partition=assembly.partition)


def _spec(name: str) -> SolverSpec:
    method, solver = METHODS[name], partial(descend, name)
    return SolverSpec(
        skipping_empty_columns(solver) if method.is_greedy else solver,
        needs=frozenset({"bounded curvature"} if method.has_momentum else ()),
    )


SOLVERS = {name: _spec(name) for name in METHODS}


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
    "time_limit": OptionSpec(
        lambda value: value is None or (_is_number(value) and value > 0),
        "None or a positive number of seconds",
    ),
    **dict.fromkeys(
        ["restart", "primal", "frequent_checks"],
        OptionSpec(lambda value: isinstance(value, bool | np.bool_), "True or False"),
    ),
}

"""The solvers that are plain coordinate descent under one selection rule."""

import math
from collections.abc import Iterator
from numbers import Integral, Real
from typing import Any

import numpy as np

from sklearn_cd._problems.base import Problem
from sklearn_cd._solvers.base import Check, Entry, Option, Settings
from sklearn_cd._solvers.epochs import epoch_cap, run_epochs
from sklearn_cd._solvers.partitioners import partition, with_intercept
from sklearn_cd._solvers.plain import Plain
from sklearn_cd._solvers.rules import Cyclic, Greedy, Hybrid, Sampled, Shuffled
from sklearn_cd._typing import Floats


def cyclic(problem: Problem, start: Floats | None, settings: Settings) -> Iterator[Check]:
    form = problem.formulate(start)
    scheme = Plain(Cyclic(form.coordinates))
    return run_epochs(form, scheme, epoch_cap(settings, problem.n_entries))


def shuffled(problem: Problem, start: Floats | None, settings: Settings) -> Iterator[Check]:
    form = problem.formulate(start)
    scheme = Plain(Shuffled(form.coordinates, settings.seed))
    return run_epochs(form, scheme, epoch_cap(settings, problem.n_entries))


def random(problem: Problem, start: Floats | None, settings: Settings) -> Iterator[Check]:
    form = problem.formulate(start)
    power = settings.options.get("sampling_power", 0.0)
    scheme = Plain(Sampled(form.coordinates, settings.seed, power))
    return run_epochs(form, scheme, epoch_cap(settings, problem.n_entries))


def greedy(problem: Problem, start: Floats | None, settings: Settings) -> Iterator[Check]:
    form = problem.formulate(start)
    scheme = Plain(Greedy(form.coordinates))
    return run_epochs(form, scheme, epoch_cap(settings, problem.n_entries), checks_per_epoch=8)


def hybrid(problem: Problem, start: Floats | None, settings: Settings) -> Iterator[Check]:
    form = problem.formulate(start)
    labels = partition(form, settings.partitioner, settings.n_partitions, settings.rng)
    rule = Hybrid(
        form.coordinates, settings.seed, with_intercept(labels, form.coordinates.n_coordinates)
    )
    return run_epochs(form, Plain(rule), epoch_cap(settings, problem.n_entries), partition=labels)


SOLVERS = {
    "hybrid": Entry(hybrid),
    "cyclic": Entry(cyclic),
    "shuffled": Entry(shuffled),
    "random": Entry(random),
    "greedy": Entry(greedy),
}


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


OPTIONS = {
    "sampling_power": Option(_is_number, "a finite number"),
    "repartition_every": Option(
        lambda value: (
            value is None or (_is_number(value) and isinstance(value, Integral) and value >= 1)
        ),
        "None or a positive integer",
    ),
    "strong_convexity": Option(
        lambda value: value is None or (_is_number(value) and 0 <= value <= 1),
        "None or a number from 0 to 1 (it is relative to the curvatures of the coordinates)",
    ),
    "restart": Option(lambda value: isinstance(value, bool | np.bool_), "True or False"),
}

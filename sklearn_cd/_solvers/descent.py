"""The solvers that are plain coordinate descent under one selection rule."""

from collections.abc import Iterator

from sklearn_cd._problems.base import Problem
from sklearn_cd._solvers.base import Check, Entry, Option, Settings
from sklearn_cd._solvers.epochs import epoch_cap, run_epochs
from sklearn_cd._solvers.plain import Plain
from sklearn_cd._solvers.rules import Cyclic, Greedy, Sampled, Shuffled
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


SOLVERS = {
    "cyclic": Entry(cyclic),
    "shuffled": Entry(shuffled),
    "random": Entry(random),
    "greedy": Entry(greedy),
}
OPTIONS: dict[str, Option] = {}

"""Runs a shared method on all outputs, and the driver of single problems on what that leaves."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

from sklearn_cd._runtime.threads import borrowed_threads
from sklearn_cd._solvers import driver
from sklearn_cd._solvers.base import Ledger, Progress, Settings
from sklearn_cd._solvers.outputs.base import Checks
from sklearn_cd._solvers.outputs.choice import can_share, shared_methods
from sklearn_cd._solvers.outputs.results import Results
from sklearn_cd._solvers.outputs.side_by_side import solve_each
from sklearn_cd._solvers.route import recording
from sklearn_cd._typing import Floats, Indices

T = TypeVar("T")


class Watcher(Protocol):
    """Sees each check as it is made. True stops the outputs that were checked where they are."""

    def see(self, output: int, check: Progress) -> bool: ...

    def see_all(self, checks: Checks, n_iter: int) -> bool: ...

    def finish(self, count: int, converged: bool) -> None: ...


@dataclass(frozen=True)
class Outputs:
    """The independent problems of one fit."""

    problems: Sequence[Any]
    starts: Sequence[Floats | None]
    #: Whether a start may be worse than none. It is then tried only when it is needed.
    doubts_starts: bool = False
    #: Whether the results hold the dual points, which take as much memory as the targets.
    keeps_duals: bool = False

    def start(self, output: int, problem: Any) -> Floats | None:
        start = self.starts[output]
        if start is None or not self.doubts_starts:
            return start
        return start if problem.value(start) <= problem.value(None) else None


def solve_outputs(
    outputs: Outputs,
    solver: str,
    settings: Settings,
    started_at: float,
    may_share: bool,
    watcher: Watcher | None = None,
) -> Results:
    """Solve every output. Times count from the clock reading `started_at`."""
    results = Results(solver, len(outputs.problems))
    left: Iterable[int] = range(len(results))
    if may_share and settings.inner_solver is None and can_share(outputs.problems):
        left = _solve_shared(outputs, settings, started_at, results, watcher).tolist()
    if len(results) > 1:
        settings = replace(settings, ledger=Ledger())

    def solve(output: int, problem: Any) -> driver.Result:
        observer = partial(watcher.see, output) if watcher else None
        start = _point_reached(problem, output, results, settings)
        start = outputs.start(output, problem) if start is None else start
        return driver.solve(problem, solver, settings, start, started_at, observer)

    in_turn = watcher is not None or settings.inner_solver is not None  # which has a ledger
    for output, result in solve_each(solve, outputs.problems, list(left), in_turn):
        results.add(output, result, keeps_dual=outputs.keeps_duals)
        if watcher:
            watcher.finish(1, result.converged)
    return results


def _solve_shared(
    outputs: Outputs,
    settings: Settings,
    started_at: float,
    results: Results,
    watcher: Watcher | None,
) -> Indices:
    """Enter what a shared method finds, if there is one, and return the outputs that are left."""
    problems, is_left = outputs.problems, np.ones(len(results), bool)
    settings = replace(settings, target_gap=driver.target_gap(problems[0], settings.tol))
    is_small = problems[0].n_entries * len(problems) <= driver.TOO_SMALL_FOR_THREADS
    with nullcontext() if is_small else borrowed_threads, recording() as route:
        methods = shared_methods(problems, settings)
        while is_left.any() and (method := _next(methods)):
            for batch in method.batches(np.flatnonzero(is_left)):
                steps = method.steps(batch, _as_rows(outputs.starts, batch))
                is_left[_follow(steps, settings, started_at, results, watcher)] = False
    if results.n_iter.any():
        results.route.update(route)
    return np.flatnonzero(is_left)


def _follow(
    steps: Iterator[Checks],
    settings: Settings,
    started_at: float,
    results: Results,
    watcher: Watcher | None,
) -> Indices:
    """Enter the checks of a batch, and return the outputs that they settle."""
    settled, is_stopped = [np.empty(0, np.intp)], False
    while not is_stopped and (checks := _next(steps)):
        n_iter = int(results.n_iter[checks.outputs].max()) + 1
        if settings.max_iter is not None and n_iter > settings.max_iter:
            break
        results.add_checks(checks, settings.tol, started_at)
        is_done = checks.is_done & results.converged[checks.outputs]
        is_stopped = watcher is not None and watcher.see_all(checks, n_iter)
        settled.append(checks.outputs[is_done | is_stopped])
        if watcher:
            watcher.finish(len(settled[-1]), not is_stopped or bool(is_done.all()))
    return np.concatenate(settled)


def _as_rows(starts: Sequence[Floats | None], batch: Indices) -> Floats | None:
    if starts[0] is None:
        return None
    return np.array([starts[output] for output in batch])[:, :, 0]


def _next(items: Iterator[T]) -> T | None:
    """An output whose numbers overflow is not done, and the driver deals with it."""
    with np.errstate(all="ignore"):
        return next(items, None)


def _point_reached(
    problem: Any, output: int, results: Results, settings: Settings
) -> Floats | None:
    """Return the shared method's point, if it was on its way and has not used up `max_iter`.

    Without a penalty it might not lead to the shortest solution.
    """
    if not 0 < results.n_iter[output] < (settings.max_iter or np.inf):
        return None
    is_near = results.gap[output] < results.objective[output] < np.inf
    return np.array(results.solution(output)) if is_near and problem.is_all_penalised else None

"""Runs a shared method on all outputs, and the driver of single problems on what that leaves."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from itertools import islice
from typing import Protocol

import numpy as np

from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._runtime.threads import borrowed_threads
from sklearn_cd._solvers import driver
from sklearn_cd._solvers.base import Progress, Settings
from sklearn_cd._solvers.outputs.base import Checks, SharedMethod
from sklearn_cd._solvers.outputs.results import Results
from sklearn_cd._solvers.route import recording
from sklearn_cd._typing import Floats, Mask

#: Returns the shared method for these problems, if there is one.
Chooser = Callable[[Sequence[LinearProblem], Settings], SharedMethod | None]


class Watcher(Protocol):
    """Sees each check as it is made. True stops the outputs that were checked where they are."""

    def see(self, output: int, check: Progress) -> bool: ...

    def see_all(self, checks: Checks) -> bool: ...

    def finish(self, count: int, converged: bool) -> None: ...


def solve_shared(
    choose: Chooser,
    problems: Sequence[LinearProblem],
    settings: Settings,
    starts: Sequence[Floats] | None,
    results: Results,
    started_at: float,
    watcher: Watcher | None = None,
) -> Mask:
    """Enter what a shared method finds in `results`, and return which outputs that settles."""
    is_settled = np.zeros(len(problems), bool)
    settings = replace(settings, target_gap=driver.target_gap(problems[0], settings.tol))
    is_small = problems[0].n_entries * len(problems) <= driver.TOO_SMALL_FOR_THREADS
    with nullcontext() if is_small else borrowed_threads, recording() as route:
        with np.errstate(all="ignore"):
            method = choose(problems, settings)
        for batch in method.batches() if method else ():
            assert method is not None
            rows = starts and np.array([starts[output][:, 0] for output in batch])
            steps = islice(method.steps(batch, rows), settings.max_iter)
            while checks := _next(steps):
                results.add_checks(checks, settings.tol, started_at)
                is_done = checks.is_done & checks.meet(settings.tol)
                is_stopped = watcher is not None and watcher.see_all(checks)
                is_settled[checks.outputs] = is_done | is_stopped
                if watcher:
                    count = np.count_nonzero(is_done | is_stopped)
                    watcher.finish(int(count), not is_stopped or bool(is_done.all()))
                if is_stopped:
                    break
    results.route.update(route)
    return is_settled


def _next(steps: "islice[Checks]") -> Checks | None:
    """An output whose numbers overflow is not done, and the driver deals with it."""
    with np.errstate(all="ignore"):
        return next(steps, None)


def start_after(
    problem: LinearProblem, output: int, results: Results, start: Floats | None, settings: Settings
) -> Floats | None:
    """Return where the driver begins on an output: at a point that beats a cold start, or None.

    The shared method's point serves if it was on its way, and has not used up `max_iter`. Without
    a penalty it might not lead to the shortest solution.
    """
    reached = results.solution(output)
    has_steps_left = settings.max_iter is None or results.n_iter[output] < settings.max_iter
    is_near = results.gap[output] < results.objective[output] < np.inf
    if reached is not None and has_steps_left and is_near and problem.is_all_penalised:
        return np.array(reached)
    return problem.unless_worse(start)

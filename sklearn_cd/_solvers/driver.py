"""Runs any solver on any problem: stopping, history and the account of a failure."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from itertools import pairwise
from time import perf_counter
from typing import NamedTuple

from sklearn_cd._problems.base import Certificate, Problem
from sklearn_cd._problems.linear.concomitant import ConcomitantProblem
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._runtime.threads import borrowed_threads
from sklearn_cd._solvers.base import SMALL_PROBLEM, Progress, Settings
from sklearn_cd._solvers.quadratic.inner import choosing_inner_solver
from sklearn_cd._solvers.route import recording
from sklearn_cd._solvers.scale_search import solve_with_scale
from sklearn_cd._solvers.table import SOLVERS
from sklearn_cd._typing import Floats

#: A relative gap this small leaves ten digits of the coefficients right.
NEGLIGIBLE_GAP = 1e-20
#: A tuned solver aims for an error of this share of `tol`: 5e-7 of the objective, by default.
AIM = 5e-3
#: An error that is only estimated must be within this share of the aim.
ESTIMATE_MARGIN = 0.6
#: Once within `tol`, a tuned solver is stopped if this many checks gain next to nothing.
PATIENCE = 4
#: Or if a step gains less than this share of the aim.
SETTLED = 0.002
#: BLAS uses next to no threads on this many entries. Setting its limit would be a tenth of the fit,
#: and in a forked process would start OpenBLAS's threads, which then spin for longer than the fit.
TOO_SMALL_FOR_THREADS = 5000

OUT_OF_TIME = "The fit reached its time_limit before it converged"

#: Sees each check as it is made, and returns True to stop the fit there.
Observer = Callable[[Progress], bool]


class Record(NamedTuple):
    """One row of the history."""

    n_updates: int
    time: float
    objective: float
    gap: float


@dataclass(frozen=True)
class Result:
    solver: str
    check: Progress
    converged: bool
    history: list[Record]
    #: What the user should be warned of, if anything.
    warning: str | None
    #: The methods that it went through.
    route: tuple[str, ...] = ()

    @property
    def certificate(self) -> Certificate:
        return self.check.certificate


def solve(
    problem: Problem,
    solver: str,
    settings: Settings,
    start: Floats | None = None,
    started_at: float | None = None,
    observer: Observer | None = None,
) -> Result:
    """Run a solver of the table from `start`. Times count from the clock reading `started_at`."""
    started_at = perf_counter() if started_at is None else started_at
    threads = borrowed_threads if problem.n_entries > TOO_SMALL_FOR_THREADS else nullcontext()
    with threads, choosing_inner_solver(settings), recording() as route:
        result = _run(problem, solver, settings, start, started_at, observer)
    return replace(result, route=tuple(route) or (solver,))


def _run(
    problem: Problem,
    solver: str,
    settings: Settings,
    start: Floats | None,
    started_at: float,
    observer: Observer | None,
) -> Result:
    entry = SOLVERS[solver]
    goes_on = entry.is_auto and settings.is_thorough
    settings = replace(
        settings, target_gap=target_gap(problem, settings.tol) if goes_on else settings.tol
    )
    history: list[Record] = []
    kept, interrupted = None, False
    if isinstance(problem, ConcomitantProblem):
        checks = solve_with_scale(entry, problem, start, settings)
    else:
        checks = entry.solve(problem, start, settings)
    for check in checks:
        found = check.certificate
        seconds = perf_counter() - started_at
        record = Record(check.n_updates, seconds, found.objective, found.reported_gap)
        # Going on past `tol` must never lose a certificate that was already good enough.
        if kept is None or found.meets(settings.tol) or not kept.certificate.meets(settings.tol):
            kept, n_kept = check, len(history) + 1
        history.append(record)
        interrupted = observer is not None and observer(check)
        is_late = seconds > (settings.options.get("time_limit") or float("inf"))
        if (
            interrupted
            or is_late
            or _is_finished(kept.certificate, history, settings, entry.is_auto)
        ):
            break
    assert kept is not None, "a solver makes at least one check"
    converged = kept.certificate.meets(settings.tol)
    warning = kept.certificate.failure_reason
    if not (converged or warning or interrupted):
        warning = _shortfall(problem, solver, kept, settings, entry.is_auto)
        warning = OUT_OF_TIME if is_late else warning
    return Result(solver, kept, converged, history[:n_kept], warning)


def target_gap(problem: Problem, tol: float) -> float:
    """Return the relative error that a tuned solver aims for.

    A relative gap of 1e-4 can leave probabilities wrong in the second digit, where scikit-learn's
    tests on the gradient, at the same `tol`, get more of them right.
    """
    if problem.n_entries <= SMALL_PROBLEM or (problem.has_closed_form and tol <= 1e-4):
        return NEGLIGIBLE_GAP
    return tol * min(max(tol, AIM), 1)


def _is_finished(
    best: Certificate, history: list[Record], settings: Settings, is_auto: bool
) -> bool:
    if not best.meets(settings.tol):
        return False
    if best.failure_reason:
        # An outlier on its way out of the loss looks like a separation, until it is nearly gone.
        is_separated = best.objective <= 1e-3 * settings.tol * best.scale
        return is_separated or not is_auto or best.gap <= max(1e-13 * best.scale, best.rounding)
    if best.gap <= settings.target_gap * best.scale:
        return True
    if is_auto and _has_settled(history, settings.target_gap * best.scale):
        return True
    gaps = [record.gap for record in history[-PATIENCE - 1 :]]
    if is_auto and len(gaps) > 1 and max(gaps[-2:]) <= best.rounding:
        return True
    if len(gaps) <= PATIENCE or gaps[-1] < 0.5 * gaps[0]:
        return False
    # Outliers can spoil the gap for many steps, in which the objective still falls.
    fall = history[-PATIENCE - 1].objective - history[-1].objective
    return not (is_auto and fall > max(AIM * settings.tol * best.scale, best.rounding))


def _has_settled(history: list[Record], allowed: float) -> bool:
    """Return whether the last falls of the objective put its error within `allowed`.

    The gap often overstates the error twentyfold, and under an L1 term by far more. The falls to
    come are taken for a geometric series, at the slower of the rates of the falls and of the gaps.
    """
    falls = [before.objective - after.objective for before, after in pairwise(history[-3:])]
    if falls and abs(falls[-1]) < SETTLED * allowed:
        return True
    if len(falls) < 2 or not (0 < falls[1] < falls[0] and history[-1].gap < history[-2].gap):
        return False
    rate = max(falls[1] / falls[0], history[-1].gap / history[-2].gap)
    return falls[1] * rate / (1 - rate) <= ESTIMATE_MARGIN * allowed


def _shortfall(
    problem: Problem, solver: str, check: Progress, settings: Settings, is_auto: bool
) -> str:
    found = check.certificate
    relative = found.gap / found.scale if found.scale > 0 else float("inf")
    advice = f"Raise max_iter or tol, or {problem.advice}"
    if settings.max_iter is not None and check.n_iter >= settings.max_iter:
        advice = "Raise max_iter (None is the solver's own cap) or tol"
    elif found.obstacle:
        advice = found.obstacle
    if check.is_given_up:
        advice = f"It stopped early, as its progress was too slow for its own cap. {advice}"
    if not is_auto:
        advice += ", or use solver='auto', which is faster"
        if isinstance(problem, LinearProblem):
            advice += " and can run a coordinate method on its subproblems: see inner_solver"
    return (
        f"Solver {solver!r} did not converge: after {check.n_iter} iterations the "
        f"{problem.gap_name} is {relative:.2g}, above tol={settings.tol:g}. {advice}."
    )

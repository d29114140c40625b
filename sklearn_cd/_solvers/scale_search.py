"""Runs any solver on a problem with a concomitant scale, by a search for that scale.

A round solves for the coefficients at one scale, until a change of scale would gain more. The
scale that suits them best has a fixed point at the optimum, which secants close in on. That may be
zero, where the loss has a kink. Near zero the rounds are slow, and the tuned solvers turn to an
interior-point method.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from sklearn_cd._problems.base import Certificate
from sklearn_cd._problems.linear.concomitant import ConcomitantProblem
from sklearn_cd._problems.linear.traits import rows_per_column
from sklearn_cd._solvers.base import Ledger, Progress, Settings, SolverSpec
from sklearn_cd._solvers.interior.concomitant import joint_cost, joint_steps
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats

MAX_ROUNDS, MAX_IDLE_ROUNDS = 100, 6
#: In this many rounds, a Newton solver stops once the scale would gain this share of its last fall.
HASTY_ROUNDS, HASTY_GAIN = 8, 0.003
#: A secant takes the scale at most this factor beyond the one that suits the coefficients.
MAX_LEAP = 10.0
#: It points at zero if it ends under this share of the scale.
NEAR_ZERO = 0.01
#: An easy search makes at most this many checks. Each costs so many passes, plus an overhead.
EASY_CHECKS, CHECK_PASSES, CHECK_OVERHEAD = 40, 50, 4e6
#: With at most this many rows for each column, so many are fitted exactly that the scale is small.
#: The search then makes about so many checks, and each is so many times as dear.
CROWDED_ROWS, CROWDED_CHECKS, CROWDED_COST = 2, 200, 20


def solve_with_scale(
    solver: SolverSpec, problem: ConcomitantProblem, start: Floats | None, settings: Settings
) -> Iterator[Progress]:
    """Search, until that has cost as much as the interior-point method would."""
    is_free = solver.is_auto and not settings.inner_solver and settings.max_iter != 0
    patience = _patience(problem) if is_free else float("inf")
    last = None
    for index, last in enumerate(_search(solver, problem, start, settings) if patience else ()):
        yield last
        if index >= patience and not last.certificate.meets(settings.tol):
            break
    if patience < float("inf") and not (last and last.certificate.meets(settings.tol)):
        yield from _interior_first(solver, problem, start, settings, last)


def _patience(problem: ConcomitantProblem) -> float:
    n_checks = joint_cost(problem) / (CHECK_PASSES * problem.design.pass_cost + CHECK_OVERHEAD)
    if rows_per_column(problem) > CROWDED_ROWS:
        return max(n_checks, EASY_CHECKS)
    return 0 if n_checks <= CROWDED_CHECKS else max(n_checks / CROWDED_COST, EASY_CHECKS)


def _interior_first(
    solver: SolverSpec,
    problem: ConcomitantProblem,
    start: Floats | None,
    settings: Settings,
    last: Progress | None,
) -> Iterator[Progress]:
    """If rounding stops the interior-point method short, search on from the best point.

    Neither method descends at every step, so the best point stands until one meets `tol`.
    """
    n_iter, n_updates = (last.n_iter, last.n_updates) if last else (0, 0)
    best, is_done = last.certificate if last else None, False
    for found in islice(joint_steps(problem), _left(settings, n_iter)):
        n_iter, n_updates = n_iter + 1, n_updates + problem.design.n_columns
        is_done |= found.meets(settings.tol)
        best = found if is_done else _lower(found, best)
        yield Progress(best, n_iter, n_updates)
    if is_done or _left(settings, n_iter) == 0:
        return
    settings = replace(settings, max_iter=_left(settings, n_iter))
    for check in _search(solver, problem, best.solution if best else start, settings):
        is_done |= check.certificate.meets(settings.tol)
        best = check.certificate if is_done else _lower(check.certificate, best)
        yield Progress(best, n_iter + check.n_iter, n_updates + check.n_updates)


def _lower(found: Certificate, best: Certificate | None) -> Certificate:
    return found if best is None or found.objective <= best.objective else best


def _left(settings: Settings, n_iter: int) -> int | None:
    return None if settings.max_iter is None else max(settings.max_iter - n_iter, 0)


def _search(
    solver: SolverSpec, problem: ConcomitantProblem, start: Floats | None, settings: Settings
) -> Iterator[Progress]:
    record("scale-search")
    # The L2 term of such a model is usually far too weak for sweeps in the dual.
    options = {"primal": True, **settings.options}
    settings = replace(settings, options=options, ledger=settings.ledger or Ledger())
    if not solver.is_auto:  # the joint gap follows the root of theirs
        settings = replace(settings, tol=settings.tol**2, target_gap=settings.target_gap**2)
    rounds = _Rounds(solver, problem, start, settings)
    secants = _Secants(may_try_zero="smooth loss" not in solver.needs)
    scale, n_idle, best_gap = rounds.best_scale, 0, float("inf")
    for index in range(MAX_ROUNDS):
        for check in rounds.solve_at(scale, solver.is_auto and index < HASTY_ROUNDS):
            yield check
        gap = check.certificate.gap
        is_idle = index >= HASTY_ROUNDS and not gap < 0.9 * best_gap
        n_idle, best_gap = n_idle + 1 if is_idle else 0, min(best_gap, gap)
        if n_idle == MAX_IDLE_ROUNDS or not rounds.can_go_on:
            return
        scale = secants.after(scale, rounds.best_scale, rounds.is_solved)


class _Rounds:
    def __init__(
        self,
        solver: SolverSpec,
        problem: ConcomitantProblem,
        start: Floats | None,
        settings: Settings,
    ) -> None:
        self._solver, self._problem, self._settings = solver, problem, settings
        self._coef, self._n_iter, self._n_updates = problem.starting_coef(start), 0, 0
        self._residuals = problem.residuals(self._coef)
        self.best_scale = problem.best_scale(self._residuals)
        if not self.best_scale and "smooth loss" in solver.needs:
            self.best_scale = 1.0
        self.is_solved, self.can_go_on = False, True

    def solve_at(self, scale: float, is_hasty: bool) -> Iterator[Progress]:
        """Yield the solver's checks, as checks of the joint problem."""
        problem, settings, n_iter = self._problem, self._settings, self._n_iter
        if settings.max_iter is not None:
            settings = replace(settings, max_iter=settings.max_iter - n_iter)
        n_updates, value = self._n_updates, self._value(scale)
        for check in self._solver.solve(problem.at_scale(scale), self._coef, settings):
            found = check.certificate
            self._coef, self._residuals = found.solution, problem.residuals(found.solution)
            self._n_iter, self._n_updates = n_iter + check.n_iter, n_updates + check.n_updates
            self.best_scale = problem.best_scale(self._residuals)
            before, value = value, found.objective + scale * problem.total_weight
            joint = problem.certify(found, scale, self._value(self.best_scale))
            yield replace(check, certificate=joint, n_iter=self._n_iter, n_updates=self._n_updates)
            # At zero, only the dual point can show that the scale should be larger.
            gain = value - joint.objective if scale else (joint.gap - found.gap) / MAX_LEAP
            self.is_solved = found.gap <= max(gain, found.rounding)
            if self.is_solved or (is_hasty and scale and gain > HASTY_GAIN * (before - value) > 0):
                break
        else:
            self.can_go_on = self._solver.is_auto
        if self._settings.max_iter is not None and self._n_iter >= self._settings.max_iter:
            self.can_go_on = False

    def _value(self, scale: float) -> float:
        problem = self._problem
        return problem.loss_at(self._residuals, scale) + problem.penalty.value(self._coef)


class _Secants:
    def __init__(self, may_try_zero: bool) -> None:
        self._may_try_zero, self._instead_of_zero = may_try_zero, 1.0
        #: The last scale that was solved for, and the move that its coefficients asked for.
        self._last: tuple[float, float] | None = None

    def after(self, scale: float, best: float, is_solved: bool) -> float:
        """Return the next scale, given the last and the one that suits its coefficients."""
        if not scale:
            self._may_try_zero = False
            return self._instead_of_zero
        move, last = best - scale, self._last
        self._last = (scale, move) if is_solved else None
        if not (last and is_solved) or last[0] == scale:
            return best or scale / MAX_LEAP
        slope = (move - last[1]) / (scale - last[0])
        root = scale - move / slope if slope < 0 else best * (2 if move > 0 else 0.5)
        self._instead_of_zero = min(max(root, (best or scale) / MAX_LEAP), MAX_LEAP * best or scale)
        is_zero = self._may_try_zero and abs(root) < NEAR_ZERO * scale
        return 0.0 if is_zero else self._instead_of_zero

"""Dual coordinate ascent with shrinking, for as long as it outruns Newton's method.

The sweeps measure their own progress, about twice the rise of the dual objective, so the gap is
worked out only when that has fallen far enough.
"""

from collections.abc import Iterator
from math import inf, log
from time import perf_counter

from sklearn_cd._problems.base import Certificate
from sklearn_cd._problems.formulations.dual import DualFormulation, proximal_weights
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.linear.traits import stiffness
from sklearn_cd._runtime.memory import can_factorise
from sklearn_cd._solvers.base import Progress, Settings
from sklearn_cd._solvers.dual.block_newton import block_newton_step, has_block_newton
from sklearn_cd._solvers.dual.named_sweeps import NamedDualSweeps
from sklearn_cd._solvers.dual.sweeps import DualSweeps
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats

#: Newton's method seldom costs more than this many epochs: on a smooth loss, and on a hinge.
SMOOTH_EPOCHS, HINGE_EPOCHS = 60, 200
#: Without a factorisation it costs more on a hinge: this many for each root of the stiffness, up to
#: the second number.
STIFF_EPOCHS, MOST_EPOCHS = 20, 3000
#: A round has this many epochs. It is slow if it leaves more than this share of the progress.
ROUND_EPOCHS, SLOW_ROUND = 3, 0.1
#: A pace is judged over this many rounds, and a block step pays if it is worth this many sweeps.
WINDOW, BLOCK_WORTH = 4, 4
#: Samples that were set aside come back whenever the progress has fallen by this factor.
RESTORE_AFTER = 1e-3

Sweeps = DualSweeps | NamedDualSweeps


def dual_epochs(
    problem: LinearProblem, start: Floats | None, settings: Settings, budget: float
) -> Iterator[Progress]:
    """Yield checks until Newton's method would be faster, or `budget` epochs are spent."""
    record("dual-ascent")
    weights = proximal_weights(problem, damps_intercept=True)
    form = DualFormulation(problem, problem.starting_coef(start), start is not None, weights)
    sweeps = _make_sweeps(form, settings)
    most_epochs = budget if settings.max_iter is None else min(budget, settings.max_iter)
    ascent = _Ascent(form, sweeps, most_epochs, settings.options.get("time_limit") or inf)
    # The gap follows the progress on a smooth loss, and lags behind it on the hinge.
    power = 1 if problem.loss.is_differentiable else 1.5
    reduction = settings.target_gap
    while True:
        can_go_on = ascent.reduce_progress(reduction**power / 2)
        found = form.certify()
        yield Progress(found, -(-sweeps.n_updates // problem.design.n_rows), sweeps.n_updates)
        # On a kink the gap is of first order, so the coefficients are then exact too.
        if not can_go_on or (power > 1 and found.gap <= found.rounding):
            return
        reduction = _shortfall(found, settings.target_gap)


def _make_sweeps(form: DualFormulation, settings: Settings) -> Sweeps:
    """Return what updates the samples. `sweeps.pyi` lists all that the ascent asks of it."""
    if settings.inner_solver:
        return NamedDualSweeps(form)
    sweeps = DualSweeps(form.coordinates, settings.seed)
    if sweeps.n_parts > 1:
        record("averaged-sweeps")
    return sweeps


def _newton_epochs(problem: LinearProblem) -> float:
    """Return about how many epochs Newton's method would cost."""
    loss, design = problem.loss, problem.design
    if loss.is_differentiable and not loss.is_piecewise_quadratic:
        return SMOOTH_EPOCHS
    has_l2 = problem.penalty.l2[: design.n_features].all()
    if not has_l2 or can_factorise(min(design.n_rows, design.n_columns)):
        return HINGE_EPOCHS
    return min(max(STIFF_EPOCHS * stiffness(problem) ** 0.5, HINGE_EPOCHS), MOST_EPOCHS)


def _shortfall(found: Certificate, target_gap: float) -> float:
    """Return the factor by which the gap should fall before the next check."""
    if found.gap <= found.rounding:
        return RESTORE_AFTER  # the gap no longer tells how much is left
    needed = target_gap * found.scale / found.gap
    return min(max(needed, RESTORE_AFTER), 1.0)


class _Ascent:
    """Rounds of sweeps, with a block Newton step after a slow one, and after all if that pays."""

    def __init__(
        self, form: DualFormulation, sweeps: Sweeps, most_epochs: float, seconds: float
    ) -> None:
        #: Checks can be far apart, so `time_limit` is watched here too.
        self._deadline = perf_counter() + seconds
        self._form, self._sweeps, self._epoch = form, sweeps, form.problem.design.n_rows
        self._horizon = _newton_epochs(form.problem)
        most_epochs = min(most_epochs, max(self._horizon, HINGE_EPOCHS))
        #: A sweep that starts after this many updates could overrun the epochs allowed.
        self._last_start = self._epoch * (max(int(most_epochs), 1) - 1)
        self._next_block = 0 if has_block_newton(form.problem) else inf
        self._block_pays = False

    def reduce_progress(self, factor: float) -> bool:
        """Sweep all the samples, and go on until the progress falls by `factor`.

        Return whether the ascent is worth continuing.
        """
        sweeps, before = self._sweeps, self._sweeps.progress
        sweeps.restore()
        sweeps.sweep(0, 0.0)
        goal, restore_at = factor * (before or sweeps.progress), RESTORE_AFTER * sweeps.progress
        trail = [sweeps.progress]
        while trail[-1] > goal and self._has_epochs_left():
            if self._is_outrun(trail, goal):
                return False
            earlier = self._form.dual()
            self._round(max(goal, restore_at))
            if goal < sweeps.progress <= restore_at:
                sweeps.restore()
                restore_at *= RESTORE_AFTER
            if self._block_pays or sweeps.progress > max(goal, SLOW_ROUND * trail[-1]):
                self._block_step(earlier)
            trail.append(sweeps.progress)
        return self._has_epochs_left()

    def _has_epochs_left(self) -> bool:
        return self._sweeps.n_updates <= self._last_start and perf_counter() <= self._deadline

    def _round(self, floor: float) -> None:
        """Return to Python after each epoch, which is when Ctrl-C is seen."""
        sweeps = self._sweeps
        for _ in range(ROUND_EPOCHS):
            sweeps.sweep(min(self._epoch, self._last_start - sweeps.n_updates), floor)
            if not (sweeps.progress > floor and self._has_epochs_left()):
                return

    def _block_step(self, earlier: Floats) -> None:
        """Until a step has paid, each trial waits for twice as many updates as the last."""
        sweeps = self._sweeps
        if sweeps.n_updates < self._next_block:
            return
        size = sweeps.move(*block_newton_step(self._form, earlier))
        self._block_pays |= size > BLOCK_WORTH * sweeps.progress
        if self._block_pays:
            record("dual-block-newton")
            sweeps.restore()
        else:
            self._next_block = 2 * sweeps.n_updates

    def _is_outrun(self, trail: list[float], goal: float) -> bool:
        """Return whether the goal is beyond the horizon. A kink makes the pace too uneven."""
        if len(trail) <= WINDOW or not (goal > 0 and self._form.problem.loss.is_differentiable):
            return False
        pace = log(max(trail[-WINDOW - 1 :]) / trail[-1]) / (WINDOW * ROUND_EPOCHS)
        return log(trail[-1] / goal) > self._horizon * pace

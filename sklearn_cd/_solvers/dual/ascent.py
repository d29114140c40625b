"""Dual coordinate descent with shrinking, for as long as it outruns Newton's method."""

from collections.abc import Iterator

import numpy as np

from sklearn_cd._problems.base import Certificate
from sklearn_cd._problems.formulations.dual import (
    INTERCEPT_SHARE,
    DualFormulation,
    proximal_weights,
)
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.linear.traits import stiffness
from sklearn_cd._solvers.base import Progress, Settings
from sklearn_cd._solvers.dual.block_newton import (
    DualBlockNewton,
    block_newton_steps,
    has_block_newton,
)
from sklearn_cd._solvers.dual.sweeps import DualSweeps
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats

#: Newton's method seldom costs more than this many epochs: on a smooth loss, and on the hinge.
SMOOTH_EPOCHS, HINGE_EPOCHS = 60, 200
#: Above this stiffness, it is as slow on a smooth hinge as on the plain one.
KINK_STIFFNESS = 200
#: Coordinates that were dropped come back whenever the progress has fallen by this factor.
RESTORE_AFTER = 1e-3
#: Entries read between two returns to Python, which is when Ctrl-C is seen.
ENTRIES_PER_RUN = 5e7
#: Above this stiffness joint steps are tried, each after a round of this many epochs.
JOINT_STIFFNESS, EPOCHS_PER_ROUND = 8, 3
#: They are kept, for up to this many epochs, if a trial moves as far as this many sweeps.
JOINT_EPOCHS, JOINT_WORTH, N_TRIALS = 200, 4, 2
#: Epochs with joint steps go on while two checks cut the gap by this factor. A smooth hinge gets
#: the most time, because Newton steps find its margin slowly.
LOGISTIC_PACE, SQUARED_PACE, HINGE_PACE = 0.15, 0.3, 0.5


def dual_epochs(
    problem: LinearProblem, start: Floats | None, settings: Settings, budget: float
) -> Iterator[Progress]:
    """Read at most about `budget` entries, with joint steps if a trial shows that they pay."""
    record("dual-ascent")
    form = DualFormulation(
        problem, problem.starting_coef(start), start is not None, _anchors(problem)
    )
    sweeps = DualSweeps(form.coordinates, settings.seed)
    is_smooth = problem.loss.is_differentiable
    sweeps.sweep(0, 0.0)
    goal = sweeps.progress * (settings.target_gap if is_smooth else settings.target_gap**1.5) / 2
    joint_stiffness = stiffness(problem) if has_block_newton(problem) else 0.0
    if joint_stiffness > JOINT_STIFFNESS:
        steps, last = (
            block_newton_steps(form),
            _most_updates(problem, settings, budget, JOINT_EPOCHS),
        )
        if any(_round(problem, sweeps, steps, last) for _ in range(N_TRIALS)):
            return _with_block_newton(form, sweeps, steps, settings, last)
    is_stiff_hinge = problem.loss.is_piecewise_quadratic and joint_stiffness > KINK_STIFFNESS
    n_epochs = HINGE_EPOCHS if is_stiff_hinge or not is_smooth else SMOOTH_EPOCHS
    last = _most_updates(problem, settings, budget, n_epochs)
    return _sweeps_alone(form, sweeps, settings, goal, last)


def _most_updates(problem: LinearProblem, settings: Settings, budget: float, n_epochs: int) -> int:
    n_epochs = int(min(n_epochs, budget / (4 * problem.n_entries)))
    if settings.max_iter is not None:
        n_epochs = min(n_epochs, settings.max_iter)
    return problem.design.n_rows * max(n_epochs, 1)


def _stride(problem: LinearProblem) -> int:
    return int(problem.design.n_rows * ENTRIES_PER_RUN / max(problem.n_entries, 1))


def _sweeps_alone(
    form: DualFormulation, sweeps: DualSweeps, settings: Settings, goal: float, last: int
) -> Iterator[Progress]:
    """Make up to `last` updates. Check when a sweep's progress falls to `goal`."""
    epoch, stride = form.problem.design.n_rows, _stride(form.problem)
    is_smooth = form.problem.loss.is_differentiable
    while True:
        restore_at = sweeps.progress * RESTORE_AFTER
        while sweeps.progress > goal and sweeps.n_updates <= last - epoch:
            sweeps.sweep(min(stride, last - epoch - sweeps.n_updates), max(goal, restore_at))
            if goal < sweeps.progress <= restore_at:
                sweeps.restore()
                restore_at *= RESTORE_AFTER
        found = form.certify()
        yield Progress(found, -(-sweeps.n_updates // epoch), sweeps.n_updates)
        if sweeps.n_updates > last - epoch:
            return
        # The gap follows the progress on a smooth loss, and roughly its root on the hinge.
        shortfall = (
            min(0.7 * settings.target_gap * found.scale / found.gap, 0.5) if found.gap else 0.5
        )
        goal = sweeps.progress * max(shortfall if is_smooth else shortfall**1.5, 1e-4)
        sweeps.restore()
        sweeps.sweep(0, 0.0)


def _with_block_newton(
    form: DualFormulation, sweeps: DualSweeps, steps: DualBlockNewton, settings: Settings, last: int
) -> Iterator[Progress]:
    """Make up to `last` updates. Check after every other joint step, whose samples add no gap."""
    problem, epoch, gaps = form.problem, form.problem.design.n_rows, []
    while True:
        _round(problem, sweeps, steps, last)
        found = form.certify()
        yield Progress(found, -(-sweeps.n_updates // epoch), sweeps.n_updates)
        gaps.append(_gap_over_bound(found))
        is_slow = not found.meets(settings.tol) and _is_too_slow(problem, gaps)
        if is_slow or sweeps.n_updates > last - epoch:
            return
        _round(problem, sweeps, steps, last)


def _round(problem: LinearProblem, sweeps: DualSweeps, steps: DualBlockNewton, last: int) -> bool:
    """Sweep, starting on all the samples, then take a joint step. Return whether that paid."""
    epoch = problem.design.n_rows
    end = min(sweeps.n_updates + EPOCHS_PER_ROUND * epoch, last)
    sweeps.restore()
    while (spare := end - epoch - sweeps.n_updates) >= 0:
        sweeps.sweep(min(spare, _stride(problem)), 0.0)
        if not sweeps.progress > 0:
            break
    return sweeps.move(*steps.propose()) > JOINT_WORTH * sweeps.progress


def _gap_over_bound(found: Certificate) -> float:
    """Unlike the relative gap, this falls steadily while the objective is still far too high."""
    bound = found.objective - found.gap
    return found.gap / bound if bound > 0 else np.inf


def _is_too_slow(problem: LinearProblem, gaps: list[float]) -> bool:
    """Correlated rows slow every sample down, and then Newton steps are better."""
    if not problem.loss.is_piecewise_quadratic:
        pace = SQUARED_PACE if problem.is_quadratic else LOGISTIC_PACE
        return len(gaps) > 2 and not gaps[-1] < pace * gaps[-3]
    # The gap of a hinge jumps about as samples cross the margin.
    is_smooth = problem.loss.is_differentiable
    return is_smooth and len(gaps) > 4 and not gaps[-1] < HINGE_PACE * max(gaps[-5:-2])


def _anchors(problem: LinearProblem) -> Floats:
    """Anchor a penalised intercept too: the column that all rows share slows the sweeps most."""
    anchors, l2, squares = proximal_weights(problem), problem.penalty.l2, problem.squares
    if problem.design.constant and l2[-1] > 0:
        features = (squares[:-1] / (l2 + anchors)[:-1]).sum()
        anchors[-1] = max(squares[-1] / max(INTERCEPT_SHARE * features, 10) - l2[-1], 0)
    return anchors

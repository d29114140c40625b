"""Dual coordinate descent with shrinking, for as long as it outruns Newton's method."""

from collections.abc import Iterator

import numpy as np

from sklearn_cd._problems.base import Certificate
from sklearn_cd._problems.dual_form import INTERCEPT_SHARE, DualForm, choose_anchors
from sklearn_cd._problems.linear import LinearProblem
from sklearn_cd._problems.losses import HingeLoss
from sklearn_cd._solvers.base import Check, Settings
from sklearn_cd._solvers.tuned.dual_sweeps import DualSweeps
from sklearn_cd._solvers.tuned.joint_steps import has_joint_steps, joint_steps
from sklearn_cd._typing import Floats

#: Newton's method seldom costs more than this many epochs: on a smooth loss, and on the hinge.
SMOOTH_EPOCHS, HINGE_EPOCHS = 60, 200
#: Coordinates that were dropped come back whenever the progress has fallen by this factor.
RESTORE_AFTER = 1e-3
#: Entries read between two returns to Python, which is when Ctrl-C is seen.
ENTRIES_PER_RUN = 5e7
#: Above this stiffness, joint steps save more epochs than they cost.
JOINT_STIFFNESS = 8
EPOCHS_PER_JOINT_STEP, JOINT_STEPS_PER_CHECK, MAX_JOINT_EPOCHS = 3, 2, 200
#: Epochs with joint steps go on while two checks cut the gap by this factor: on a logistic loss,
#: and on a smooth hinge, where Newton steps find the margin slowly.
LOGISTIC_PACE, HINGE_PACE = 0.15, 0.5


def stiffness(problem: LinearProblem) -> float:
    """Return the mean curvature that a sample adds, over the L2 term. The plain hinge's is 1."""
    features, smoothness = slice(problem.design.n_features), problem.loss.smoothness
    total = (problem.squares[features] / problem.penalty.l2[features]).sum()
    return float((smoothness if smoothness < np.inf else 1) * total / problem.design.n_rows)


def dual_epochs(
    problem: LinearProblem, start: Floats | None, settings: Settings, budget: float
) -> Iterator[Check]:
    """Read at most about `budget` entries."""
    form = DualForm(problem, problem.starting_coef(start), start is not None, _anchors(problem))
    sweeps = DualSweeps(form.coordinates, settings.seed)
    is_joint = has_joint_steps(problem) and stiffness(problem) > JOINT_STIFFNESS
    cap = SMOOTH_EPOCHS if problem.loss.smoothness < np.inf else HINGE_EPOCHS
    cap = int(min(MAX_JOINT_EPOCHS if is_joint else cap, budget / (4 * problem.n_entries)))
    n_epochs = max(min(cap, settings.max_iter if settings.max_iter is not None else cap), 1)
    run = _with_joint_steps if is_joint else _sweeps_alone
    return run(form, sweeps, settings, n_epochs * problem.design.n_rows)


def _stride(problem: LinearProblem) -> int:
    return int(problem.design.n_rows * ENTRIES_PER_RUN / max(problem.n_entries, 1))


def _sweeps_alone(
    form: DualForm, sweeps: DualSweeps, settings: Settings, last: int
) -> Iterator[Check]:
    """Make up to `last` updates. Check when a sweep's progress says it may be enough."""
    epoch, stride = form.problem.design.n_rows, _stride(form.problem)
    is_smooth = form.problem.loss.smoothness < np.inf
    sweeps.sweep(0, 0.0)
    goal = sweeps.progress * (settings.aim if is_smooth else settings.aim**1.5) / 2
    while True:
        restore_at = sweeps.progress * RESTORE_AFTER
        while sweeps.progress > goal and sweeps.n_updates <= last - epoch:
            sweeps.sweep(min(stride, last - epoch - sweeps.n_updates), max(goal, restore_at))
            if goal < sweeps.progress <= restore_at:
                sweeps.restore()
                restore_at *= RESTORE_AFTER
        found = form.certify()
        yield Check(found, -(-sweeps.n_updates // epoch), sweeps.n_updates)
        if sweeps.n_updates > last - epoch:
            return
        # The gap follows the progress on a smooth loss, and roughly its root on the hinge.
        shortfall = min(0.7 * settings.aim * found.scale / found.gap, 0.5) if found.gap else 0.5
        goal = sweeps.progress * max(shortfall if is_smooth else shortfall**1.5, 1e-4)
        sweeps.restore()
        sweeps.sweep(0, 0.0)


def _with_joint_steps(
    form: DualForm, sweeps: DualSweeps, settings: Settings, last: int
) -> Iterator[Check]:
    """Make up to `last` updates. Check after a joint step, whose samples then add no gap."""
    problem, steps, gaps = form.problem, joint_steps(form), []
    epoch = problem.design.n_rows
    while sweeps.n_updates <= last - epoch:
        for _ in range(JOINT_STEPS_PER_CHECK):
            _sweep_until(
                sweeps, min(sweeps.n_updates + EPOCHS_PER_JOINT_STEP * epoch, last), problem
            )
            sweeps.move(*steps.propose())
        found = form.certify()
        yield Check(found, -(-sweeps.n_updates // epoch), sweeps.n_updates)
        gaps.append(_gap_over_bound(found))
        if not found.meets(settings.tol) and _is_too_slow(problem, gaps):
            return


def _sweep_until(sweeps: DualSweeps, n_updates: int, problem: LinearProblem) -> None:
    """Start on all the samples, and make as many sweeps as surely fit."""
    sweeps.restore()
    while (spare := n_updates - problem.design.n_rows - sweeps.n_updates) >= 0:
        sweeps.sweep(min(spare, _stride(problem)), 0.0)
        if not sweeps.progress > 0:
            return


def _gap_over_bound(found: Certificate) -> float:
    """Unlike the relative gap, this falls steadily while the objective is still far too high."""
    bound = found.objective - found.gap
    return found.gap / bound if bound > 0 else np.inf


def _is_too_slow(problem: LinearProblem, gaps: list[float]) -> bool:
    """Correlated rows slow every sample down, and then Newton steps are better."""
    if not isinstance(problem.loss, HingeLoss):
        return len(gaps) > 2 and not gaps[-1] < LOGISTIC_PACE * gaps[-3]
    is_smooth = problem.loss.smoothness < np.inf
    return is_smooth and len(gaps) > 4 and not gaps[-1] < HINGE_PACE * max(gaps[-5:-2])


def _anchors(problem: LinearProblem) -> Floats:
    """Anchor a penalised intercept too: the column that all rows share slows the sweeps most."""
    anchors, l2, squares = choose_anchors(problem), problem.penalty.l2, problem.squares
    if problem.design.constant and l2[-1] > 0:
        features = (squares[:-1] / (l2 + anchors)[:-1]).sum()
        anchors[-1] = max(squares[-1] / max(INTERCEPT_SHARE * features, 10) - l2[-1], 0)
    return anchors

"""Dual coordinate descent with shrinking, for as long as it outruns Newton's method."""

from collections.abc import Iterator

import numpy as np

from sklearn_cd._problems.dual_form import INTERCEPT_SHARE, DualForm, choose_anchors
from sklearn_cd._problems.linear import LinearProblem
from sklearn_cd._solvers.base import Check, Settings
from sklearn_cd._solvers.tuned.dual_sweeps import DualSweeps
from sklearn_cd._typing import Floats

#: Newton's method seldom costs more than this many epochs: on a smooth loss, and on the hinge.
SMOOTH_EPOCHS, HINGE_EPOCHS = 60, 200
#: Coordinates that were dropped come back whenever the progress has fallen by this factor.
RESTORE_AFTER = 1e-3
#: Entries read between two returns to Python, which is when Ctrl-C is seen.
ENTRIES_PER_RUN = 5e7


def dual_epochs(
    problem: LinearProblem, start: Floats | None, settings: Settings, budget: float
) -> Iterator[Check]:
    """Read at most about `budget` entries. Check when a sweep's progress says it may be enough."""
    form = DualForm(problem, problem.starting_coef(start), start is not None, _anchors(problem))
    sweeps = DualSweeps(form.coordinates, settings.seed)
    epoch = problem.design.n_rows
    is_smooth = problem.loss.smoothness < np.inf
    cap = SMOOTH_EPOCHS if is_smooth else HINGE_EPOCHS
    cap = int(min(cap, budget / (4 * problem.n_entries)))
    last = epoch * max(min(cap, settings.max_iter if settings.max_iter is not None else cap), 1)
    stride = int(epoch * ENTRIES_PER_RUN / max(problem.n_entries, 1))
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


def _anchors(problem: LinearProblem) -> Floats:
    """Anchor a penalised intercept too: the column that all rows share slows the sweeps most."""
    anchors, l2, squares = choose_anchors(problem), problem.penalty.l2, problem.squares
    if problem.design.constant and l2[-1] > 0:
        features = (squares[:-1] / (l2 + anchors)[:-1]).sum()
        anchors[-1] = max(squares[-1] / max(INTERCEPT_SHARE * features, 10) - l2[-1], 0)
    return anchors

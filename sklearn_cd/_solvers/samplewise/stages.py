"""Runs SVRG and SPDC in stages, and fits their step sizes to the curvature between stages.

Where classes nearly separate, most samples' losses are flat, and steps that allow for the
greatest curvature anywhere are a hundred times too short.
"""

from collections.abc import Callable, Iterator

import numpy as np

from sklearn_cd._problems.base import Certificate
from sklearn_cd._problems.dual_form import certify_pair
from sklearn_cd._problems.linear import LinearProblem
from sklearn_cd._solvers.base import Check
from sklearn_cd._solvers.samplewise.spdc import Spdc
from sklearn_cd._solvers.samplewise.svrg import Svrg
from sklearn_cd._typing import Floats

#: A stage takes this many epochs, or a quarter of all so far if that is more.
STAGE_EPOCHS = 16
#: The loss is never taken to have less than this share of its greatest curvature.
LEAST_FLATNESS = 1e-3
#: What stands in for that share on a hinge with no L2 term.
LINEAR_FLATNESS = 0.1


def svrg_in_stages(problem: LinearProblem, svrg: Svrg, checks: Iterator[Check]) -> Iterator[Check]:
    """A stage that raises the objective is undone, and the steps go back towards the safe ones."""
    best: Certificate | None = None
    floor, bounds = LEAST_FLATNESS, problem.loss.smoothness * problem.loss.weights

    def restart(found: Certificate) -> None:
        nonlocal best, floor
        if best is None or found.objective <= best.objective + found.rounding or floor >= 1:
            best = found
        else:
            floor *= 4
        shares, flatness = _curvature_shares(problem, best.solution)
        # Any sample may move to where its loss is curved, so each is given the mean as well.
        svrg.start(best.solution, bounds * np.minimum(shares + max(flatness, floor), 1))

    return _in_stages(checks, restart)


def spdc_in_stages(problem: LinearProblem, spdc: Spdc, checks: Iterator[Check]) -> Iterator[Check]:
    """Without strong convexity the iterates circle the optimum, and their mean may be nearer."""

    def restart(found: Certificate) -> None:
        coef, dual = spdc.means()
        if not certify_pair(problem, coef, dual).gap < found.gap:
            coef, dual = found.solution, spdc.dual()
        flatness = 1.0 if problem.penalty.l2.any() else LINEAR_FLATNESS
        if problem.loss.smoothness < np.inf:
            flatness = max(_curvature_shares(problem, coef)[1], LEAST_FLATNESS)
        spdc.start(coef, dual, flatness)

    return _in_stages(checks, restart)


def _in_stages(checks: Iterator[Check], restart: Callable[[Certificate], None]) -> Iterator[Check]:
    stage_end = STAGE_EPOCHS
    for check in checks:
        yield check
        if check.n_iter >= stage_end:
            restart(check.certificate)
            stage_end = check.n_iter + max(STAGE_EPOCHS, check.n_iter // 4)


def _curvature_shares(problem: LinearProblem, coef: Floats) -> tuple[Floats, float]:
    """Return the share of its greatest curvature that each loss has at `coef`, and their mean."""
    loss = problem.loss
    local = loss.coupling * problem.expand(coef).curvature.max(axis=1) / loss.smoothness
    return local / loss.weights, local.sum() / loss.weights.sum()

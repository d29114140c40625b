"""Runs SVRG and SPDC in stages, and fits their step sizes to the curvature between stages.

Where classes nearly separate, most samples' losses are flat, and steps that allow for the
greatest curvature anywhere are a hundred times too short.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sklearn_cd._problems.base import Certificate
from sklearn_cd._problems.formulations.dual import certify_pair
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._solvers.base import Progress
from sklearn_cd._solvers.samplewise.spdc import Spdc
from sklearn_cd._solvers.samplewise.svrg import Svrg
from sklearn_cd._typing import Floats

#: A stage takes this many epochs, or a quarter of all so far if that is more.
STAGE_EPOCHS = 16
#: The loss is never taken to have less than this share of its greatest curvature.
LEAST_FLATNESS = 1e-3
#: What stands in for that share on a hinge with no L2 term.
LINEAR_FLATNESS = 0.1
#: The theorem's step of 1 / (8 L) is lengthened this much, until a stage fails.
BOLDNESS = 6.0


def svrg_in_stages(
    problem: LinearProblem, svrg: Svrg, checks: Iterator[Progress]
) -> Iterator[Progress]:
    """A stage that raises the objective is undone, and the steps go back towards the safe ones.

    One that doubles it is undone at once, since the iterates may be diverging.
    """
    best: Certificate | None = None
    boldness, floor, stage_end = BOLDNESS, LEAST_FLATNESS, STAGE_EPOCHS
    for check in checks:
        found = check.certificate
        has_failed = best is not None and not found.objective <= 2 * best.objective
        yield replace(check, certificate=best) if best and has_failed else check
        if check.n_iter < stage_end and not has_failed:
            continue
        if best is None or found.objective <= best.objective + found.rounding:
            best = found
        elif boldness > 1:
            boldness = max(boldness / 2, 1)
        elif floor < 1:
            floor *= 4
        elif not has_failed:
            best = found  # the steps are already those of the theorem
        svrg.start(best.solution, _curvatures(problem, best.solution, floor) / boldness)
        stage_end = _stage_end(check)


def spdc_in_stages(
    problem: LinearProblem, spdc: Spdc, checks: Iterator[Progress]
) -> Iterator[Progress]:
    """Without strong convexity the iterates circle the optimum, and their mean may be nearer."""
    stage_end = STAGE_EPOCHS
    for check in checks:
        yield check
        if check.n_iter < stage_end:
            continue
        coef, dual = spdc.means()
        if not certify_pair(problem, coef, dual).gap < check.certificate.gap:
            coef, dual = check.certificate.solution, spdc.dual()
        flatness = 1.0 if problem.penalty.l2.any() else LINEAR_FLATNESS
        if problem.loss.is_differentiable:
            flatness = max(_curvature_shares(problem, coef)[1], LEAST_FLATNESS)
        spdc.start(coef, dual, flatness)
        stage_end = _stage_end(check)


def _stage_end(start: Progress) -> int:
    return start.n_iter + max(STAGE_EPOCHS, start.n_iter // 4)


def _curvatures(problem: LinearProblem, coef: Floats, floor: float) -> Floats:
    """Any sample may move to where its loss is curved, so each is given the mean as well."""
    shares, flatness = _curvature_shares(problem, coef)
    bounds = problem.loss.curvature_bound * problem.loss.weights
    return bounds * np.minimum(shares + max(flatness, floor), 1)


def _curvature_shares(problem: LinearProblem, coef: Floats) -> tuple[Floats, float]:
    """Return the share of its greatest curvature that each loss has at `coef`, and their mean."""
    loss = problem.loss
    local = loss.coupling * problem.expand(coef).curvature.max(axis=1) / loss.curvature_bound
    return local / loss.weights, local.sum() / loss.weights.sum()

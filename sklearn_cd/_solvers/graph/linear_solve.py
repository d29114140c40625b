"""Newton's method on a graph, which is one linear solve, repeated on whatever residual is left."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from sklearn_cd._linalg.graph.elimination import TINY, eliminate
from sklearn_cd._matrix.graph import tables
from sklearn_cd._matrix.products import EPS
from sklearn_cd._problems.base import Certificate
from sklearn_cd._problems.graph import GraphProblem, PropagationProblem
from sklearn_cd._problems.graph.base import Supersolution
from sklearn_cd._solvers.base import Progress, Settings
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats

MAX_REFINEMENTS = 4
#: The residual allowed in the lengths of the walks, whose right-hand side is 1.
LENGTH_RESIDUAL = 0.25
#: Lengths are solved for at this scale in elimination, since they can overflow.
LENGTH_UNIT = 2.0**-1000
NO_MEMORY = (
    "Parts of the graph are tied to the labels so weakly that only elimination can certify them, "
    "and memory cannot hold it. Lower gamma, or use kernel='knn' with more neighbours."
)
UNDERFLOW = (
    "Parts of the graph are tied to the labels by affinities at the very limit of underflow, so "
    "their distributions cannot be certified. Lower gamma."
)


def newton(problem: GraphProblem, start: Floats | None, settings: Settings) -> Iterator[Progress]:
    scores = problem.starting_scores(start)
    if not problem.walk.size:
        attempts = iter([problem.certify(scores)])
    elif isinstance(problem, PropagationProblem):
        attempts = _propagate(problem, scores, settings)
    else:
        attempts = _spread(problem, scores, settings.target_gap)
    limit = None if settings.max_iter is None else max(settings.max_iter, 1)
    for n_iter, certificate in enumerate(islice(attempts, limit), 1):
        record(*problem.refiner.route)
        yield Progress(certificate, n_iter, problem.refiner.n_passes * problem.walk.size)
        if certificate.meets(settings.target_gap):
            return


def _spread(problem: GraphProblem, scores: Floats, target_gap: float) -> Iterator[Certificate]:
    with np.errstate(all="ignore"):
        longest = np.fmin((problem.supersolution.lengths / problem.masses).max(), 1 / EPS)
    accuracy = 0.5 * target_gap / longest
    for _ in range(MAX_REFINEMENTS):
        scores = problem.refiner.settle(problem.rhs, scores, accuracy)
        yield (found := problem.certify(scores))
        if found.failure_reason:
            return
        accuracy /= 100


def _propagate(
    problem: PropagationProblem, scores: Floats, settings: Settings
) -> Iterator[Certificate]:
    """Rows sum to 1, so the last class gives up its column to the lengths of the walks."""
    walk, rhs, x = problem.walk, problem.rhs.copy(), scores.copy()
    rhs[:, -1], x[:, -1] = 1, 0
    found = None
    for _ in range(MAX_REFINEMENTS):
        goal = partial(_residual_goal, settings.target_gap, walk.noise, x[:, -1].max())
        step = problem.refiner.correction(walk.residual(rhs, x), goal)
        if step is None:
            break
        x += step
        scores = x.copy()
        scores[:, -1] = 1 - tables.row_norms(x[:, :-1])
        found = problem.certify(scores, Supersolution.of(walk, x[:, -1].copy()))
        yield found
    if found is None or not found.meets(settings.tol):
        yield _eliminate(problem, settings.tol) or replace(
            found or problem.certify(scores), failure_reason=NO_MEMORY
        )


def _residual_goal(target_gap: float, noise: float, longest: float, step: Floats) -> Floats:
    """Return the residuals at which the certificate should meet `target_gap`."""
    longest = max(longest + tables.column_peaks(step)[-1], 1.0)
    n_solved = max(step.shape[1] - 1, 1)
    goal = np.full(
        step.shape[1], max((1 - LENGTH_RESIDUAL) * target_gap / longest, noise) / n_solved
    )
    goal[-1] = LENGTH_RESIDUAL
    return goal


def _eliminate(problem: PropagationProblem, tol: float) -> Certificate | None:
    """Solve directly. The bound is that of the method, since no residual could show it.

    Nothing is subtracted, so each node eliminated adds a few roundings to the relative error of an
    entry. Underflow loses a little probability at every step of a walk.
    """
    walk = problem.walk
    solved = eliminate(walk, np.column_stack([problem.rhs, np.full(walk.size, LENGTH_UNIT)]))
    if solved is None:
        return None
    problem.refiner.n_passes += 1
    problem.refiner.route["elimination"] = None
    rows = tables.normalised(np.ascontiguousarray(solved[:, :-1]))
    rounding = 4 * EPS * (walk.size + 4)
    gap = rounding + float(solved[:, -1].max()) * (TINY / LENGTH_UNIT) * walk.size
    objective = problem.objective(rows, walk.residual(problem.rhs, rows))
    found = problem.certificate(rows, objective, gap, 2 * rounding)
    return found if found.meets(tol) else replace(found, failure_reason=UNDERFLOW)

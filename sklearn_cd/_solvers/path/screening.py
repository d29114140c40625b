"""Sequential screening: which columns the next points need, and the proof that no others do.

A point's certificate on some columns is also one of the whole problem, provided that its dual point
pulls no other column off zero. The dual points of a segment lie near a line, so one pass over the
design at each end bounds the pull on most columns throughout, and the rest are read.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._problems.penalties.elastic_net import ElasticNetPenalty
from sklearn_cd._solvers.path.vectors import distance_from_segment
from sklearn_cd._solvers.path.warm_starts import Solve, Strength
from sklearn_cd._typing import Floats, Indices, Mask

#: A smaller factor on an L1 term would have a reciprocal whose products overflow.
LEAST_FACTOR = 1e-100
#: A column is read if its bound comes this near to its L1 term.
BOUND_MARGIN = 1e-9


class _ReferencePoint(NamedTuple):
    """A dual point over an L1 strength, and the share of each row's L1 term that it takes up."""

    dual: Floats
    correlations: Floats


class Screen:
    def __init__(self, problem: LinearProblem) -> None:
        self._problem, unit = problem, problem.penalty
        lower, upper = _limits(unit)
        #: The rows that can never be left out.
        self.is_needed = (lower > 0) | (upper < 0) | ((unit.l1 == 0) & (lower < upper))
        self._inverse_factors = inverse_factors(unit)
        self._sensitivities = np.sqrt(problem.squares) * self._inverse_factors
        self._inverse_roots = np.repeat(1 / np.sqrt(problem.loss.weights), unit.width)
        #: The entries that the last proof had to read, as a share of a pass.
        self.effort = 0.0

    def correlations(self, gradient: Floats) -> Floats:
        """Return the L1 strength that would hold each row at zero."""
        violations = _kkt_violations(self._problem.penalty, 0.0, gradient)
        return (
            violations[:, 0] if violations.shape[1] == 1 else violations.max(axis=1)
        ) * self._inverse_factors

    def start_at(self, point: LossEvaluation, l1: float) -> None:
        self._forecast = self.correlations(point.gradient) / l1
        self._start = _ReferencePoint(point.derivative / l1, self._forecast)

    def nearest(self, kept: Mask, share: float, count: int) -> Indices:
        """Return the rows that are kept, and up to `count` more that are nearest to entering.

        The strength is about to fall to `share` of what it is.
        """
        # The strong rule: Tibshirani et al., "Strong Rules for Discarding Predictors in Lasso-type
        # Problems".
        near = np.flatnonzero((self._forecast > 2 * share - 1) & ~kept)
        if len(near) > count:
            near = near[np.argpartition(self._forecast[near], -count)[-count:]]
        chosen = kept.copy()
        chosen[near] = True
        return np.flatnonzero(chosen)

    def count_valid(self, duals: Floats, rows: Indices) -> int:
        """Return the number of dual points before the first that pulls on a row not in `rows`.

        Each is over its L1 strength. If all are valid, the next segment starts at the last.
        """
        end = _ReferencePoint(duals[-1], self.correlations(self._problem.design.rmatvec(duals[-1])))
        self._forecast, bounds = end.correlations, end.correlations.copy()
        if len(duals) > 1:
            start, points = self._start.dual.ravel(), duals.reshape(len(duals), -1)
            distance = distance_from_segment(start, points, self._inverse_roots)
            bounds = np.maximum(self._start.correlations, bounds) + distance * self._sensitivities
        bounds[rows] = 0
        n_valid = self._count_harmless(duals, np.flatnonzero(bounds > 1 - BOUND_MARGIN))
        if n_valid == len(duals):
            self._start = end
        return n_valid

    def _count_harmless(self, duals: Floats, suspects: Indices) -> int:
        problem, self.effort = self._problem, 0.0
        if not len(suspects):
            return len(duals)
        design, unit = problem.design.take_columns(suspects), problem.penalty.take(suspects)
        self.effort = design.n_entries / problem.design.n_entries
        side_by_side = np.ascontiguousarray(duals.transpose(1, 0, 2)).reshape(design.n_rows, -1)
        gradients = design.rmatvec(side_by_side)
        is_pulled = ~(_kkt_violations(unit, 0.0, gradients) <= unit.l1[:, None])
        is_invalid = is_pulled.any(axis=0).reshape(len(duals), -1).any(axis=1)
        return int(np.append(is_invalid, True).argmax())


def entry_strength(problem: LinearProblem, solve: Solve) -> float:
    """Return the L1 strength below which some penalised coefficient starts to move."""
    unit = problem.penalty
    is_penalised = unit.thresholds() > 0
    lower, upper = _limits(unit)
    is_free = (~is_penalised & (lower < upper))[: problem.design.n_features]
    if problem.allows_null and not is_free.any():
        point = problem.null_point
    else:
        nearest, zeros = np.clip(0.0, lower, upper), np.zeros(unit.n_rows)
        limits = (np.where(is_penalised, nearest, limit) for limit in (lower, upper))
        pinned = replace(
            problem, penalty=ElasticNetPenalty(zeros, zeros, unit.width, *limits), cache={}
        )
        point = problem.expand(solve(pinned, Strength(0, 0), None).certificate.solution)
    violations = _kkt_violations(unit, point.coef, point.gradient).max(axis=1)
    return float((violations[is_penalised] / unit.l1[is_penalised]).max(initial=0))


def inverse_factors(unit: Penalty) -> Floats:
    """Return the reciprocals of the L1 terms, and 0 where there is none."""
    return 1 / np.where(unit.l1 > 0, np.maximum(unit.l1, LEAST_FACTOR), np.inf)


def _limits(penalty: Penalty) -> tuple[Floats, Floats]:
    if penalty.lower is None or penalty.upper is None:
        return np.full(penalty.n_rows, -np.inf), np.full(penalty.n_rows, np.inf)
    return penalty.lower, penalty.upper


def _kkt_violations(penalty: Penalty, coef: Floats | float, gradient: Floats) -> Floats:
    """Return how hard each value is pulled in a direction that its bounds leave open."""
    if penalty.lower is None or penalty.upper is None:
        return np.abs(gradient)
    up, down = coef < penalty.upper[:, None], coef > penalty.lower[:, None]
    return np.maximum(-gradient * up, gradient * down)

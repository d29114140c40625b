"""Sequential screening: which columns the next points need, and the proof that no others do.

A point's certificate on some columns is also one of the whole problem, provided that its dual point
pulls no other column off zero. The dual points of a stretch lie near a line, so one pass over the
design at each end bounds the pull on most columns throughout, and the rest are read.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sklearn_cd._problems.expansion import Expansion
from sklearn_cd._problems.linear import LinearProblem
from sklearn_cd._problems.penalty import Penalty
from sklearn_cd._solvers.path.chain import Solve, Strength
from sklearn_cd._typing import Floats, Indices, Mask


class _Anchor(NamedTuple):
    """A dual point over an L1 strength, and the share of each row's L1 term that it takes up."""

    dual: Floats
    pressures: Floats


class Screen:
    def __init__(self, problem: LinearProblem) -> None:
        self._problem, unit = problem, problem.penalty
        lower, upper = _limits(unit)
        #: The rows that can never be left out.
        self.is_needed = (lower > 0) | (upper < 0) | ((unit.l1 == 0) & (lower < upper))
        self._inverse_factors = 1 / np.where(unit.l1 > 0, np.maximum(unit.l1, 1e-100), np.inf)
        self._sensitivities = np.sqrt(problem.squares) * self._inverse_factors
        #: The entries that the last proof had to read, as a share of a pass.
        self.effort = 0.0

    def pressures(self, gradient: Floats) -> Floats:
        """Return the L1 strength that would hold each row at zero."""
        return _pulls(self._problem.penalty, 0.0, gradient) * self._inverse_factors

    def start_at(self, point: Expansion, l1: float) -> None:
        self._forecast = self.pressures(point.gradient) / l1
        self._start = _Anchor(point.derivative / l1, self._forecast)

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

        Each is over its L1 strength. If all are valid, the next stretch starts at the last.
        """
        end = _Anchor(duals[-1], self.pressures(self._problem.design.rmatvec(duals[-1])))
        self._forecast, bounds = end.pressures, end.pressures.copy()
        if len(duals) > 1:
            distance = _distance_from_segment(self._start.dual, duals, self._problem.loss.weights)
            bounds = np.maximum(self._start.pressures, bounds) + distance * self._sensitivities
        bounds[rows] = 0
        n_valid = self._count_harmless(duals, np.flatnonzero(bounds > 1 - 1e-9))
        if n_valid == len(duals):
            self._start = end
        return n_valid

    def _count_harmless(self, duals: Floats, suspects: Indices) -> int:
        problem, self.effort = self._problem, 0.0
        if not len(suspects):
            return len(duals)
        design, unit = problem.design.take_columns(suspects), problem.penalty.take(suspects)
        self.effort = design.n_entries / problem.design.n_entries
        gradients = design.rmatvec(np.ascontiguousarray(np.hstack(tuple(duals))))
        for count, gradient in enumerate(np.hsplit(gradients, len(duals))):
            if not (_pulls(unit, 0.0, gradient) <= unit.l1).all():
                return count
        return len(duals)


def _distance_from_segment(start: Floats, duals: Floats, weights: Floats) -> float:
    """Return how far any dual point is from the line between `start` and the last of them."""
    offsets = duals - start
    offsets *= weights[:, None] ** -0.5
    offsets = offsets.reshape(len(duals), -1)
    squares, along = np.einsum("ki,ki->k", offsets, offsets), offsets @ offsets[-1]
    shares = np.clip(along / (squares[-1] or 1.0), 0, 1)
    # The last term covers the rounding error of the difference.
    largest = (squares - shares * (2 * along - shares * squares[-1]) + 1e-10 * squares).max()
    return float(np.sqrt(largest))


def entry_strength(problem: LinearProblem, solve: Solve) -> float:
    """Return the L1 strength below which some penalised coefficient starts to move."""
    unit = problem.penalty
    is_penalised = unit.kinks() > 0
    lower, upper = _limits(unit)
    is_free = (~is_penalised & (lower < upper))[: problem.design.n_features]
    if problem.allows_null and not is_free.any():
        point = problem.null_point
    else:
        nearest, zeros = np.clip(0.0, lower, upper), np.zeros(unit.n_rows)
        limits = (np.where(is_penalised, nearest, limit) for limit in (lower, upper))
        pinned = replace(problem, penalty=Penalty(zeros, zeros, unit.width, *limits), cache={})
        point = problem.expand(solve(pinned, Strength(0, 0), None).certificate.solution)
    pulls = _pulls(unit, point.coef, point.gradient)
    return float((pulls[is_penalised] / unit.l1[is_penalised]).max(initial=0))


def _limits(penalty: Penalty) -> tuple[Floats, Floats]:
    if penalty.lower is None or penalty.upper is None:
        return np.full(penalty.n_rows, -np.inf), np.full(penalty.n_rows, np.inf)
    return penalty.lower, penalty.upper


def _pulls(penalty: Penalty, coef: Floats | float, gradient: Floats) -> Floats:
    """Return how hard each row is pulled in a direction that its bounds leave open."""
    if penalty.lower is None or penalty.upper is None:
        return np.abs(gradient[:, 0]) if penalty.width == 1 else np.abs(gradient).max(axis=1)
    up, down = coef < penalty.upper[:, None], coef > penalty.lower[:, None]
    return np.maximum(-gradient * up, gradient * down).max(axis=1)

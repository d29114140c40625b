"""How far to go towards the minimiser of a Newton model. No trial reads the design."""

from math import inf
from typing import NamedTuple

from sklearn_cd._kernels.vectors import inner
from sklearn_cd._matrix.products import EPS
from sklearn_cd._problems.linear.evaluation import LossEvaluation, Ray
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._solvers.newton.armijo import Segment
from sklearn_cd._typing import Floats

MAX_TRIALS = 60
#: A search on a smooth objective ends when the slope is down to this share of the first.
FLAT_ENOUGH = 0.05
MAX_STEP = 8.0


class Outcome(NamedTuple):
    point: LossEvaluation
    #: The fall of the objective at `target`, if the loss were linear.
    promised: float
    #: The share of the way to `target` that was taken.
    step: float


def search(problem: LinearProblem, start: LossEvaluation, target: Floats) -> Outcome:
    """Return a better point on the way to `target`, or else `start`."""
    penalty = problem.penalty
    if penalty.is_smooth():
        return find_flat(problem, start, start.towards(target))
    promised = penalty.value(start.coef) - penalty.value(target)
    promised -= inner(start.gradient, target - start.coef)
    segment = _RaySegment(problem, start, target)
    step = segment.search(problem.objective(start), promised)
    return Outcome(segment.point, promised, step)


class _RaySegment(Segment):
    def __init__(self, problem: LinearProblem, start: LossEvaluation, target: Floats) -> None:
        self._problem, self._start, self._ray = problem, start, start.towards(target)

    def evaluate(self, step: float) -> float:
        self.point = self._ray.at(step) if step else self._start
        return self._problem.objective(self.point)


def find_flat(problem: LinearProblem, start: LossEvaluation, ray: Ray) -> Outcome:
    """Find a zero of the slope by secants. Long steps pay where the classes nearly separate."""
    pull = problem.penalty.l2[:, None] * ray.direction
    promised = -inner(start.gradient, ray.direction) - inner(pull, start.coef)
    if problem.is_quadratic and not promised > EPS * start.value:
        return Outcome(ray.at(1.0), promised, 1.0)
    if not promised > 0:
        return Outcome(start, promised, 0.0)
    step, bracket = 1.0, _Bracket(-promised)
    for _ in range(MAX_TRIALS):
        point = ray.at(step)
        slope = ray.slope(point) + inner(pull, point.coef)
        if abs(slope) <= FLAT_ENOUGH * promised or promised <= EPS * start.value:
            return Outcome(point, promised, step)
        bracket.narrow(step, slope)
        if bracket.high < inf:
            step = bracket.secant()
        elif step >= MAX_STEP or slope > -2 * FLAT_ENOUGH * promised:
            return Outcome(point, promised, step)
        else:
            step = min(step * promised / max(promised + slope, promised / 3), MAX_STEP)
        del point  # before the next is made
    return Outcome(ray.at(bracket.low) if bracket.low else start, promised, bracket.low)


class _Bracket:
    """Steps on either side of the zero, for the Illinois method.

    The slope at an end that keeps surviving is halved. Plain secants would creep where the slope
    levels off, as that of a hinge does.
    """

    def __init__(self, first_slope: float) -> None:
        self.low, self.high = 0.0, inf
        self._low_slope, self._high_slope, self._was_low = first_slope, 0.0, True

    def narrow(self, step: float, slope: float) -> None:
        is_low = slope < 0
        fading = 0.5 if is_low == self._was_low else 1.0
        if is_low:
            self.low, self._low_slope, self._high_slope = step, slope, fading * self._high_slope
        else:
            self.high, self._high_slope, self._low_slope = step, slope, fading * self._low_slope
        self._was_low = is_low

    def secant(self) -> float:
        share = self._low_slope / (self._low_slope - self._high_slope)
        return self.low + (self.high - self.low) * (min(share, 0.9) if share > 0.1 else 0.1)

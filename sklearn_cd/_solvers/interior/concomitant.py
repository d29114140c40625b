"""Huber's regression, for its coefficients and its scale at once.

The scale is the multiplier of the dual's one quadratic constraint, so the barrier treats it like
any other variable that must not be negative. It makes no difference if its optimum is zero.
"""

from collections.abc import Iterator

import numpy as np

from sklearn_cd._kernels.vectors import inner
from sklearn_cd._problems.base import Certificate
from sklearn_cd._problems.linear.certificate import certify, uncertified
from sklearn_cd._problems.linear.concomitant import ConcomitantProblem
from sklearn_cd._problems.linear.evaluation import DualPoint
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.linear.row_space import RowSpace
from sklearn_cd._runtime.costs import factor_cost
from sklearn_cd._runtime.memory import can_factorise
from sklearn_cd._solvers.interior.program import NEAR, Program, Step
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats

USUAL_STEPS = 15
#: Steps stay further from the boundary than in a linear program, since this one is curved.
STEP_SHARE = 0.99
#: The constraint's barrier weighs as much as this share of the samples' barriers.
BARRIER_SHARE = 0.1


def joint_cost(problem: ConcomitantProblem) -> float:
    """Return the usual cost of `joint_steps` in entries; inf if it does not fit the problem."""
    design, is_wide = problem.design, _is_wide(problem)
    size = design.n_rows if is_wide else int(np.count_nonzero(problem.squares))
    if not (size and can_factorise(size)):
        return np.inf
    if is_wide:  # a step also forms a dense Gram matrix, which is three factorisations' work
        return design.row_gram_cost() + 4 * USUAL_STEPS * factor_cost(size)
    return USUAL_STEPS * (design.gram_cost() + factor_cost(size))


def _is_wide(problem: LinearProblem) -> bool:
    has_l2 = problem.penalty.l2[: problem.design.n_features].all()
    is_ridge = has_l2 and problem.penalty.is_smooth()
    return bool(is_ridge and np.count_nonzero(problem.squares) > problem.design.n_rows)


def joint_steps(problem: ConcomitantProblem) -> Iterator[Certificate]:
    """Yield a certificate after each step, until rounding stops them."""
    record("interior-point")
    plain = problem.at_scale(0.0)
    space = RowSpace(plain) if _is_wide(plain) else None
    program = _JointProgram(space.problem if space else plain)
    for gap, estimate in program.steps():
        coef = program.solution()
        # At a scale of zero, the rounding error of the scores counts in full.
        point = plain.expand(space.refined(coef) if space else coef)
        objective = problem.objective(point)
        if gap < NEAR * estimate:
            found = certify(plain, point, DualPoint(point, program.dual()))
            yield problem.certify(found, 0.0, objective)
        else:
            yield uncertified(problem, point.coef, objective)


class _JointProgram(Program):
    """Adds an L2 term, the scale, and the slack of sum_i u_i^2 / (4 s_i) <= sum_i s_i."""

    def __init__(self, whole: LinearProblem) -> None:
        super().__init__(whole, np.flatnonzero(whole.squares))
        weights, self._l2 = whole.loss.weights, self._problem.penalty.l2[:, None]
        # An infinite weight keeps the terms of the bounds out of the constraint.
        self._weights = np.append(weights, np.full(len(self._owners), np.inf))
        self._total, self._emphasis = weights.sum(), max(BARRIER_SHARE * self._n, 1.0)
        self._slack = self._total / 2
        self._scale = self._emphasis * (self._parts * self._rooms).mean() / self._slack

    def _used(self, duals: Floats) -> float:
        return inner(duals / self._weights, duals) / 4

    def _gap_and_objective(self) -> tuple[float, float]:
        gap, objective = super()._gap_and_objective()
        objective += self._scale * (self._total + self._used(self._duals()))
        return gap + self._scale * self._slack, objective + inner(self._l2, self._coef**2) / 2

    def _advance(self) -> bool:
        scale, slack, duals = self._scale, self._slack, self._duals()
        if not (towards := self._linearised(scale / (2 * self._weights))):
            return False
        normal, products = duals / (2 * self._weights), self._parts * self._rooms
        misfit = self._misfit() - scale * normal
        gradient = self._gradient(duals) + self._l2 * self._coef
        per_scale = towards(0.0, -normal, 0.0)
        stiffness = slack / scale - inner(normal, per_scale.rooms[0])

        def joint(changes: Floats, change: float, spare: float) -> tuple[Step, Floats]:
            """Also ask for a `change` of scale * slack, and for the slack to take up `spare`."""
            step = towards(changes, misfit, gradient)
            rise = (change / scale - spare + inner(normal, step.rooms[0])) / stiffness
            step = Step(*(own + rise * other for own, other in zip(step, per_scale, strict=True)))
            return step, np.array([rise, (change - slack * rise) / scale])

        spare, gap = self._total - self._used(duals) - slack, products.sum() + scale * slack
        step, pair = joint(-products, -scale * slack, spare)
        length = self._length(step, pair, 1.0)
        left = inner(self._parts + length * step.parts, self._rooms + length * step.rooms)
        left += (scale + length * pair[0]) * (slack + length * pair[1])
        barrier = (left / gap) ** 3 * gap / (products.size + self._emphasis)
        step, pair = joint(
            barrier - products - step.parts * step.rooms,
            self._emphasis * barrier - scale * slack - pair.prod(),
            spare - length * self._used(step.rooms[0]),
        )
        length = self._length(step, pair, STEP_SHARE)
        self._scale, self._slack = scale + length * pair[0], slack + length * pair[1]
        return self._take(step, length, length)

    def _length(self, step: Step, pair: Floats, share: float) -> float:
        fall = max(-pair[0] / self._scale, -pair[1] / self._slack, share)
        return min(*self._lengths(step, share), share / fall)

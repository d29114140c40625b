"""Least squares at point after point of a path, on one model.

The loss is its own Newton model, so only the penalty changes between points, and the model's
gradient gives the duality gap. A point that this does not certify goes to the general solver.
"""

import numpy as np

from sklearn_cd._matrix.kernels import inner
from sklearn_cd._matrix.linalg import EPS
from sklearn_cd._matrix.passes import SPARSE_COST
from sklearn_cd._problems.base import Certificate
from sklearn_cd._problems.linear import LinearProblem
from sklearn_cd._solvers.base import Check
from sklearn_cd._solvers.driver import Result
from sklearn_cd._solvers.path.chain import Solve, Strength, scaled
from sklearn_cd._solvers.path.probe import full_gradient, set_penalty
from sklearn_cd._solvers.path.screening import MAX_POINTS
from sklearn_cd._solvers.tuned.models import ColumnModel, GramModel, Model
from sklearn_cd._solvers.tuned.preconditioners import affordable
from sklearn_cd._solvers.tuned.proximal_step import OVERHEAD, minimise
from sklearn_cd._solvers.tuned.sweeps import OrderedSweeps
from sklearn_cd._typing import Floats

MAX_ROUNDS = 12
#: A solve on the support that costs no more than this finishes a point to rounding error.
CHEAP_FACE = 3 * OVERHEAD
#: No sweep can gain less than this share of what the first one did.
FINEST = 1e-26
NO_TRAIL = np.empty((0, 0))


class Corrector:
    """A `Solve` for least squares under an elastic net. It keeps the model of the last problem."""

    def __init__(self, tol: float, general: Solve) -> None:
        self._tol, self._general = tol, general
        self._problem: LinearProblem | None = None
        self._stretch: _Stretch | None = None
        #: What the last points needed: the fall in a sweep's progress, and the number of sweeps.
        self._reduction, self._n_sweeps = tol, 4.0

    def __call__(self, problem: LinearProblem, strength: Strength, start: Floats | None) -> Result:
        if problem is not self._problem:
            self._problem, self._stretch = problem, None  # frees the old model first
            if _has_no_free_feature(problem):
                self._stretch = _Stretch(problem, self._new_model(problem))
        if self._stretch is not None:
            self._stretch.restart(strength, problem.starting_coef(start))
            # Under an L2 term the gap follows the square of the coefficients' error.
            aim = self._tol * (min(max(self._tol, 1e-3), 1) if strength.l2 else 1)
            check = self._correct(self._stretch, aim)
            if check.certificate.meets(self._tol):
                return Result("newton", check, True, [], None)
            start = check.certificate.solution
        return self._general(problem, strength, start)

    def _new_model(self, problem: LinearProblem) -> Model:
        design, null, n_sweeps = problem.design, problem.null_point, MAX_POINTS * self._n_sweeps
        on_gram = design.n_columns**2 * (6 + n_sweeps / 2)
        if not problem.has_hessian:
            on_gram += design.gram_cost() * (SPARSE_COST if design.is_sparse else 1)
        on_columns = (2 * n_sweeps + 2 * MAX_POINTS) * design.pass_cost
        if affordable(design.n_columns) and on_gram <= on_columns + 3 * OVERHEAD:
            return GramModel(problem, null, problem.hessian(null))
        return ColumnModel(problem, null)

    def _correct(self, stretch: "_Stretch", aim: float) -> Check:
        model, sweeps = stretch.model, OrderedSweeps(stretch.model.coordinates)
        for n_rounds in range(1, MAX_ROUNDS + 1):
            if model.face_cost() <= CHEAP_FACE:
                sweeps.run(2 * n_rounds, 0.0, NO_TRAIL)
                model.solve_on_face()
                found = stretch.certify()
                is_done = found.meets(aim if n_rounds > 3 else 1e-5 * min(aim, 1e-4))
            else:
                minimise(model, sweeps, self._reduction)
                found = stretch.certify()
                is_done = found.meets(aim) or (self._reduction <= FINEST and found.meets(self._tol))
                self._learn(found, aim)
            if is_done or not sweeps.progress:
                break
        n_sweeps = sweeps.n_updates / max(model.coordinates.n_coordinates, 1)
        self._n_sweeps += (n_sweeps - self._n_sweeps) / 4
        return Check(found, n_rounds, sweeps.n_updates)

    def _learn(self, found: Certificate, aim: float) -> None:
        """Aim the next sweeps a little past `aim`. The gap goes as the root of their progress."""
        slack = 0.3 * aim * found.scale / found.gap if found.gap > 0 else np.inf
        self._reduction = min(max(self._reduction * min(slack, 2) ** 2, FINEST), 0.1)


def _has_no_free_feature(problem: LinearProblem) -> bool:
    """Return whether a scaled residual is a dual point, with no projection."""
    unit, features = problem.penalty, slice(problem.design.n_features)
    is_held = unit.l1 > 0
    if unit.lower is not None and unit.upper is not None:
        is_held |= np.isfinite(unit.lower) & np.isfinite(unit.upper)
    return problem.design.n_features > 0 and bool(is_held[features].all())


class _Stretch:
    """A model that was made at the null point, and its certificates."""

    def __init__(self, problem: LinearProblem, model: Model) -> None:
        self._problem, self.model, coordinates = problem, model, model.coordinates
        assert coordinates.penalty is not None
        self._unit = self._penalty = coordinates.penalty
        self._null = np.array(coordinates.x), np.array(coordinates.image)
        self._norms = problem.norms[: self._unit.n_rows]
        kinked = self._unit.l1 > 0
        self._sensitivity = float((self._norms[kinked] / self._unit.l1[kinked]).max(initial=0))
        self._l1 = 1.0

    def restart(self, strength: Strength, start: Floats) -> None:
        self._penalty, self._l1 = scaled(self._unit, strength), strength.l1
        set_penalty(self.model.coordinates, self._penalty)
        self.model.go(start[: self._unit.n_rows, 0])

    def certify(self) -> Certificate:
        penalty, null = self._penalty, self._problem.null_point.value
        x, gradient = np.asarray(self.model.coordinates.x), full_gradient(self.model.coordinates)
        loss, cost = max(null + self.model.smooth_rise(*self._null), 0), penalty.value(x)
        gap = min(
            (1 - scale) ** 2 * loss + penalty.fenchel_gap(x, gradient, scale)
            for scale in {penalty.reach(gradient), penalty.reach(gradient, without_l2=True)}
        )
        # The model has not seen the samples since it was made: allow for its rounding error.
        size = inner(self._norms, np.abs(x)) + (2 * null) ** 0.5
        gap += 16 * EPS * size * (size + cost * self._sensitivity / self._l1)
        objective = loss + cost
        scale = min(objective, max(null - objective, 0)) if self._problem.allows_null else objective
        return Certificate(self.model.coef(), objective, gap, scale, 64 * EPS * objective)

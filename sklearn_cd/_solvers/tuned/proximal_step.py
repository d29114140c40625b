"""The proximal Newton step: coordinate descent on a model, with extrapolation and exact solves."""

import numpy as np
from scipy.linalg import lapack

from sklearn_cd._problems.expansion import Expansion
from sklearn_cd._problems.linear import LinearProblem
from sklearn_cd._solvers.tuned.models import ColumnModel, GramModel, LossModel, Model
from sklearn_cd._solvers.tuned.preconditioners import affordable, hessian_cost
from sklearn_cd._solvers.tuned.sweeps import OrderedSweeps
from sklearn_cd._typing import Floats

#: The iterates from which each extrapolation is made.
TRAIL = 5
MAX_ROUNDS = 40
#: What Python adds to a round of sweeps, in entries.
OVERHEAD = 100_000
#: A Hessian is formed if it costs no more than this many sweeps over the columns.
USUAL_SWEEPS = 8


class ProximalStep:
    """Sweeps over the columns until a step has cost more than a Hessian would have."""

    def __init__(self) -> None:
        self.n_updates = 0
        self._sweeps_needed: float = USUAL_SWEEPS

    def target(self, problem: LinearProblem, point: Expansion, reduction: float) -> Floats:
        """Return the model's minimiser, once a sweep gains `reduction` times what the first did."""
        model = self._model(problem, point)
        sweeps = OrderedSweeps(model.coordinates)
        _minimise(model, sweeps, reduction)
        self.n_updates += sweeps.n_updates
        if not isinstance(model, GramModel):
            n_sweeps = sweeps.n_updates / max(model.coordinates.n_coordinates, 1)
            self._sweeps_needed = max(n_sweeps, self._sweeps_needed + n_sweeps / 4)
        return model.coef()

    def _model(self, problem: LinearProblem, point: Expansion) -> Model:
        size, sweeps = point.coef.size, self._sweeps_needed
        if affordable(size):
            on_gram = hessian_cost(problem, point) + size**2 * (4 + sweeps / 8)
            on_columns = (2 * sweeps + 4) * problem.n_entries * min(problem.loss.width, 3)
            if on_gram <= on_columns + 20 * OVERHEAD or problem.has_hessian:
                return GramModel(problem, point, problem.hessian(point))
        return (ColumnModel if problem.loss.width == 1 else LossModel)(problem, point)


def _minimise(model: Model, sweeps: OrderedSweeps, reduction: float) -> None:
    """Alternate sweeps with a solve on the face, or with an extrapolation while that is dear."""
    trail = np.empty((TRAIL, len(np.asarray(model.coordinates.x))))
    count = max(TRAIL + 1, int(OVERHEAD / model.sweep_cost) // 4)
    credit = 0.0
    for _ in range(MAX_ROUNDS):
        done = sweeps.run(count, reduction, trail)
        credit += count * model.sweep_cost + OVERHEAD
        if model.face_cost() <= credit and (not done or reduction < 1e-12):
            credit = 0
            if model.solve_on_face() and (done or _is_solved(model, sweeps, reduction)):
                return
        elif done:
            return
        elif (candidate := _extrapolate(trail)) is not None:
            model.try_point(candidate)


def _is_solved(model: Model, sweeps: OrderedSweeps, reduction: float) -> bool:
    return model.coordinates.scores().sum() <= max(reduction, 1e-24) * sweeps.first_progress


def _extrapolate(trail: Floats) -> Floats | None:
    """Return the mix of the iterates whose mixed steps are shortest, if it is well defined.

    Bertrand and Massias, "Anderson Acceleration of Coordinate Descent".
    """
    steps = np.diff(trail, axis=0)
    products = np.einsum("ik,jk->ij", steps, steps)
    products.flat[:: len(steps) + 1] *= 1 + 1e-10
    _, weights, failed = lapack.dposv(products, np.full(len(steps), products[-1, -1]))
    if failed or not 0 < weights.sum() < np.inf:
        return None
    return trail[-1] + np.einsum("i,ik->k", weights / weights.sum(), trail[1:] - trail[-1])

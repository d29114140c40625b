"""Minimises a Newton model by coordinate descent, with extrapolation and exact solves."""

import numpy as np
from scipy.linalg import lapack

from sklearn_cd._solvers.tuned.models import Model
from sklearn_cd._solvers.tuned.sweeps import OrderedSweeps
from sklearn_cd._typing import Floats

#: The iterates from which each extrapolation is made.
TRAIL = 5
MAX_ROUNDS = 60
#: What Python adds to a round of sweeps, in entries.
ROUND_OVERHEAD = 300_000


def minimise(model: Model, sweeps: OrderedSweeps, reduction: float) -> None:
    """Alternate sweeps with a solve on the face, or with an extrapolation while that is dear."""
    trail = np.empty((TRAIL, len(np.asarray(model.coordinates.x))))
    count = max(TRAIL + 1, int(ROUND_OVERHEAD / model.sweep_cost))
    credit = 0.0
    for _ in range(MAX_ROUNDS):
        done = sweeps.run(count, reduction, trail)
        credit += count * model.sweep_cost + ROUND_OVERHEAD
        cost = model.face_cost()
        if cost <= credit and (not done or reduction < 1e-3):
            is_interior = model.solve_on_face()
            if is_interior and (done or _is_solved(model, sweeps, reduction)):
                return
            credit = 0 if is_interior else -4 * (cost + ROUND_OVERHEAD)
        elif done:
            return
        elif (weights := anderson_weights(trail)) is not None:
            model.try_point(trail[-1] + np.einsum("i,ik->k", weights, trail[1:] - trail[-1]))


def _is_solved(model: Model, sweeps: OrderedSweeps, reduction: float) -> bool:
    return model.coordinates.scores().sum() <= max(reduction, 1e-24) * sweeps.first_progress


def anderson_weights(trail: Floats) -> Floats | None:
    """Return the mix of trail[1:] whose mixed steps are shortest, if it is well defined.

    Bertrand and Massias, "Anderson Acceleration of Coordinate Descent".
    """
    steps = np.diff(trail, axis=0)
    products = np.einsum("ik,jk->ij", steps, steps)
    products.flat[:: len(steps) + 1] *= 1 + 1e-10
    _, weights, failed = lapack.dposv(products, np.full(len(steps), products[-1, -1]))
    if failed or not 0 < weights.sum() < np.inf:
        return None
    return weights / weights.sum()

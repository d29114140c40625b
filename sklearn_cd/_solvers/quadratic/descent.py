"""Minimises a Newton model by coordinate descent, with extrapolation and exact solves."""

import numpy as np
from scipy.linalg import lapack

from sklearn_cd._runtime.costs import ROUND_OVERHEAD
from sklearn_cd._solvers.quadratic.models import Model
from sklearn_cd._solvers.quadratic.momentum_sweeps import MomentumSweeps
from sklearn_cd._solvers.quadratic.subspace_correction import find_slow_subspace, subspace_minimiser
from sklearn_cd._solvers.quadratic.sweeps import OrderedSweeps
from sklearn_cd._solvers.quadratic.truncated.model import TruncatedHessianModel
from sklearn_cd._typing import Floats

#: The iterates from which each extrapolation is made.
TRAIL = 5
#: Sweeps with momentum take over after this many rounds in a fixed order.
ORDERED_ROUNDS, MAX_ROUNDS = 3, 60
#: The sweeps that settle a model's capped samples, once they have their whole curvature again.
UNCAPPED_SWEEPS = 4


def minimise(model: Model, reduction: float) -> int:
    """Sweep until one gains `reduction` times what the first did. Return the number of updates."""
    descent = _Descent(model, reduction)
    if isinstance(model, TruncatedHessianModel):
        descent.with_momentum()
        return descent.n_updates + (_settle(model) if model.uncap() else 0)
    if not model.coordinates.is_quadratic:
        descent.in_order(MAX_ROUNDS)
    elif not descent.in_order(ORDERED_ROUNDS):
        descent.with_momentum()
    return descent.n_updates


def _settle(model: TruncatedHessianModel) -> int:
    sweeps = MomentumSweeps(model.coordinates)
    for _ in range(MAX_ROUNDS):
        sweeps.run(UNCAPPED_SWEEPS)
        if model.has_fallen():
            break
    return sweeps.n_updates


class _Descent:
    """Rounds of sweeps. A solve on the face follows whenever they have cost as much as it would."""

    def __init__(self, model: Model, reduction: float) -> None:
        self._model, self._reduction = model, reduction
        self._count = max(TRAIL + 1, int(ROUND_OVERHEAD / model.sweep_cost))
        self._credit = self._first_progress = 0.0
        self.n_updates = self._valley_due = 0
        self._valley_wait = 1

    def in_order(self, n_rounds: int) -> bool:
        """Sweep in a fixed order, and extrapolate. Return whether that solved the model."""
        model, sweeps = self._model, OrderedSweeps(self._model.coordinates)
        trail = np.empty((TRAIL, len(np.asarray(model.coordinates.x))))
        for _ in range(n_rounds):
            done = sweeps.run(self._count, self._reduction, trail)
            self.n_updates, self._first_progress = sweeps.n_updates, sweeps.first_progress
            if self._is_face_due(done):
                if self._subspace_minimise(done):
                    return True
            elif done:
                return True
            elif (weights := anderson_weights(trail)) is not None:
                model.try_point(trail[-1] + np.einsum("i,ik->k", weights, trail[1:] - trail[-1]))
        return False

    def with_momentum(self) -> None:
        model, sweeps = self._model, MomentumSweeps(self._model.coordinates)
        if not self.n_updates:
            sweeps.run(1)
            self._first_progress = sweeps.progress
        for _ in range(MAX_ROUNDS):
            earlier = np.array(model.coordinates.x)
            sweeps.run(self._count)
            progress = sweeps.progress + model.update_multipliers(np.asarray(sweeps.last_image))
            done = progress <= self._reduction * self._first_progress
            if self._is_face_due(done):
                if self._subspace_minimise(done):
                    break
                sweeps.restart()
            elif done:
                break
            else:
                self._correct_subspace(sweeps, earlier)
        self.n_updates += sweeps.n_updates

    def _correct_subspace(self, sweeps: MomentumSweeps, earlier: Floats) -> None:
        """Wait twice as long after each try that goes no further than the round did."""
        coordinates = self._model.coordinates
        self._valley_due -= 1
        if self._valley_due > 0 or not (coordinates.penalty and coordinates.penalty.is_elastic_net):
            return
        if len(valley := find_slow_subspace(coordinates, earlier)):
            x, floor = np.asarray(coordinates.x)[valley], subspace_minimiser(coordinates, valley)
            excess = (floor - x) ** 2 - (x - earlier[valley]) ** 2
            is_far = np.asarray(coordinates.lipschitz)[valley] @ excess > 0
            if is_far:
                sweeps.place(valley, floor)
            self._valley_due = self._valley_wait = 1 if is_far else 2 * self._valley_wait

    def _is_face_due(self, done: bool) -> bool:
        self._credit += self._count * self._model.sweep_cost + ROUND_OVERHEAD
        return self._model.subspace_cost() <= self._credit and (not done or self._reduction < 1e-3)

    def _subspace_minimise(self, done: bool) -> bool:
        """Return whether that solved the model."""
        model, cost = self._model, self._model.subspace_cost()
        is_interior = model.subspace_minimise()
        self._credit = 0 if is_interior else -4 * (cost + ROUND_OVERHEAD)
        enough = max(self._reduction, 1e-24) * self._first_progress
        return is_interior and (done or model.coordinates.scores().sum() <= enough)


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

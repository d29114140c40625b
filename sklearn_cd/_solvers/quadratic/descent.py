"""Minimises a Newton model by rounds of coordinate descent, with exact solves between them."""

from collections.abc import Callable

import numpy as np

from sklearn_cd._runtime.costs import ROUND_OVERHEAD
from sklearn_cd._solvers.quadratic.inner import Sweeps
from sklearn_cd._solvers.quadratic.models import Model
from sklearn_cd._solvers.quadratic.named_sweeps import NamedSweeps
from sklearn_cd._solvers.quadratic.subspace_correction import find_slow_subspace, subspace_minimiser
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats

#: The fewest sweeps in a round, and the most rounds.
ROUND_SWEEPS, MAX_ROUNDS = 6, 60
#: A model that is wanted no better than this is not finished by a solve on its active set.
ROUGH = 1e-3
#: No model can be solved better than this.
FINEST = 1e-24
#: After a solve on the active set that met a kink, the sweeps get this many times its cost.
BACK_OFF = 4


def minimise(model: Model, reduction: float, make_sweeps: Callable[[Model], Sweeps]) -> int:
    """Sweep until one gains `reduction` times what the first did. Return the number of updates."""
    record(model.name)
    n_updates = _Descent(model, reduction, make_sweeps(model)).run()
    return n_updates + (_settle(model, make_sweeps(model)) if model.uncap() else 0)


def _settle(model: Model, sweeps: Sweeps) -> int:
    """Sweep until the model is below its start, now that capped samples have their curvature."""
    for _ in range(MAX_ROUNDS):
        sweeps.run(ROUND_SWEEPS)
        if model.has_fallen():
            break
    return sweeps.n_updates


class _Descent:
    """A solve on the active set follows whenever the sweeps have cost as much as it would."""

    def __init__(self, model: Model, reduction: float, sweeps: Sweeps) -> None:
        self._model, self._reduction, self._sweeps = model, reduction, sweeps
        factor = sweeps.cost if isinstance(sweeps, NamedSweeps) else 1
        self._sweep_cost = factor * model.sweep_cost
        self._count = max(ROUND_SWEEPS, int(ROUND_OVERHEAD / self._sweep_cost))
        self._credit = 0.0
        self._correction_due = self._correction_wait = 1

    def run(self) -> int:
        model, sweeps = self._model, self._sweeps
        first = sweeps.start()
        for _ in range(MAX_ROUNDS):
            earlier = np.array(model.coordinates.x)
            sweeps.run(self._count, self._reduction * first)
            progress = sweeps.progress + model.update_multipliers(np.asarray(sweeps.last_image))
            is_done = progress <= self._reduction * first
            if self._is_solve_due(is_done):
                is_done = self._solve_active_set() and (is_done or self._is_optimal(first))
            elif not is_done:
                self._correct_subspace(earlier)
            if is_done:
                break
        return sweeps.n_updates

    def _is_solve_due(self, is_done: bool) -> bool:
        self._credit += self._count * self._sweep_cost + ROUND_OVERHEAD
        is_wanted = not is_done or self._reduction < ROUGH
        return is_wanted and self._model.subspace_cost() <= self._credit

    def _solve_active_set(self) -> bool:
        """Return whether the solution lay inside the active set."""
        cost = self._model.subspace_cost()
        record("active-set")
        is_interior = self._model.subspace_minimise()
        self._credit = 0 if is_interior else -BACK_OFF * (cost + ROUND_OVERHEAD)
        self._sweeps.restart()
        return is_interior

    def _is_optimal(self, first: float) -> bool:
        return bool(self._model.coordinates.scores().sum() <= max(self._reduction, FINEST) * first)

    def _correct_subspace(self, earlier: Floats) -> None:
        """Wait twice as long after each try that goes no further than the round did."""
        oracle = self._model.coordinates
        self._correction_due -= 1
        is_plain = oracle.is_quadratic and oracle.penalty and oracle.penalty.is_elastic_net
        if self._correction_due > 0 or not is_plain or len(earlier) > oracle.n_coordinates:
            return
        if len(slow := find_slow_subspace(oracle, earlier)):
            x, best = np.asarray(oracle.x)[slow], subspace_minimiser(oracle, slow)
            excess = (best - x) ** 2 - (x - earlier[slow]) ** 2
            is_far = np.asarray(oracle.lipschitz)[slow] @ excess > 0
            if is_far:
                record("subspace-correction")
                self._sweeps.place(slow, best)
            self._correction_wait = 1 if is_far else 2 * self._correction_wait
            self._correction_due = self._correction_wait

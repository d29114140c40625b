"""Runs `inner_solver` on the dual, in the place of `DualSweeps`. No sample is set aside."""

import numpy as np

from sklearn_cd._problems.formulations.dual import DualFormulation
from sklearn_cd._solvers.quadratic.inner import InnerSolver
from sklearn_cd._typing import Floats, Indices


class NamedDualSweeps:
    def __init__(self, form: DualFormulation) -> None:
        self._form, oracle = form, form.coordinates
        samples = np.arange(oracle.n_coordinates, dtype=np.intp)
        self._sweeps = InnerSolver(form.problem).named(form, samples, on_samples=True)
        self._curvatures = np.add(oracle.lipschitz, oracle.convexity)
        self.progress = 0.0

    @property
    def n_updates(self) -> int:
        return self._sweeps.n_updates

    def restore(self) -> None:
        """Every sample is always active."""

    def sweep(self, n_updates: int, progress: float) -> None:
        stop = self.n_updates + max(n_updates, 1)
        while self.n_updates < stop:
            before = self._form.dual()
            self._sweeps.run_epoch()
            self.progress = self._distance_from(before)
            if not self.progress > progress:
                return

    def move(self, samples: Indices, duals: Floats) -> float:
        before = self._form.dual()
        self._sweeps.place(
            np.arange(before.size, dtype=np.intp).reshape(before.shape)[samples], duals
        )
        return self._distance_from(before)

    def _distance_from(self, before: Floats) -> float:
        return float(self._curvatures @ np.square(self._form.dual() - before).sum(axis=1))

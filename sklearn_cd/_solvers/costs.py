"""Rough times of a step under each rule, from which caps and the rate of checks follow.

The unit is about a nanosecond. No clock is read, so a fit stops at the same epoch everywhere.
"""

from dataclasses import dataclass

import numpy as np

from sklearn_cd._problems.base import Formulation, Problem
from sklearn_cd._problems.cached_form import CachedForm
from sklearn_cd._problems.graph.nodes import NodeProblem
from sklearn_cd._problems.linear import LinearProblem
from sklearn_cd._solvers.base import Settings
from sklearn_cd._solvers.epochs import MAX_EPOCHS, MIN_EPOCHS

#: Without `max_iter`, a solver gets this long, or as long as MIN_EPOCHS of plain steps take.
PATIENCE = 4e10
#: Reading a dense entry and a sparse one, and deriving a loss that is not quadratic at one score.
DENSE_ENTRY, SPARSE_ENTRY, DERIVATIVE = 0.25, 0.8, 4.0
#: Asking for one gradient, scanning one that is known, and querying an inner-product index.
CALL, SCANNED, SEARCH = 15.0, 1.5, 5e4
#: A greedy solver's first checks are this many passes over the data apart, or a quarter epoch.
PASSES_PER_CHECK = 32


@dataclass(frozen=True)
class Costs:
    problem: Problem
    form: Formulation

    @property
    def n_coordinates(self) -> int:
        return max(self.form.coordinates.n_coordinates, 1)

    @property
    def line(self) -> float:
        """The time to read one coordinate's share of the data."""
        is_sparse = isinstance(self.problem, LinearProblem) and self.problem.design.is_sparse
        entry = SPARSE_ENTRY if is_sparse else DENSE_ENTRY
        return CALL + entry * self.problem.n_entries / self.n_coordinates

    @property
    def gradient(self) -> float:
        coordinates = self.form.coordinates
        return CALL + coordinates.max_size if type(coordinates) is NodeProblem else self.line

    @property
    def update(self) -> float:
        n_derived = 0 if self.form.coordinates.is_quadratic else self.problem.n_entries
        return self.gradient + 2 * self.line + DERIVATIVE * n_derived / self.n_coordinates

    def step(self, n_candidates: int) -> float:
        """Return the time of a step that first scores this many coordinates."""
        return self.update + n_candidates * self.gradient

    def greedy_step(self, has_momentum: bool = False) -> float:
        coordinates = self.form.coordinates
        if isinstance(self.form, CachedForm):
            size = np.size(coordinates.x)
            # Wide problems move few coordinates, so a cache that is too small still mostly hits.
            misses = 0.1 * (1 - self.form.capacity / size**2)
            return (1 + has_momentum) * (CALL + SCANNED * size) + misses * self.step(
                self.n_coordinates
            )
        if coordinates.has_neighbours() and not has_momentum:
            return self.update * (1 + np.log2(self.n_coordinates))
        return self.step(self.n_coordinates)

    def indexed_step(self) -> float:
        """Return the time of a step on a shortlist, with its share of a search."""
        return self.step(min(self.n_coordinates, 64)) + SEARCH / min(self.n_coordinates, 32)

    def epoch_cap(self, settings: Settings, step: float) -> float:
        """Return the epochs allowed, which may be less than one, if a step takes this long."""
        if settings.max_iter is not None:
            return settings.max_iter
        allowed = max(PATIENCE / self.n_coordinates, MIN_EPOCHS * self.update)
        return min(allowed / step, MAX_EPOCHS)

    def checks_per_epoch(self, step: float) -> int:
        return max(int(step / (PASSES_PER_CHECK * self.line)), 4)

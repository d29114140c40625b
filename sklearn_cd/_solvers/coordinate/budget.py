"""Rough times of a step under each rule, from which caps and the rate of checks follow.

The unit is about a nanosecond. No clock is read, so a fit stops at the same epoch everywhere.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sklearn_cd._problems.base import Formulation, Problem
from sklearn_cd._problems.formulations.cached import CachedFormulation
from sklearn_cd._problems.formulations.dual import DualFormulation
from sklearn_cd._problems.graph.nodes import NodeOracle
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._solvers.base import Progress, Settings
from sklearn_cd._solvers.coordinate.epochs import Runner, run_epochs

#: Without `max_iter`, the classes or targets of a fit share this much time. Each may take a share
#: of what is left, and at least the least share of the whole or the time of MIN_EPOCHS plain ones.
PATIENCE, SHARE, LEAST_SHARE = 3.6e10, 0.8, 0.03
MIN_EPOCHS, MAX_EPOCHS = 1000, 1_000_000
#: Reading a dense entry and a sparse one.
DENSE_ENTRY, SPARSE_ENTRY = 0.25, 0.8
#: Where f is not quadratic: deriving the loss at one score, or in a dual shrinking one value.
DERIVATIVE, SHRINKAGE = 4.0, 0.4
#: Asking for one gradient, scoring it, scanning a known one, and querying an inner-product index.
CALL, SCORE, SCANNED, SEARCH = 15.0, 40.0, 2.5, 1e5
#: A greedy solver's first checks are this many passes over the data apart, or a quarter epoch.
PASSES_PER_CHECK = 32


@dataclass(frozen=True)
class Costs:
    problem: Problem
    form: Formulation
    batch_size: int = 1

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
        return CALL + coordinates.max_size if type(coordinates) is NodeOracle else self.line

    @property
    def update(self) -> float:
        linear = self.gradient + 2 * self.line
        if self.form.coordinates.is_quadratic:
            return linear
        # A batch derives the loss once for all, but its line search gives some of that back.
        derivative = DERIVATIVE / self.batch_size**0.5
        refresh = SHRINKAGE if isinstance(self.form, DualFormulation) else derivative
        return linear + refresh * self.problem.n_entries / self.n_coordinates

    def step(self, n_candidates: int) -> float:
        """Return the time of a step that first scores this many coordinates."""
        return self.update + n_candidates * (self.gradient + SCORE)

    def greedy_step(self, has_momentum: bool = False) -> float:
        coordinates = self.form.coordinates
        if isinstance(self.form, CachedFormulation):
            size = np.size(coordinates.x)
            # Wide problems move few coordinates, so a cache that is too small still mostly hits.
            misses = 0.1 * (1 - self.form.capacity / size**2)
            return (1 + has_momentum) * (CALL + SCANNED * size) + misses * self.step(
                self.n_coordinates
            )
        if coordinates.has_neighbours():
            n_scored = 4 * self.n_coordinates**0.5 if has_momentum else 0
            return self.update * (1 + np.log2(self.n_coordinates)) + n_scored * self.gradient
        return self.update + self.n_coordinates * (self.gradient - CALL + SCANNED)

    def indexed_step(self) -> float:
        """Return the time of a step on a shortlist, with its share of a search."""
        return self.step(min(self.n_coordinates, 64)) + SEARCH / min(self.n_coordinates, 32)

    def checks_per_epoch(self, step: float) -> int:
        return max(int(step / (PASSES_PER_CHECK * self.line)), 4)

    def run(
        self, scheme: Runner, settings: Settings, step: float, checks_per_epoch: int = 1
    ) -> Iterator[Progress]:
        """Run a scheme whose update takes the time `step`, until it is stopped or at its cap."""
        spent = self._spent
        patience = max(SHARE * (PATIENCE - spent), LEAST_SHARE * PATIENCE)
        allowed = max(patience / self.n_coordinates, MIN_EPOCHS * self.update)
        cap = min(allowed / step, MAX_EPOCHS) if settings.max_iter is None else settings.max_iter
        for check in run_epochs(self.form, scheme, cap, checks_per_epoch):
            if isinstance(self.problem, LinearProblem):
                self.problem.cache["spent"] = self.problem.penalty, spent + step * check.n_updates
            yield check

    @property
    def _spent(self) -> float:
        """The time that earlier problems with this design and penalty took."""
        if not isinstance(self.problem, LinearProblem):
            return 0.0
        penalty, spent = self.problem.cache.get("spent", (None, 0.0))
        return spent if penalty is self.problem.penalty else 0.0

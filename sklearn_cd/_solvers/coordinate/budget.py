"""Rough costs of a step under each rule, from which caps and the rate of checks follow.

The unit is that of `_runtime.costs`. No clock is read, so a fit stops at the same epoch everywhere.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sklearn_cd._problems.base import Formulation, Problem
from sklearn_cd._problems.formulations.cached import CachedFormulation
from sklearn_cd._problems.formulations.dual import DualFormulation
from sklearn_cd._problems.graph.nodes import NodeOracle
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._runtime.costs import ROUND_OVERHEAD, SPARSE_ENTRY
from sklearn_cd._solvers.base import SMALL_PROBLEM, Ledger, Progress, Settings
from sklearn_cd._solvers.coordinate import mips
from sklearn_cd._solvers.coordinate.checks import Checker
from sklearn_cd._solvers.coordinate.epochs import Runner, run_epochs
from sklearn_cd._solvers.coordinate.outlook import Outlook

#: Without `max_iter`, the classes or targets of a fit share this much work. Each may take a share
#: of what is left, and at least the least share of the whole or the work of MIN_EPOCHS plain ones.
PATIENCE, SHARE, LEAST_SHARE = 1.44e11, 0.8, 0.03
MIN_EPOCHS, MAX_EPOCHS = 1000, 1_000_000
#: Less work than this is no long wait, so a fit that seems hopeless goes on.
SHORT_WAIT = 1e9
#: Where f is not quadratic: deriving the loss at one score, or in a dual shrinking one value.
DERIVATIVE, SHRINKAGE = 16.0, 1.6
#: Asking for one gradient, scoring it, scanning a known one, and querying an inner-product index.
CALL, SCORE, SCANNED, SEARCH = 60.0, 160.0, 10.0, 4e5
#: Wide problems move few coordinates, so even the smallest cache misses only this share of steps.
MOST_MISSES = 0.1
#: A greedy step with momentum on a graph scores this many times the root of the number of nodes.
LAZY_SCORES = 4
#: A greedy solver's first checks are this many passes over the data apart, or a quarter epoch.
PASSES_PER_CHECK, LEAST_GREEDY_CHECKS = 32, 4
#: A certificate's passes over the data, and its work on each score and each coefficient.
CERTIFICATE_PASSES, CERTIFICATE_VALUE = 3, 60.0
#: The steps between two routine certificates cost this many times as much as one of them.
STEPS_PER_CERTIFICATE = 6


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
        """The cost of reading one coordinate's share of the data."""
        is_sparse = isinstance(self.problem, LinearProblem) and self.problem.design.is_sparse
        entry = SPARSE_ENTRY if is_sparse else 1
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
        """Return the cost of a step that first scores this many coordinates."""
        return self.update + n_candidates * (self.gradient + SCORE)

    def greedy_step(self, has_momentum: bool = False) -> float:
        coordinates = self.form.coordinates
        if isinstance(self.form, CachedFormulation):
            size = np.size(coordinates.x)
            # Wide problems move few coordinates, so a cache that is too small still mostly hits.
            misses = MOST_MISSES * (1 - self.form.capacity / size**2)
            return (1 + has_momentum) * (CALL + SCANNED * size) + misses * self.step(
                self.n_coordinates
            )
        if coordinates.has_neighbours():
            n_scored = LAZY_SCORES * self.n_coordinates**0.5 if has_momentum else 0
            return self.update * (1 + np.log2(self.n_coordinates)) + n_scored * self.gradient
        return self.update + self.n_coordinates * (self.gradient - CALL + SCANNED)

    def indexed_step(self) -> float:
        """Return the cost of a step on a shortlist, with its share of a search."""
        steps_per_search = min(self.n_coordinates, mips.N_KEPT)
        return self.step(min(self.n_coordinates, 2 * mips.N_KEPT)) + SEARCH / steps_per_search

    @property
    def certificate(self) -> float:
        n_values = np.size(self.form.coordinates.x) + np.size(self.form.coordinates.image)
        passes = CERTIFICATE_PASSES * (self.line - CALL) * self.n_coordinates
        return passes + CERTIFICATE_VALUE * n_values + 2 * ROUND_OVERHEAD

    def checks_per_epoch(self, step: float) -> int:
        return max(int(step / (PASSES_PER_CHECK * self.line)), LEAST_GREEDY_CHECKS)

    def run(
        self, scheme: Runner, settings: Settings, step: float, checks_per_epoch: int = 1
    ) -> Iterator[Progress]:
        """Run a scheme whose update costs `step`, until it is stopped or at its cap."""
        spacing = STEPS_PER_CERTIFICATE * self.certificate / step
        is_frequent = settings.options.get("frequent_checks") or checks_per_epoch > 1
        if is_frequent or self.problem.n_entries <= SMALL_PROBLEM:
            spacing = 0
        checker = Checker(self.form, settings.tol, spacing)
        if settings.max_iter is not None:
            return run_epochs(checker, scheme, settings.max_iter, checks_per_epoch)
        return self._run_to_own_cap(checker, scheme, settings, step, checks_per_epoch)

    def _run_to_own_cap(
        self,
        checker: Checker,
        scheme: Runner,
        settings: Settings,
        step: float,
        checks_per_epoch: int,
    ) -> Iterator[Progress]:
        ledger = settings.ledger or Ledger()
        spent = ledger.spent
        patience = max(SHARE * (PATIENCE - spent), LEAST_SHARE * PATIENCE)
        allowed = max(patience / self.n_coordinates, MIN_EPOCHS * self.update)
        cap = min(allowed / step, MAX_EPOCHS)
        outlook = Outlook(settings.tol, cap * scheme.epoch_length)
        for check in run_epochs(checker, scheme, cap, checks_per_epoch):
            ledger.spent, found = spent + step * check.n_updates, check.certificate
            is_hopeless = outlook.is_hopeless(check.n_updates, found)
            if is_hopeless and found is checker.certificate and ledger.spent - spent > SHORT_WAIT:
                yield replace(check, is_given_up=True)
                return
            yield check

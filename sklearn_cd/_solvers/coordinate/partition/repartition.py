"""Draws the blocks of a hybrid rule anew as the fit goes on."""

from sklearn_cd._problems.base import Formulation
from sklearn_cd._solvers.coordinate.epochs import Runner
from sklearn_cd._solvers.coordinate.partition.partitioners import partition_by_score, with_intercept
from sklearn_cd._solvers.coordinate.rules import Hybrid
from sklearn_cd._typing import Indices


class Repartitioning:
    """Runs a scheme, and regroups its rule by the current scores after each period."""

    def __init__(
        self, form: Formulation, scheme: Runner, rule: Hybrid, labels: Indices, n_epochs: int
    ) -> None:
        self.form, self.scheme, self.rule, self.labels = form, scheme, rule, labels
        self.epoch_length = scheme.epoch_length
        self.period = int(n_epochs) * scheme.epoch_length

    @property
    def n_updates(self) -> int:
        return self.scheme.n_updates

    def run(self, n_updates: int) -> None:
        while self.n_updates < n_updates:
            if self.n_updates and self.n_updates % self.period == 0:
                self.labels = partition_by_score(self.form, self.labels.max() + 1)
                self.rule.regroup(with_intercept(self.labels, self.epoch_length))
            self.scheme.run(min((self.n_updates // self.period + 1) * self.period, n_updates))

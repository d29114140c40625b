"""Runs a scheme for whole epochs, and says when to check it."""

from collections.abc import Iterator
from math import ceil
from typing import Protocol

from sklearn_cd._problems.base import Formulation
from sklearn_cd._solvers.base import Check, Settings
from sklearn_cd._typing import Indices

#: Without `max_iter`, a solver gets about this many entries' worth of work, within these epochs.
DEFAULT_WORK = 2e10
MIN_EPOCHS, MAX_EPOCHS = 1000, 1_000_000


class Runner(Protocol):
    """A `Scheme`, or something that steers one."""

    @property
    def epoch_length(self) -> int: ...

    @property
    def n_updates(self) -> int: ...

    def run(self, n_updates: int) -> None: ...


def epoch_cap(settings: Settings, epoch_cost: float) -> int:
    """Return the number of epochs allowed, where one reads `epoch_cost` entries."""
    if settings.max_iter is not None:
        return settings.max_iter
    return int(min(max(DEFAULT_WORK / max(epoch_cost, 1), MIN_EPOCHS), MAX_EPOCHS))


def run_epochs(
    form: Formulation,
    scheme: Runner,
    max_epochs: float,
    checks_per_epoch: int = 1,
    partition: Indices | None = None,
) -> Iterator[Check]:
    """Check at the given rate at first, and later after each tenth of the work done so far."""
    epoch = scheme.epoch_length
    interval, last = max(epoch // checks_per_epoch, 1), ceil(max_epochs * epoch)
    while True:
        wait = interval * max(scheme.n_updates // (10 * interval), 1)
        stop = min(scheme.n_updates // interval * interval + wait, last)
        scheme.run(stop if form.coordinates.n_coordinates else 0)
        n_iter = min(max(-(-min(scheme.n_updates, stop) // epoch), 1), max(ceil(max_epochs), 1))
        yield Check(form.certify(), n_iter, scheme.n_updates, partition)
        if scheme.n_updates >= last or not form.coordinates.n_coordinates:
            return

"""Runs a scheme for whole epochs, and says when to check it."""

from collections.abc import Iterator
from math import ceil
from typing import Protocol

from sklearn_cd._problems.base import Formulation
from sklearn_cd._solvers.base import Progress


class Runner(Protocol):
    """A `Scheme`, or something that steers one."""

    @property
    def epoch_length(self) -> int: ...

    @property
    def n_updates(self) -> int: ...

    def run(self, n_updates: int) -> None: ...


def run_epochs(
    form: Formulation,
    scheme: Runner,
    max_epochs: float,
    checks_per_epoch: int = 1,
) -> Iterator[Progress]:
    """Check at the given rate at first, and later after each tenth of the work done so far."""
    epoch = scheme.epoch_length
    interval, last = max(epoch // checks_per_epoch, 1), ceil(max_epochs * epoch)
    while True:
        wait = interval * max(scheme.n_updates // (10 * interval), 1)
        stop = min(scheme.n_updates // interval * interval + wait, last)
        scheme.run(stop if form.coordinates.n_coordinates else 0)
        n_iter = min(max(-(-min(scheme.n_updates, stop) // epoch), 1), max(ceil(max_epochs), 1))
        yield Progress(form.certify(), n_iter, scheme.n_updates)
        if scheme.n_updates >= last or not form.coordinates.n_coordinates:
            return

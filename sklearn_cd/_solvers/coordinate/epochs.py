"""Runs a scheme for whole epochs, and says when to check it."""

from collections.abc import Iterator
from math import ceil
from typing import Protocol

from sklearn_cd._solvers.base import Progress
from sklearn_cd._solvers.coordinate.checks import Checker


class Runner(Protocol):
    """A `Scheme`, or something that steers one."""

    @property
    def epoch_length(self) -> int: ...

    @property
    def n_updates(self) -> int: ...

    def run(self, n_updates: int) -> None: ...


def run_epochs(
    checker: Checker,
    scheme: Runner,
    max_epochs: float,
    checks_per_epoch: int = 1,
) -> Iterator[Progress]:
    """Check at the given rate at first, and later after each tenth of the work done so far."""
    epoch, is_empty = scheme.epoch_length, not checker.form.coordinates.n_coordinates
    interval, last = max(epoch // checks_per_epoch, 1), ceil(max_epochs * epoch)
    while True:
        wait = interval * max(scheme.n_updates // (10 * interval), 1)
        stop = min(scheme.n_updates // interval * interval + wait, last)
        scheme.run(0 if is_empty else stop)
        n_iter = min(max(-(-min(scheme.n_updates, stop) // epoch), 1), max(ceil(max_epochs), 1))
        if found := checker.check(scheme.n_updates, last - scheme.n_updates):
            yield Progress(found, n_iter, scheme.n_updates)
        if scheme.n_updates >= last or is_empty:
            return

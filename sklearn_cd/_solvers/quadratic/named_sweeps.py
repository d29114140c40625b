"""Runs a coordinate solver of the table on a subproblem, in the place of our own sweeps."""

from dataclasses import replace

import numpy as np

from sklearn_cd._problems.base import Certificate, Formulation
from sklearn_cd._problems.oracles.base import CoordinateOracle
from sklearn_cd._solvers.base import Settings
from sklearn_cd._solvers.coordinate.assembly import METHODS, assemble
from sklearn_cd._typing import Floats, Indices

#: A run measures its progress this many times, and a dear rule up to this many times as often.
CHECKS, MOST_SPLITS = 4, 4
#: Progress under this share of the point's squared length is rounding error, and counts as none.
ROUNDING = 1e-28


class ModelFormulation(Formulation):
    """A Newton model, as a partitioner or an index sees it."""

    def __init__(self, coordinates: CoordinateOracle) -> None:
        self.coordinates, self.n_partitioned = coordinates, coordinates.n_coordinates

    def certify(self) -> Certificate:
        raise TypeError("Only the outer method can certify a point.")

    def sketch(self, n_dimensions: int, rng: np.random.Generator) -> Floats:
        """Return the Hessian's products with random moves. Like columns have like rows in it."""
        oracle, every = self.coordinates, np.arange(self.n_partitioned, dtype=np.intp)
        x, image, offsets = np.array(oracle.x), np.array(oracle.image), np.asarray(oracle.offsets)
        curvatures = np.repeat(oracle.lipschitz, np.diff(offsets))
        units = np.where(curvatures > 0, curvatures, np.inf) ** -0.5
        start, changes = oracle.gradients(every), np.empty((len(x), n_dimensions))
        for change in changes.T:
            oracle.reset(x + units * rng.standard_normal(len(x)))
            change[:] = oracle.gradients(every) - start
        oracle.reset(x)
        np.asarray(oracle.image)[:] = image
        return np.add.reduceat(changes, offsets[:-1])


class NamedSweeps:
    """Stands in for `MomentumSweeps`. A sweep is an epoch of the method called `name`, whose
    rule reads `n_read` gradients in a step.

    A rule need not visit every coordinate, so `progress` is what a sweep would gain from here: the
    sum of the greedy scores. The caller may move the point, or shift its image, between runs.
    """

    def __init__(
        self, name: str, form: Formulation, settings: Settings, labels: Indices | None, n_read: int
    ) -> None:
        self._name, self._settings, self._labels = name, settings, labels
        self._oracle, has_momentum = form.coordinates, METHODS[name].has_momentum
        # With momentum a check is dear too: the point must first be put together.
        self._splits = 1 if has_momentum else min(n_read, MOST_SPLITS)
        self._curvatures = np.repeat(self._oracle.lipschitz, np.diff(self._oracle.offsets))
        #: About how many of our own sweeps one of these costs.
        self.cost = min(n_read, MOST_SPLITS) * (1 + has_momentum)
        self._assemble(form)
        self.n_updates, self.progress = 0, 0.0
        #: The image at the end of the last run.
        self._left = np.array(self._oracle.image)
        #: A scheme keeps its own momentum, so nothing reads this.
        self.last_image = np.zeros_like(self._left)
        self._has_moved = False

    def _assemble(self, form: Formulation) -> None:
        settings = replace(self._settings, seed=int(self._settings.rng.integers(2**31)))
        self._assembly = assemble(self._name, form, settings, self._labels)

    def start(self) -> float:
        """Return the progress at the start."""
        self._measure()
        return self.progress

    def restart(self) -> None:
        self._has_moved = True

    def place(self, chosen: Indices, values: Floats) -> None:
        x = np.array(self._oracle.x)
        x[chosen] = values
        self._oracle.reset(x)
        self.restart()

    def run(self, count: int, enough: float = 0.0) -> None:
        """Run `count` epochs, or until the progress is down to `enough`."""
        self._catch_up()
        n_checks = min(count, CHECKS) * self._splits
        for _ in range(n_checks):
            self._advance(-(-count * self._oracle.n_coordinates // n_checks))
            self._measure()
            if not self.progress > enough:
                break
        self._publish()

    def run_epoch(self) -> None:
        """Run one epoch, for a caller that measures the progress itself."""
        self._catch_up()
        self._advance(self._oracle.n_coordinates)
        self._publish()

    def _advance(self, n_updates: int) -> None:
        scheme = self._assembly.scheme
        scheme.run(scheme.n_updates + n_updates)
        self.n_updates += n_updates

    def _measure(self) -> None:
        oracle = self._assembly.form.coordinates
        length = self._curvatures @ np.square(oracle.x)
        total = float(oracle.scores().sum())
        self.progress = total if total > ROUNDING * length else 0.0

    def _publish(self) -> None:
        self._assembly.publish()
        self._left[:] = self._oracle.image

    def _catch_up(self) -> None:
        """A cache of Gram columns follows the caller's move, and any momentum starts afresh."""
        if self._has_moved or not np.array_equal(self._left, self._oracle.image):
            form, self._has_moved = self._assembly.form, False
            if form.coordinates is not self._oracle:
                form.coordinates.reset(np.array(self._oracle.x))
            if METHODS[self._name].has_momentum:
                self._assemble(form)

"""The one place where a subproblem's solver is chosen: our own sweeps, or `inner_solver`.

The choice holds for a whole solve, so the driver declares it once, as it does the route.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from sklearn_cd._problems.base import Formulation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._solvers.base import Settings
from sklearn_cd._solvers.coordinate.assembly import METHODS
from sklearn_cd._solvers.coordinate.partition.partitioners import checked_labels, partition
from sklearn_cd._solvers.quadratic.models import Model
from sklearn_cd._solvers.quadratic.named_sweeps import ModelFormulation, NamedSweeps
from sklearn_cd._solvers.quadratic.sweeps import MomentumSweeps
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Indices

Sweeps = MomentumSweeps | NamedSweeps
_SETTINGS: ContextVar[Settings | None] = ContextVar("settings", default=None)


@contextmanager
def choosing_inner_solver(settings: Settings) -> Iterator[None]:
    token = _SETTINGS.set(settings if settings.inner_solver else None)
    try:
        yield
    finally:
        _SETTINGS.reset(token)


class InnerSolver:
    """Makes the sweeps for each subproblem of a problem, and keeps partitions between them."""

    def __init__(self, whole: LinearProblem) -> None:
        self._whole, self._settings = whole, _SETTINGS.get()
        #: For samples and for the penalty's blocks: the label of each, or -1 if it has none yet.
        self._labels: dict[bool, Indices] = {}

    @property
    def is_named(self) -> bool:
        return self._settings is not None

    @property
    def has_labels(self) -> bool:
        """Whether the user has labelled the coordinates, which must then not be restated."""
        settings = self._settings
        return bool(settings and _is_hybrid(settings) and _is_labels(settings.partitioner))

    def gradients_per_step(self, n_coordinates: int) -> int:
        """Return the gradients that the rule reads in a step. Momentum has two of each."""
        if self._settings is None:
            return 1
        name = str(self._settings.inner_solver)
        count = self._settings.n_partitions if _is_hybrid(self._settings) else 1
        count = n_coordinates if METHODS[name].is_greedy else min(count, n_coordinates)
        return count * (1 + METHODS[name].has_momentum)

    def on_model(self, model: Model, blocks: Indices | None = None) -> Sweeps:
        """`blocks` is the working set, if the model is of one."""
        if self._settings is None:
            record("momentum-sweeps")
            return MomentumSweeps(model.coordinates)
        members = model.members() if blocks is None else blocks[model.members()]
        return self.named(ModelFormulation(model.coordinates), members, on_samples=False)

    def named(self, form: Formulation, members: Indices, on_samples: bool) -> NamedSweeps:
        """`members` has the sample, or the block of the whole penalty, of each coordinate."""
        settings = self._settings
        assert settings is not None and settings.inner_solver
        record(name := settings.inner_solver)
        labels = None
        if _is_hybrid(settings):
            labels = self._partition(form, members, on_samples, settings)
        return NamedSweeps(name, form, settings, labels, self.gradients_per_step(len(members)))

    def _partition(
        self, form: Formulation, members: Indices, on_samples: bool, settings: Settings
    ) -> Indices:
        """Partition afresh only if most members are new. A few are dealt to the blocks in turn."""
        if on_samples not in self._labels:
            self._labels[on_samples] = self._first_labels(on_samples, settings)
        known = self._labels[on_samples]
        new = members[known[members] < 0]
        if 2 * len(new) > len(members):
            known[:] = -1
            method = _partitioner(settings, len(members))
            known[members] = partition(form, method, settings.n_partitions, settings.rng)
        elif len(new):
            known[new] = np.arange(len(new), dtype=np.intp) % (known.max() + 1)
        return np.unique(known[members], return_inverse=True)[1].astype(np.intp)

    def _first_labels(self, on_samples: bool, settings: Settings) -> Indices:
        """Return the user's labels, unless they are for the other kind of coordinate."""
        design, n_blocks = self._whole.design, self._whole.penalty.n_blocks
        counts = {True: design.n_rows, False: n_blocks - bool(design.constant)}
        labels = np.full(design.n_rows if on_samples else n_blocks, -1, np.intp)
        given, count = settings.partitioner, counts[on_samples]
        if _is_labels(given) and (len(given) == count or len(given) != counts[not on_samples]):
            labels[:count], labels[count:] = checked_labels(given, count), 0
        return labels


def _is_hybrid(settings: Settings) -> bool:
    return str(settings.inner_solver).endswith("hybrid")


def _is_labels(partitioner: object) -> bool:
    return hasattr(partitioner, "__len__") and not (
        isinstance(partitioner, str) or hasattr(partitioner, "fit")
    )


def _partitioner(settings: Settings, count: int) -> object:
    """A subproblem may have fewer coordinates than the user's clusterer has clusters."""
    if _is_labels(settings.partitioner):
        return Settings.partitioner
    is_few = count <= (getattr(settings.partitioner, "n_clusters", None) or 0)
    return np.arange(count, dtype=np.intp) if is_few else settings.partitioner

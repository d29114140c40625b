"""Joins a selection rule to a scheme, by the name of the method that the pair makes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from sklearn_cd._problems.base import Formulation
from sklearn_cd._problems.formulations.cached import CachedFormulation
from sklearn_cd._problems.formulations.graph import NodeFormulation
from sklearn_cd._problems.oracles.view import WholeGradient
from sklearn_cd._solvers.base import Settings
from sklearn_cd._solvers.coordinate import mips
from sklearn_cd._solvers.coordinate.acceleration.iterates import Iterates
from sklearn_cd._solvers.coordinate.acceleration.lazy_greedy import LazyGreedyIterates
from sklearn_cd._solvers.coordinate.acceleration.momentum import Momentum
from sklearn_cd._solvers.coordinate.epochs import Runner
from sklearn_cd._solvers.coordinate.partition.partitioners import partition, with_intercept
from sklearn_cd._solvers.coordinate.partition.repartition import Repartitioning
from sklearn_cd._solvers.coordinate.plain import Plain
from sklearn_cd._solvers.coordinate.rules import (
    Cyclic,
    Greedy,
    Hybrid,
    Representative,
    Rule,
    Sampled,
    Shuffled,
)
from sklearn_cd._typing import Indices


@dataclass(frozen=True)
class Assembly:
    """A scheme that is ready to `run`."""

    scheme: Runner
    #: What the scheme moves: the given formulation, or a `CachedFormulation` around it.
    form: Formulation
    #: The first blocks of a hybrid rule, which a later assembly may be given.
    labels: Indices | None = None
    #: The coordinates that a hybrid rule scores in a step.
    n_candidates: int = 0

    @property
    def partition(self) -> Indices | None:
        """The blocks of a hybrid rule, as they are now."""
        return self.scheme.labels if isinstance(self.scheme, Repartitioning) else self.labels

    def publish(self) -> None:
        """Bring the given formulation's coordinates to the point that the scheme has reached."""
        if isinstance(self.form, CachedFormulation):
            self.form.coordinates.reset(self.form.coordinates.x)


@dataclass(frozen=True)
class Method:
    build: Callable[[Formulation, Settings, Indices | None], Assembly]
    #: Whether the gradients must be those of a convex function with bounded curvature.
    has_momentum: bool = False
    #: Whether it looks for the best of all the coordinates, and whether it does so in an index.
    is_greedy: bool = False
    is_indexed: bool = False


def assemble(
    name: str, form: Formulation, settings: Settings, labels: Indices | None = None
) -> Assembly:
    """Return the method of this name, on `form`.

    `labels` spares a hybrid rule its partitioner: a block for each partitioned coordinate,
    numbered from 0 with none left empty.
    """
    return METHODS[name].build(form, settings, labels)


def _cyclic(form: Formulation, settings: Settings, labels: Indices | None) -> Assembly:
    return Assembly(Plain(Cyclic(form.coordinates)), form)


def _shuffled(form: Formulation, settings: Settings, labels: Indices | None) -> Assembly:
    return Assembly(Plain(Shuffled(form.coordinates, settings.seed)), form)


def _random(form: Formulation, settings: Settings, labels: Indices | None) -> Assembly:
    power = settings.options.get("sampling_power", 0.0)
    return Assembly(Plain(Sampled(form.coordinates, settings.seed, power)), form)


def _greedy(form: Formulation, settings: Settings, labels: Indices | None) -> Assembly:
    form = _cached(form)
    coordinates = form.coordinates
    if not (isinstance(form, CachedFormulation) or coordinates.has_neighbours()):
        coordinates = WholeGradient(coordinates)
    return Assembly(Plain(Greedy(coordinates)), form)


def _greedy_mips(form: Formulation, settings: Settings, labels: Indices | None) -> Assembly:
    mips.import_faiss()
    if not form.n_partitioned:  # nothing to index, and at most an intercept to choose
        return Assembly(Plain(Greedy(form.coordinates)), form)
    return Assembly(mips.IndexedDescent(form, settings.rng), form)


def _hybrid(
    form: Formulation, settings: Settings, labels: Indices | None, accelerated: bool = False
) -> Assembly:
    if labels is None:
        labels = partition(form, settings.partitioner, settings.n_partitions, settings.rng)
    coordinates = Iterates(form.coordinates) if accelerated else form.coordinates
    rule = Hybrid(coordinates, settings.seed, with_intercept(labels, coordinates.n_coordinates))
    scheme: Runner = Plain(rule)
    if accelerated:
        scheme = _momentum(rule, Representative(rule, settings.seed + 1), settings)
    n_blocks = np.size(rule.candidates)
    if (n_epochs := settings.options.get("repartition_every")) and 1 < n_blocks < len(labels):
        scheme = Repartitioning(form, scheme, rule, labels, n_epochs)
    return Assembly(scheme, form, labels, n_blocks)


def _accelerated_random(form: Formulation, settings: Settings, labels: Indices | None) -> Assembly:
    rule = Sampled(Iterates(form.coordinates), settings.seed)
    return Assembly(_momentum(rule, None, settings), form)


def _accelerated_greedy(
    form: Formulation, settings: Settings, labels: Indices | None, semi: bool = False
) -> Assembly:
    form = _cached(form)
    kind = LazyGreedyIterates if form.coordinates.has_neighbours() else Iterates
    iterates = kind(form.coordinates)
    z_rule = Sampled(iterates, settings.seed) if semi else None
    return Assembly(_momentum(Greedy(iterates), z_rule, settings), form)


def _momentum(x_rule: Rule, z_rule: Rule | None, settings: Settings) -> Momentum:
    mu = settings.options.get("strong_convexity") or 0.0
    restart, search = (settings.options.get(key, True) for key in ("restart", "line_search"))
    return Momentum(x_rule, z_rule, mu, restart, search)


def _cached(form: Formulation) -> Formulation:
    """Return the form with cached Gram columns, if it has them. A graph is its own Gram matrix."""
    if isinstance(form, CachedFormulation):
        return form
    has_gram = form.coordinates.is_quadratic and form.coordinates.n_coordinates > 0
    return CachedFormulation(form) if has_gram and not isinstance(form, NodeFormulation) else form


METHODS = {
    "cyclic": Method(_cyclic),
    "shuffled": Method(_shuffled),
    "random": Method(_random),
    "greedy": Method(_greedy, is_greedy=True),
    "greedy-mips": Method(_greedy_mips, is_greedy=True, is_indexed=True),
    "hybrid": Method(_hybrid),
    "accelerated-random": Method(_accelerated_random, has_momentum=True),
    "accelerated-greedy": Method(_accelerated_greedy, has_momentum=True, is_greedy=True),
    "accelerated-semi-greedy": Method(
        partial(_accelerated_greedy, semi=True), has_momentum=True, is_greedy=True
    ),
    "accelerated-hybrid": Method(partial(_hybrid, accelerated=True), has_momentum=True),
}

"""A Dask collection with one arbitrary object for each chunk of rows.

Scheduling a task takes as long as a pass over megabytes. So the steps of a part are nested in
one task, and parts that lie on one worker may share it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any
from uuid import uuid4

import dask
import dask.threaded
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer
from dask.optimization import cull
from dask.task_spec import Task, TaskRef

from sklearn_cd._distributed.cluster import bundles_of, evaluate, is_future

#: How many results one step of a reduction combines.
FAN_IN = 8
#: The client adds up the parts itself if they have at most this many numbers in all.
MAX_GATHERED = 500_000


class _Step:
    """A function that Dask does not hash. With its arguments, that would take milliseconds."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._token = function, uuid4().hex

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments)

    def __dask_tokenize__(self) -> str:
        return self._token


@dataclass(frozen=True, eq=False)
class Parts:
    """Every task is pure, so the scheduler can make a lost part again from the graph."""

    graph: Mapping[Any, Any]
    #: For each part, a reference to a key of the graph, or a task that has no key yet.
    items: Sequence[Any]
    #: The positions of the parts that are computed together. None is each on its own.
    bundles: Sequence[Sequence[int]] | None = None
    #: The futures of the last result of these parts, or of any mapped from them.
    held: list[Any] = field(default_factory=list)
    #: What `dask.annotate` attached to keys of the user's graph.
    annotations: Mapping[Any, Mapping[str, Any]] = field(default_factory=dict)

    @classmethod
    def at_keys(cls, graph: Mapping[Any, Any], keys: Sequence[Any]) -> "Parts":
        return cls(graph, [TaskRef(key) for key in keys])

    @classmethod
    def of(cls, values: Sequence[Any]) -> "Parts":
        """Return objects of the client's, which travel with the tasks."""
        return cls({}, [Task(None, _Step(partial(_same, value))) for value in values])

    def __len__(self) -> int:
        return len(self.items)

    @property
    def is_resident(self) -> bool:
        """Whether all that the parts are made from is held by a cluster."""
        return bool(self.graph) and all(map(is_future, self.graph.values()))

    def map(self, function: Callable[..., Any], *others: "Parts") -> "Parts":
        """Apply a function to each part and its fellows in `others`."""
        graph, annotations = dict(self.graph), dict(self.annotations)
        for other in others:
            graph.update(other.graph)
            annotations.update(other.annotations)
        rows = zip(self.items, *(other.items for other in others), strict=True)
        step = _Step(function)
        items = [Task(None, step, *row) for row in rows]
        return replace(self, graph=graph, items=items, annotations=annotations)

    def take(self, positions: Sequence[int]) -> "Parts":
        items = [self.items[position] for position in positions]
        needed = Task(None, _listed, *items).dependencies
        return Parts(cull(self.graph, list(needed))[0], items, annotations=self.annotations)

    def bundled(self) -> "Parts":
        """Bundle the parts that a cluster holds, by where they lie."""
        sources = [Task(None, _same, item).dependencies for item in self.items]
        futures = [self.graph[key] for keys in sources if len(keys) == 1 for key in keys]
        if len(futures) < len(self) or not all(map(is_future, futures)):
            return self
        return replace(self, bundles=bundles_of(futures))

    def reduce(self, name: str, combine: Callable[[Any, Any], Any], size: int = 0) -> Any:
        """Combine the parts that are not None, each of about `size` numbers.

        The tree is the same wherever the parts lie and whoever combines them, so sums repeat.
        """
        parts, fold = self, _Step(partial(_fold, combine))
        while len(parts) > 1 and len(parts) * size > MAX_GATHERED:
            keyed = parts._keyed(name)
            steps = [Task(None, fold, *group) for group in _groups(keyed.items)]
            parts, name = replace(keyed, items=steps), "combine"
        values = parts.compute(name)
        while len(values) > 1:
            values = [fold(*group) for group in _groups(values)]
        return values[0]

    def compute(self, name: str) -> list[Any]:
        bundles = self.bundles or [[position] for position in range(len(self))]
        step = _Step(_listed)
        tasks = [Task(None, step, *(self.items[at] for at in bundle)) for bundle in bundles]
        keyed = replace(self, items=tasks)._keyed(name)
        if self.annotations:  # a scheduler's `get` ignores them
            results = dask.compute(keyed)[0]
        else:
            results = evaluate(keyed.graph, keyed.__dask_keys__(), self.held)
        values: dict[int, Any] = {}
        for bundle, result in zip(bundles, results, strict=True):
            values.update(zip(bundle, result, strict=True))
        return [values[position] for position in range(len(self))]

    def persist(self, name: str) -> "Parts":
        return dask.persist(self._keyed(name))[0]

    def _keyed(self, name: str) -> "Parts":
        """Give each part a task of its own, under a name that Dask's dashboard shows."""
        name, graph, keys = f"{name}-{uuid4().hex}", dict(self.graph), []
        for index, item in enumerate(self.items):
            keys.append(item.key if isinstance(item, TaskRef) else (name, index))
            if isinstance(item, Task):
                graph[keys[-1]] = Task(keys[-1], item.func, *item.args)
        return replace(Parts.at_keys(graph, keys), annotations=self.annotations)

    # What `dask.persist` asks of a collection

    __dask_scheduler__ = staticmethod(dask.threaded.get)
    __dask_optimize__ = None

    def __dask_graph__(self) -> Mapping[Any, Any]:
        return layered(self.graph, self.annotations, self.__dask_layers__()[0])

    def __dask_layers__(self) -> tuple[str]:
        return (f"parts-{id(self)}",)

    def __dask_keys__(self) -> list[Any]:
        return [item.key for item in self.items]

    __dask_tokenize__ = __dask_keys__

    def __dask_postcompute__(self) -> tuple[Callable[..., Any], tuple[()]]:
        return list, ()

    def __dask_postpersist__(self) -> tuple[Callable[..., Any], tuple[Any]]:
        return Parts.at_keys, (self.__dask_keys__(),)


def layered(
    graph: Mapping[Any, Any], annotations: Mapping[Any, Mapping[str, Any]], name: str
) -> Mapping[Any, Any]:
    """Return the graph with its annotated tasks in layers, which alone can carry annotations."""
    if not annotations:
        return graph
    groups: dict[str, dict[Any, Any]] = {name: {}}
    for key, task in graph.items():
        layer = f"{name}-{id(annotations[key])}" if key in annotations else name
        groups.setdefault(layer, {})[key] = task
    layers = {
        layer: MaterializedLayer(tasks, annotations.get(next(iter(tasks), None)))
        for layer, tasks in groups.items()
    }
    return HighLevelGraph(layers, {layer: set() for layer in layers} | {name: set(layers) - {name}})


def _same(value: Any) -> Any:
    return value


def _listed(*values: Any) -> list[Any]:
    return list(values)


def _groups(values: Sequence[Any]) -> list[Sequence[Any]]:
    return [values[start : start + FAN_IN] for start in range(0, len(values), FAN_IN)]


def _fold(combine: Callable[[Any, Any], Any], *values: Any) -> Any:
    total = None
    for value in values:
        if value is not None:
            total = value if total is None else combine(total, value)
    return total

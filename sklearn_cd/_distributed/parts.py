"""A Dask collection with one arbitrary object for each chunk of rows."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any
from uuid import uuid4

import dask
import dask.threaded
from dask.base import get_scheduler
from dask.optimization import cull
from dask.task_spec import Task, TaskRef

from sklearn_cd._matrix.memory import available_bytes

#: How many results one task of a reduction combines.
FAN_IN = 8


class Parts:
    """Every task is pure, so the scheduler can make a lost part again from the graph."""

    __dask_scheduler__ = staticmethod(dask.threaded.get)
    __dask_optimize__ = None

    def __init__(self, graph: Mapping[Any, Any], keys: Sequence[Any]) -> None:
        self.graph, self.keys = graph, list(keys)

    def __dask_graph__(self) -> Mapping[Any, Any]:
        return self.graph

    def __dask_keys__(self) -> list[Any]:
        return self.keys

    def __dask_tokenize__(self) -> list[Any]:
        return self.keys

    def __dask_postcompute__(self) -> tuple[Callable[..., Any], tuple[()]]:
        return list, ()

    def __dask_postpersist__(self) -> tuple[Callable[..., Any], tuple[()]]:
        return partial(Parts, keys=self.keys), ()

    def regroup(
        self, name: str, jobs: Sequence[tuple[Callable[..., Any], Sequence[Any]]]
    ) -> "Parts":
        """Return a part for each job, which is a function and the keys of its arguments."""
        name = f"{name}-{uuid4().hex}"
        tasks = {
            (name, index): Task((name, index), function, *map(TaskRef, keys))
            for index, (function, keys) in enumerate(jobs)
        }
        return Parts({**self.graph, **tasks}, list(tasks))

    def map(self, name: str, function: Callable[..., Any], *others: "Parts") -> "Parts":
        """Apply a function to each part and its fellows in `others`."""
        graph = dict(self.graph)
        for other in others:
            graph.update(other.graph)
        rows = zip(self.keys, *(other.keys for other in others), strict=True)
        return Parts(graph, ()).regroup(name, [(function, keys) for keys in rows])

    def spread(self, count: int) -> "Parts":
        """Return at most this many of the parts, evenly spaced."""
        keys = self.keys[:: -(-len(self.keys) // count)]
        return Parts(cull(self.graph, keys)[0], keys)

    def reduce(self, combine: Callable[[Any, Any], Any]) -> Any:
        """Combine the parts that are not None, in a fixed tree, so that sums are repeatable."""
        parts, fold = self, partial(_fold, combine)
        while len(parts.keys) > 1:
            starts = range(0, len(parts.keys), FAN_IN)
            parts = parts.regroup("combine", [(fold, parts.keys[i : i + FAN_IN]) for i in starts])
        return parts.compute()[0]

    def compute(self) -> list[Any]:
        return dask.compute(self)[0]

    def persist(self) -> "Parts":
        return dask.persist(self)[0]


def _fold(combine: Callable[[Any, Any], Any], *values: Any) -> Any:
    total = None
    for value in values:
        if value is not None:
            total = value if total is None else combine(total, value)
    return total


def workers_memory() -> float:
    """Return the bytes that the workers may use in all, or this process if there is no cluster."""
    client = getattr(get_scheduler(), "__self__", None)
    if client is None or not hasattr(client, "scheduler_info"):
        return available_bytes()
    workers = client.scheduler_info(n_workers=-1)["workers"].values()
    return sum(worker["memory_limit"] or available_bytes() for worker in workers)

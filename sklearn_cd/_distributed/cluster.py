"""What a fit asks of a `distributed` cluster, if there is one: results, memory, where data lies."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import dask.threaded
from dask.base import get_scheduler

from sklearn_cd._runtime.memory import available_bytes

#: A task takes on chunks up to this size, beside which its scheduling costs little.
BUNDLE_BYTES = 1 << 27
#: The chunks are kept if they take at most this share of the workers' memory. Dask counts them
#: twice if the user has kept X too, and starts to spill at 0.6.
KEPT_SHARE = 0.25


def is_future(value: Any) -> bool:
    return type(value).__module__ == "distributed.client"


def futures_in(collection: Any) -> dict[Any, Any]:
    """Return the futures that a collection is made from, by key."""
    return {key: value for key, value in collection.__dask_graph__().items() if is_future(value)}


def _client() -> Any:
    """Return the client that Dask would compute with, or None."""
    client = getattr(get_scheduler(), "__self__", None)
    return client if hasattr(client, "scheduler_info") else None


def evaluate(graph: Mapping[Any, Any], keys: list[Any], held: list[Any]) -> Any:
    """Compute some keys, without the further task and trip that `dask.compute` would add.

    Their futures take the place of those `held`. The client sends its messages in timed batches,
    so releasing the old futures any sooner would delay the new tasks.
    """
    client = _client()
    if client is None or _is_in_task():
        return (get_scheduler() or dask.threaded.get)(graph, keys)
    held[:] = client.get(graph, keys, sync=False)
    return client.gather(held)


def _is_in_task() -> bool:
    """A task that waits for others must give up its thread, as only a blocking `get` does."""
    from distributed import get_worker

    try:
        get_worker()
    except ValueError:
        return False
    return True


def fits_in_memory(n_bytes: int) -> bool:
    """Whether data of this size should be kept, rather than be made again for each round."""
    return bool(n_bytes <= dask.config.get("sklearn-cd.kept-share", KEPT_SHARE) * _workers_memory())


def _workers_memory() -> float:
    """Return the bytes that the workers may use in all, or this process if there is no cluster."""
    if (client := _client()) is None:
        return available_bytes()
    workers = client.scheduler_info(n_workers=-1)["workers"].values()
    return sum(worker["memory_limit"] or available_bytes() for worker in workers)


def bundles_of(futures: Sequence[Any]) -> list[list[int]] | None:
    """Group the positions of futures that lie on one worker, with a group for each of its threads.

    If the data moves later, a bundle's task fetches what it lacks.
    """
    from distributed import wait

    if _is_in_task():
        return None
    wait(futures)
    client = futures[0].client
    holders, n_threads = client.who_has(futures), client.nthreads()
    sizes = client.nbytes([key for key, found in holders.items() if found], summary=False)
    held: dict[str | None, list[int]] = defaultdict(list)
    for position, future in enumerate(futures):
        workers = holders.get(future.key) or [None]
        held[min(workers, key=lambda worker: len(held[worker]))].append(position)
    bundles = []
    for worker, positions in held.items():
        n_bytes = sum(sizes.get(futures[at].key, BUNDLE_BYTES) for at in positions)
        threads = n_threads.get(worker, 1)
        count = threads * (1 + n_bytes // (threads * BUNDLE_BYTES))
        bundles += [positions[first::count] for first in range(min(count, len(positions)))]
    return bundles

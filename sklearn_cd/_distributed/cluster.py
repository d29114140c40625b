"""What a fit asks of a `distributed` cluster, if there is one: its memory, and where data lies."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from dask.base import get_scheduler

from sklearn_cd._matrix.memory import available_bytes

#: A task takes on chunks up to this size, beside which its scheduling costs little.
BUNDLE_BYTES = 1 << 27


def is_future(value: Any) -> bool:
    return type(value).__module__ == "distributed.client"


def futures_in(collection: Any) -> dict[Any, Any]:
    """Return the futures that a collection is made from, by key."""
    return {key: value for key, value in collection.__dask_graph__().items() if is_future(value)}


def workers_memory() -> float:
    """Return the bytes that the workers may use in all, or this process if there is no cluster."""
    client = getattr(get_scheduler(), "__self__", None)
    if client is None or not hasattr(client, "scheduler_info"):
        return available_bytes()
    workers = client.scheduler_info(n_workers=-1)["workers"].values()
    return sum(worker["memory_limit"] or available_bytes() for worker in workers)


def bundles_of(futures: Sequence[Any]) -> list[list[int]]:
    """Group the positions of futures that lie on one worker, with a group for each of its threads.

    If the data moves later, a bundle's task fetches what it lacks.
    """
    from distributed import wait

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

"""Small folds side by side, on the threads that their own short passes could not keep busy."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from sklearn import config_context, get_config

from sklearn_cd._estimators.run import Run
from sklearn_cd._runtime.tasks import Task
from sklearn_cd._runtime.threads import borrowed_threads, thread_count

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

#: On fewer entries a fold is all Python. On more, its passes share the threads well enough, and
#: copies of several folds would take too much memory.
MIN_ENTRIES, MAX_ENTRIES = 50_000, 4_000_000
PASSES_PER_FOLD = 50


def fold_threads(X: Any, run: Run) -> int:
    """Return how many folds to fit at once."""
    pays = run.solver == "auto" and MIN_ENTRIES <= X.size <= MAX_ENTRIES
    return thread_count(PASSES_PER_FOLD * X.size) if pays else 1


def side_by_side(
    job: Callable[[Item], Outcome], items: Sequence[Item], count: int
) -> list[Outcome]:
    """Return the job's outcome for each item, on up to `count` threads."""
    config, waiting = get_config(), deque(enumerate(items))
    outcomes: dict[int, Outcome] = {}

    def work() -> None:
        with config_context(**config):
            try:
                for index, item in _drained(waiting):
                    outcomes[index] = job(item)
            finally:
                waiting.clear()  # after an error, no other job need start

    try:
        with borrowed_threads:
            for task in [Task(work) for _ in range(min(count, len(items)))]:
                task.result()
    finally:
        waiting.clear()
    return [outcomes[index] for index in range(len(items))]


def _drained(queue: deque[Item]) -> Iterator[Item]:
    """Take items off a queue that other threads take from too."""
    with suppress(IndexError):
        while True:
            yield queue.popleft()

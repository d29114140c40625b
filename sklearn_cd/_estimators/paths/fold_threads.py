"""Small folds side by side, on the threads that their own short passes could not keep busy."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from sklearn import config_context, get_config

from sklearn_cd._estimators.run import Run
from sklearn_cd._matrix.threads import borrowed_threads, thread_count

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
    config = get_config()

    def configured_job(item: Item) -> Outcome:
        with config_context(**config):
            return job(item)

    # Not the passes' pool: a job may wait for that one.
    pool = ThreadPoolExecutor(count, thread_name_prefix="sklearn_cd_fold")
    try:
        with borrowed_threads:
            return list(pool.map(configured_job, items))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)

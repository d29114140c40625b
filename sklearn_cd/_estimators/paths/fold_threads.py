"""Small folds side by side, on the threads that their own short passes could not keep busy."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from sklearn import config_context, get_config

from sklearn_cd._estimators.run import Run
from sklearn_cd._matrix.threads import in_threads, thread_count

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
    waiting, config = list(enumerate(items))[::-1], get_config()
    outcomes: dict[int, Outcome] = {}

    def work(_: int) -> None:
        try:
            with config_context(**config):
                while taken := _pop(waiting):
                    outcomes[taken[0]] = job(taken[1])
        finally:
            waiting.clear()  # after an error or Ctrl-C, the other threads start nothing more

    in_threads(work, list(range(min(count, len(items)))))
    return [outcomes[index] for index in range(len(items))]


def _pop(waiting: list[Item]) -> Item | None:
    try:
        return waiting.pop()
    except IndexError:
        return None

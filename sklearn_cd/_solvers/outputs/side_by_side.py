"""Gives whole outputs to threads, where their sweeps over a sparse X share nothing else.

Each output then runs on one thread and keeps what it works out to itself, so its bits do not
depend on which thread takes it, or when.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import Any

from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._runtime.threads import in_threads, one_thread, thread_count
from sklearn_cd._solvers.driver import Result

#: Results are handed on after this many outputs for each thread, which bounds their memory.
WAVE = 16
#: These need much memory for each output, and keep all the threads busy themselves.
HEAVY_METHODS = frozenset({"newton", "kernel-qp"})

Solve = Callable[[int, Any], Result]


def solve_each(
    solve: Solve, problems: Sequence[Any], outputs: list[int], in_turn: bool
) -> Iterator[tuple[int, Result]]:
    """Yield each output with its result, in order. The first shows what the rest will take.

    With `in_turn`, one runs at a time, which is slower but gives the same bits.
    """
    count, done = 1, 0
    while done < len(outputs):
        wave = outputs[done : done + (1 if count == 1 or in_turn else WAVE * count)]
        if count == 1:
            results = [solve(wave[0], problems[wave[0]])]
        else:
            results = _side_by_side(solve, problems, wave, min(count, len(wave)))
        yield from zip(wave, results, strict=True)
        if not done and len(outputs) > 2:
            count = _count_threads(problems[wave[0]], results[0])
        done += len(wave)


def _count_threads(problem: Any, first: Result) -> int:
    is_swept = "dual-ascent" in first.route and HEAVY_METHODS.isdisjoint(first.route)
    return thread_count(problem.n_entries) if is_swept and problem.design.is_sparse else 1


def _side_by_side(
    solve: Solve, problems: Sequence[LinearProblem], wave: list[int], count: int
) -> list[Result]:
    waiting, results = deque(wave), dict[int, Result]()

    def work(_: int) -> None:
        try:
            while (output := _take(waiting)) is not None:
                with one_thread():
                    results[output] = solve(output, _isolated(problems[output]))
        finally:
            waiting.clear()  # after an error or Ctrl-C, no other output need start

    in_threads(work, list(range(count)))
    return [results[output] for output in wave]


def _take(queue: deque[int]) -> int | None:
    with suppress(IndexError):
        return queue.popleft()
    return None


def _isolated(problem: LinearProblem) -> LinearProblem:
    """Return the problem with what is cached so far, but sharing nothing that is cached later."""
    cache = dict(problem.cache)
    if "part" in cache:
        blocks, design, inner = cache["part"]
        cache["part"] = blocks, copy(design), dict(inner)
    return replace(problem, design=copy(problem.design), cache=cache)

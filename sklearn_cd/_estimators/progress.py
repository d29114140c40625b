"""The progress bar of `verbose=1`."""

import sys
from math import inf, log
from time import perf_counter
from typing import Self

from sklearn_cd._solvers.base import Progress

WIDTH = 10
#: The least time between two redraws of a live line.
REDRAW_SECONDS = 0.1
#: A log file gets a line for each tenth of the way, and one this often when the going is slow.
LOG_SECONDS = 30.0


class ProgressBar:
    """Follows one or more tasks. Within a task, each digit of the gap is an equal step to `tol`.

    A terminal or a notebook sees one line being redrawn; any other stream gets whole lines.
    """

    def __init__(self, label: str, n_tasks: int, tol: float, shown: bool = True) -> None:
        self._label, self._n_tasks, self._tol = label, n_tasks, tol
        self._stream = sys.stdout if shown else None
        self._is_live = self._stream is not None and _can_redraw(self._stream)
        self._n_done, self._share, self._status = 0, 0.0, ""
        self._drawn, self._drawn_length = -inf, 0
        self._started_at = self._drawn_at = perf_counter()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._draw(is_last=True)

    def observe(self, check: Progress) -> bool:
        """Show a check of the current task. As an observer, this never asks to stop."""
        if self._stream is not None:
            found = check.certificate
            gap = found.gap / found.scale if found.scale > 0 else inf if found.gap else 0.0
            self.show(gap, check.n_iter)
        return False

    def show(self, gap: float, n_iter: int) -> None:
        """Show the relative gap of the current task."""
        self._share = max(self._share, _share_of_digits(gap, self._tol))
        self._status = f"gap {gap:.1e}, iter {n_iter}"
        self._draw()

    def advance(self, converged: bool = True, count: int = 1) -> None:
        """Count tasks as done. The bar stays short of its end if the last one failed."""
        n_done = min(self._n_done + count, self._n_tasks - (not converged))
        if n_done > self._n_done:
            self._n_done, self._share = n_done, 0.0
        self._draw()

    def _draw(self, is_last: bool = False) -> None:
        if self._stream is None:
            return
        now, done = perf_counter(), min((self._n_done + self._share) / self._n_tasks, 1.0)
        waited = now - self._drawn_at
        if self._is_live:
            is_due = waited >= REDRAW_SECONDS or self._drawn < 0
        else:
            is_due = waited >= LOG_SECONDS or done >= self._drawn + 0.1
        if not (is_last or (is_due and done < 1)):
            return
        line = self._line(done, now - self._started_at)
        text = "\r" + line.ljust(self._drawn_length) if self._is_live else line
        print(text, end="\n" if is_last or not self._is_live else "", file=self._stream, flush=True)
        self._drawn, self._drawn_at, self._drawn_length = done, now, len(line)

    def _line(self, done: float, seconds: float) -> str:
        bar = ("#" * int(WIDTH * done)).ljust(WIDTH, "-")
        count = f"{self._n_done}/{self._n_tasks}" if self._n_tasks > 1 else ""
        details = ", ".join(filter(None, [count, self._status, f"{seconds:.1f} s"]))
        return f"{self._label} [{bar}] {int(100 * done):3d}% {details}"


def _can_redraw(stream: object) -> bool:
    in_notebook = type(stream).__module__.startswith("ipykernel")
    return in_notebook or bool(getattr(stream, "isatty", bool)())


def _share_of_digits(gap: float, tol: float) -> float:
    tol = max(tol, sys.float_info.epsilon)
    if gap <= tol:
        return 1.0
    return log(gap) / log(tol) if gap < 1 else 0.0

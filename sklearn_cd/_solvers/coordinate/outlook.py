"""Judges from a solver's own progress whether it can still reach `tol` within its cap.

The gap often rests on a plateau while the objective is settling, so there are two signs of
progress: the gap shrinks, or the objective's pace does. Each is measured over the last half of the
work, and carried forward as linear convergence at a multiple of its rate.
"""

from bisect import bisect_right
from math import inf, log
from typing import NamedTuple

from sklearn_cd._problems.base import Certificate

#: No fit is given up before this share of its cap.
LEAST_TRIAL = 1 / 16
#: The multiples of the two rates. `benchmarks.plain_solvers.Outlooks` counts the errors they allow.
GAP_OPTIMISM, PACE_OPTIMISM = 16, 4


class Mark(NamedTuple):
    """The best that has been seen after so many updates."""

    n_updates: int
    objective: float
    gap: float


class Outlook:
    def __init__(self, tol: float, max_updates: float) -> None:
        self.tol, self.max_updates = tol, max_updates
        self._marks: list[Mark] = []

    def is_hopeless(self, n_updates: int, found: Certificate) -> bool:
        """Take note of a check, and return whether neither sign promises to reach `tol`."""
        before = self._marks[-1] if self._marks else Mark(0, inf, inf)
        now = Mark(n_updates, min(before.objective, found.objective), min(before.gap, found.gap))
        self._marks.append(now)
        half, quarter = self._mark_at(n_updates / 2), self._mark_at(n_updates / 4)
        if not LEAST_TRIAL * self.max_updates <= n_updates < self.max_updates or half is quarter:
            return False
        needed = _log_ratio(now.gap, max(self.tol * found.scale, found.rounding))
        spans_left = (self.max_updates - n_updates) / max(n_updates - half.n_updates, 1)
        by_gap = GAP_OPTIMISM * _log_ratio(half.gap, now.gap)
        by_pace = PACE_OPTIMISM * _log_ratio(_pace(quarter, half), _pace(half, now))
        # With no scale, as when the fit is still worse than the intercept, there is no measure.
        return found.scale > 0 and max(by_gap, by_pace) * spans_left < needed

    def _mark_at(self, n_updates: float) -> Mark:
        at = bisect_right(self._marks, n_updates, key=lambda mark: mark.n_updates)
        return self._marks[max(at - 1, 0)]


def _pace(start: Mark, end: Mark) -> float:
    return (start.objective - end.objective) / max(end.n_updates - start.n_updates, 1)


def _log_ratio(earlier: float, later: float) -> float:
    """Return by how many factors of e a quantity has shrunk: none, if it has not."""
    if not earlier > later:
        return 0.0
    return log(earlier) - log(later) if later > 0 else inf

"""Checks a fit from the state that its steps keep, and certifies it from the data when that pays.

A certificate reads the data two or three times, which is more than a plain epoch does. In between,
the last certificate's lower bound on the optimum still holds, so the objective alone gives a gap.
Such a quick check never ends a fit.
"""

from dataclasses import replace
from math import inf

from sklearn_cd._problems.base import Certificate, Formulation, Glance

#: Where quick checks watch for convergence, routine certificates are this many times further apart.
WATCHED_SPACING = 2


class Checker:
    """Routine certificates are `spacing` updates apart. The first and last checks are certified."""

    def __init__(self, form: Formulation, tol: float = 0.0, spacing: float = 0.0) -> None:
        self.form, self.tol = form, tol
        glance = form.glance() if spacing else None
        self.spacing = spacing * WATCHED_SPACING if glance else spacing
        #: The last certificate, and the updates that had been made by then.
        self.certificate: Certificate | None = None
        self.certified_at = 0
        self._objective, self._glanced_at = glance.objective if glance else inf, 0
        # The objective's fall for each update: lately, and when the last certificate was made.
        self._pace = self._certified_pace = 0.0
        # Beside a kink the gap is about the root of the error.
        penalty = form.coordinates.penalty
        self._gap_power = 0.5 if glance and penalty and not penalty.is_smooth() else 1.0

    def check(self, n_updates: int, n_left: int) -> Certificate | None:
        """Return what is known of the point, or None if nothing is worth finding out yet."""
        last, glance = self.certificate, self._glance(n_updates)
        is_due = min(n_updates - self.certified_at, n_left) >= self.spacing or n_left <= 0
        if last is not None and not is_due:
            if glance is None:
                return None
            gap = last.gap + (glance.objective - last.objective) + last.rounding
            quick = replace(last, solution=glance.solution, objective=glance.objective, gap=gap)
            if gap < inf and not (quick.meets(self.tol) or self._seems_converged(last)):
                return quick
        self.certificate, self.certified_at = self.form.certify(), n_updates
        self._certified_pace = self._pace
        return self.certificate

    def _glance(self, n_updates: int) -> Glance | None:
        glance = self.form.glance() if self.spacing else None
        if glance:
            self._pace = (self._objective - glance.objective) / max(n_updates - self._glanced_at, 1)
            self._objective, self._glanced_at = glance.objective, n_updates
        return glance

    def _seems_converged(self, last: Certificate) -> bool:
        """Guess the gap from the pace, which under linear convergence follows the error."""
        if not self._certified_pace > 0:
            return False
        shrinkage = max(self._pace / self._certified_pace, 0) ** self._gap_power
        return replace(last, gap=last.gap * shrinkage).meets(self.tol)

"""Solves one problem at a sequence of penalty strengths, each from the solutions before it.

`trace` chooses the way. `stretches` picks the columns for the next few points, a `Follower` solves
those points on them, and `screening` proves that no other column was needed.
"""

from sklearn_cd._solvers.path.chain import Point, Strength, at_strength
from sklearn_cd._solvers.path.screening import entry_strength
from sklearn_cd._solvers.path.trace import appraise, solve_with, trace

__all__ = ["Point", "Strength", "appraise", "at_strength", "entry_strength", "solve_with", "trace"]

"""Solves one problem at a sequence of penalty strengths, each from the solutions before it.

`solve_path` chooses the way. `segments` picks the columns for the next few points, a
`PathCorrector` solves those points on them, and `screening` proves that no other column was needed.
"""

from sklearn_cd._solvers.path.screening import entry_strength
from sklearn_cd._solvers.path.solve import appraise, solve_path, solve_with
from sklearn_cd._solvers.path.warm_starts import Point, Strength, at_strength

__all__ = [
    "Point",
    "Strength",
    "appraise",
    "at_strength",
    "entry_strength",
    "solve_path",
    "solve_with",
]

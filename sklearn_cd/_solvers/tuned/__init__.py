"""The solvers among which `auto` chooses."""

from sklearn_cd._solvers.tuned.choice import choose_solver
from sklearn_cd._solvers.tuned.solvers import SOLVERS

__all__ = ["SOLVERS", "choose_solver"]

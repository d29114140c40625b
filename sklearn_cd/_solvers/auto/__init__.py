"""The solvers among which `auto` chooses."""

from sklearn_cd._solvers.auto.choice import choose_solver
from sklearn_cd._solvers.auto.solvers import SOLVERS

__all__ = ["SOLVERS", "choose_solver"]

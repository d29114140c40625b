"""The tuned solvers for graphs."""

from sklearn_cd._solvers.graph.linear_solve import newton
from sklearn_cd._solvers.graph.relaxation import working_set

__all__ = ["newton", "working_set"]

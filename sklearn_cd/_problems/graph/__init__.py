"""Label propagation and label spreading, as linear systems on a graph."""

from sklearn_cd._problems.graph.base import GraphProblem
from sklearn_cd._problems.graph.propagation import PropagationProblem
from sklearn_cd._problems.graph.spreading import SpreadingProblem

__all__ = ["GraphProblem", "PropagationProblem", "SpreadingProblem"]

"""A graph problem written out with its nodes as the coordinates."""

import numpy as np

from sklearn_cd._matrix.graph.adjacency import sweep
from sklearn_cd._matrix.products import EPS
from sklearn_cd._problems.base import Certificate, Formulation
from sklearn_cd._problems.graph.base import GraphProblem
from sklearn_cd._problems.graph.nodes import NodeOracle, SquaredResidualProblem
from sklearn_cd._typing import Floats

SKETCH_STEPS = 8


class NodeFormulation(Formulation):
    coordinates: NodeOracle

    def __init__(self, problem: GraphProblem, scores: Floats, needs_energy: bool = False) -> None:
        walk = problem.walk
        self.problem, self.n_partitioned = problem, walk.size
        scales = walk.degrees if walk.is_symmetric else np.ones(walk.size)
        system = scales, problem.rhs / problem.unit, scores / problem.unit
        if walk.is_symmetric:
            self.coordinates = NodeOracle(walk.rows, *system)
        elif needs_energy:
            self.coordinates = SquaredResidualProblem(walk.columns, *system, walk.rows)
        else:
            self.coordinates = NodeOracle(walk.columns, *system)
        shares = scales * (problem.masses / problem.unit) ** 2
        self._faint = np.flatnonzero(shares < EPS * shares.max(initial=0))

    def certify(self) -> Certificate:
        problem = self.problem
        scores = np.reshape(self.coordinates.x, problem.rhs.shape) * problem.unit
        # The objective cannot see an outlier whose share of it is below rounding error, and nor
        # can a solver that is guided by it. Such a node is read off its neighbours.
        sweep(problem.walk.rows, problem.rhs, scores, self._faint)
        return problem.certify(scores)

    def sketch(self, n_dimensions: int, rng: np.random.Generator) -> Floats:
        """Smooth random vectors over the graph, so that the nodes of a cluster come to agree."""
        rows = rng.standard_normal((self.n_partitioned, n_dimensions))
        for _ in range(SKETCH_STEPS):
            rows = self.problem.walk.step(rows, rows.copy())
            rows /= np.abs(rows).max(initial=1.0)
        return rows

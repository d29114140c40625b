"""Label propagation: every unlabelled node is the weighted mean of the nodes that it points to.

Zhu and Ghahramani, "Learning from Labeled and Unlabeled Data with Label Propagation". A score is
the chance that a random walk from the node meets that class first, so rows sum to 1.
"""

from typing import Any

import numpy as np

from sklearn_cd._kernels.lines import Lines
from sklearn_cd._linalg.graph.elimination import eliminate
from sklearn_cd._matrix.graph import adjacency, tables
from sklearn_cd._matrix.graph.transitions import TransitionMatrix, rows_of
from sklearn_cd._problems.base import Certificate
from sklearn_cd._problems.graph.base import (
    GraphProblem,
    Labels,
    Supersolution,
    check_degrees,
    leads_to,
)
from sklearn_cd._runtime.caching import cached_property
from sklearn_cd._typing import Floats


class PropagationProblem(GraphProblem):
    """Edges into nodes that reach no label count for nothing, and nor do loops."""

    def __init__(self, weights: Any, labels: Labels, n_classes: int) -> None:
        graph, nodes = rows_of(weights), np.flatnonzero(labels < 0)
        rows, pulls, degrees = adjacency.restrict(graph, nodes, labels, n_classes)
        is_symmetric = adjacency.is_symmetric(rows)
        reached = leads_to(tables.row_norms(pulls) > 0, rows, is_symmetric)
        self.unreached = nodes[~reached]
        if len(self.unreached):
            del rows
            nodes = nodes[reached]
            rows, pulls, degrees = adjacency.restrict(graph, nodes, labels, n_classes)
        check_degrees(degrees)
        exits = tables.row_norms(pulls)
        adjacency.divide(rows, degrees)
        self.walk = TransitionMatrix(rows, degrees, is_symmetric, leaks=exits / degrees)
        adjacency.divide(Lines(pulls, n_classes), degrees)
        self.nodes, self.labels, self.rhs = nodes, labels, pulls
        self.constant = 0.5 * (float(exits.sum()) + adjacency.cut_weight(graph, labels))

    @cached_property
    def masses(self) -> Floats:
        return np.ones(self.walk.size)

    @cached_property
    def supersolution(self) -> Supersolution:
        """Its lengths are about the expected number of steps from each node to a label."""
        ones = self.masses[:, None]
        lengths = self.refiner.correction(ones, lambda _: 0.1)
        if lengths is None:
            lengths = eliminate(self.walk, ones)
        return Supersolution.of(self.walk, (ones if lengths is None else lengths)[:, 0])

    def starting_scores(self, start: Floats | None) -> Floats:
        return np.full_like(self.rhs, 1 / self.rhs.shape[1]) if start is None else start[self.nodes]

    def certify(self, scores: Floats, supersolution: Supersolution | None = None) -> Certificate:
        if not self.walk.size:
            return self.certificate(scores, self.constant, 0.0, 0.0)
        supersolution = supersolution or self.supersolution
        rows, noise = tables.normalised(scores), self.walk.noise
        residual = self.walk.residual(self.rhs, rows)
        # A row of errors sums to zero, so no entry is over half of the row's size.
        gap = supersolution.errors(0.5 * tables.row_norms(residual) + noise).max()
        rounding = 8 * noise * supersolution.lengths.max()
        return self.certificate(rows, self.objective(rows, residual), gap, rounding)

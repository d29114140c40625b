"""Label spreading: x = alpha M x + (1 - alpha) Y, where M is the normalised affinity matrix.

Zhou, Bousquet, Lal, Weston and Schoelkopf, "Learning with Local and Global Consistency". Scores
fall off geometrically with the distance from the labels, and only their ratios matter, so every
row must be accurate relative to its own size.
"""

from typing import Any

import numpy as np

from sklearn_cd._linalg.graph.elimination import HEADROOM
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

#: Scores are held near the top of the range of a float, which leaves the most room to decay.
LARGEST_SCORE = 2.0**900
#: A row that sums to less has lost digits to underflow.
SMALLEST_MASS = 1e-290


class SpreadingProblem(GraphProblem):
    """M is the weights, less loops, over the roots of the column sums at both ends of an edge."""

    def __init__(self, weights: Any, labels: Labels, n_classes: int, alpha: float) -> None:
        nodes, unlabelled = np.arange(len(labels), dtype=np.intp), np.full_like(labels, -1)
        rows, _, degrees = adjacency.restrict(rows_of(weights), nodes, unlabelled, 0)
        is_symmetric = adjacency.is_symmetric(rows)
        if not is_symmetric:
            degrees = rows.combine(np.ones((len(nodes), 1)))[:, 0]
        check_degrees(degrees)
        roots = np.sqrt(np.where(degrees > 0, degrees, 1.0))
        reached = leads_to(labels >= 0, rows, is_symmetric)
        # The headroom keeps a subnormal weight's digits between the two divisions.
        adjacency.divide(rows, roots / (alpha * HEADROOM), roots * HEADROOM)
        self.unreached = nodes[~reached]
        if len(self.unreached):
            nodes = nodes[reached]
            rows = adjacency.restrict(rows, nodes, unlabelled, 0)[0]
        self.walk = TransitionMatrix(rows, np.ones(len(nodes)), is_symmetric, damping=alpha)
        # On a directed graph a score can exceed 1, by up to the ratio of the roots.
        self.unit = LARGEST_SCORE * (1.0 if is_symmetric else float(roots.min() / roots.max()))
        self.nodes, self.labels = nodes, labels
        self.rhs = (1 - alpha) * self.unit * (labels[nodes, None] == np.arange(n_classes))
        self.constant = 0.5 * (1 - alpha) * int(np.count_nonzero(labels >= 0))

    @cached_property
    def masses(self) -> Floats:
        rhs = tables.row_norms(self.rhs)[:, None]
        masses = self.refiner.settle(rhs, rhs, self._rough_accuracy)[:, 0]
        self.refiner.expect(masses)
        return masses

    @cached_property
    def supersolution(self) -> Supersolution:
        rhs = np.maximum(self.masses, SMALLEST_MASS)[:, None]
        return Supersolution.of(
            self.walk, self.refiner.settle(rhs, rhs, self._rough_accuracy)[:, 0]
        )

    @property
    def _rough_accuracy(self) -> float:
        """Enough for walks a thousand times longer than damping alone would have them."""
        return 1e-4 * (1 - self.walk.damping)

    def starting_scores(self, start: Floats | None) -> Floats:
        return self.rhs.copy() if start is None else start[self.nodes] * self.masses[:, None]

    def certify(self, scores: Floats) -> Certificate:
        scores = np.maximum(scores, 0)
        sums, residual = tables.row_norms(scores), self.walk.residual(self.rhs, scores)
        errors = self.supersolution.errors(tables.row_norms(residual) + self.walk.noise * sums)
        with np.errstate(all="ignore"):
            relative = (errors / sums).max()
            rounding = 16 * self.walk.noise * (self.supersolution.lengths / self.masses).max()
            objective = self.objective(scores, residual)
        gap = relative / (1 - relative) if relative < 0.5 else 1.0
        rows = tables.normalised(scores)
        if n_lost := np.count_nonzero(self.masses < SMALLEST_MASS):
            failure_reason = (
                f"The scores of {n_lost} samples underflow, because they are so far from every "
                "label, and their distributions cannot be certified. Raise alpha or n_neighbors, "
                "lower gamma, or use LabelPropagation."
            )
            return self.certificate(rows, objective, 1.0, 0.0, failure_reason)
        return self.certificate(rows, objective, gap, rounding)

"""What propagation and spreading share: scores x = P x + rhs, and a bound on their error.

The inverse of I - P has no negative entry. So if t is any vector with u = (I - P) t > 0, the error
of scores whose residual is r is at most t * max(|r| / u), entry by entry.
"""

from abc import abstractmethod
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sklearn_cd._kernels.lines import Lines
from sklearn_cd._kernels.vectors import inner
from sklearn_cd._linalg.graph.refinement import Refiner
from sklearn_cd._matrix.graph import adjacency, tables
from sklearn_cd._matrix.graph.transitions import TransitionMatrix, transposed
from sklearn_cd._problems.base import Certificate, Problem
from sklearn_cd._runtime.caching import cached_property
from sklearn_cd._typing import Floats, Indices, Mask

#: A class index for each node, or -1.
Labels: TypeAlias = NDArray[np.int32]

#: However long the walks, a larger error than this is never put down to rounding.
LARGEST_ROUNDING = 1e-8
REACH_SWEEPS = 12


class Supersolution(NamedTuple):
    """t, and a lower bound on (I - P) t."""

    lengths: Floats
    slack: Floats

    @classmethod
    def of(cls, walk: TransitionMatrix, lengths: Floats) -> "Supersolution":
        with np.errstate(all="ignore"):
            return cls(lengths, walk.product(lengths[:, None])[:, 0] - walk.noise * lengths)

    def errors(self, residuals: Floats) -> Floats:
        """Return a bound on the error at each node, given one on the size of its residual."""
        if not self.slack.min() > 0:
            return np.full(len(residuals), np.inf)
        with np.errstate(all="ignore"):
            return self.lengths * (residuals / self.slack).max()


class GraphProblem(Problem):
    """A solution is the label distribution of every node; scores are those of `nodes` alone."""

    #: The nodes whose scores are unknown, in order. These are the coordinates.
    nodes: Indices
    #: The nodes from which no path leads to a label. Their distributions are uniform.
    unreached: Indices
    walk: TransitionMatrix
    rhs: Floats
    labels: Labels
    #: The energy when all scores are zero.
    constant: float
    #: `rhs` and the scores are held multiplied by this.
    unit = 1.0

    gap_name = "bound on the error of label_distributions_"
    advice = "lower gamma"

    @property
    def n_entries(self) -> int:  # type: ignore[override]
        return (self.walk.rows.n_entries + self.walk.size) * self.rhs.shape[1]

    @cached_property
    def refiner(self) -> Refiner:
        return Refiner(self.walk)

    @property
    @abstractmethod
    def masses(self) -> Floats:
        """Roughly the sum of each node's scores, at the solution."""

    @property
    @abstractmethod
    def supersolution(self) -> Supersolution:
        """One whose slack is roughly in proportion to `masses`."""

    @abstractmethod
    def starting_scores(self, start: Floats | None) -> Floats:
        """Return the scores that correspond to a solution, or a first guess."""

    @abstractmethod
    def certify(self, scores: Floats) -> Certificate:
        """Return the normalised scores, and a bound on the largest error among them."""

    def objective(self, scores: Floats, residual: Floats) -> float:
        """Return the energy, or half the squared residual if the graph is directed."""
        if not self.walk.is_symmetric:
            residual = residual / self.unit
            return 0.5 * inner(residual, residual)
        pull = (self.rhs + residual) / self.unit
        fall = tables.column_dots(scores / self.unit, pull, self.walk.degrees).sum()
        return max(self.constant - 0.5 * float(fall), 0.0)

    def solution(self, rows: Floats) -> Floats:
        """Return the distributions of all nodes, given those of `nodes`."""
        solution = tables.distributions(self.labels, self.nodes, rows)
        solution[self.unreached] = 1 / rows.shape[1]
        return solution

    def certificate(
        self,
        rows: Floats,
        objective: float,
        gap: float,
        rounding: float,
        failure_reason: str | None = None,
    ) -> Certificate:
        """Wrap up the distributions of `nodes`. No probability is ever off by more than 1."""
        gap = float(gap) if gap < 1 else 1.0
        if rows.shape[1] == 1:
            gap, failure_reason = 0.0, None
        rounding = float(rounding) if rounding < LARGEST_ROUNDING else LARGEST_ROUNDING
        return Certificate(
            self.solution(rows), objective, gap, 1.0, rounding, failure_reason=failure_reason
        )


def leads_to(targets: Mask, rows: Lines, is_symmetric: bool) -> Mask:
    """Return the nodes from which a path leads to one of the targets."""
    found = targets.copy()
    # A few sweeps in storage order settle most graphs, and are far kinder to the cache.
    for sweep in range(REACH_SWEEPS):
        if not adjacency.extend_backwards(rows, found.view(np.uint8), sweep % 2 == 0):
            return found
    return adjacency.reachable(rows if is_symmetric else transposed(rows), found)


def check_degrees(degrees: Floats) -> None:
    if not degrees.max(initial=0) < 1e290:
        raise ValueError("The affinities are too large to be summed. Rescale them.")

"""What a shared method is, and what it reports.

It takes a batch of outputs, and yields `Checks` of those that are still open, until none is left
or it can get no further. It may give up on any output at any time: the driver of single problems
then takes that over. Here every matrix has a row for each output.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sklearn_cd._matrix.products import EPS
from sklearn_cd._problems.base import Certificate
from sklearn_cd._typing import Floats, Indices, Mask

#: A batch is as large as keeps each of its matrices within this many entries.
BATCH_ENTRIES = 1 << 20
#: But BLAS needs this many outputs to run near its full speed.
MIN_BATCH = 32
#: An objective is right to this share of itself, and an exact fit's to this share of the null's.
OBJECTIVE_ROUNDING, EXACT_FIT = 64 * EPS, EPS**1.5
#: Any further rounding error counts only up to this share of the objective.
MOST_ROUNDING = 1e-9


class Checks(NamedTuple):
    """The certificates of several outputs. The fields mean what those of `Certificate` do."""

    outputs: Indices
    solutions: NDArray[Any]
    objective: Floats
    gap: Floats
    scale: Floats
    rounding: Floats
    #: Whether the method has reached its aim.
    is_done: Mask
    #: The coordinates updated since the last check.
    n_updates: Any
    duals: Sequence[Floats | None] = ()

    def meet(self, tol: float) -> Mask:
        return self.gap <= np.maximum(tol * self.scale, self.rounding)


def checks_of(
    outputs: Indices,
    solutions: NDArray[Any],
    objective: Floats,
    gap: Floats,
    null: Floats,
    target_gap: float | Floats,
    n_updates: Any,
    error: Any = 0.0,
) -> Checks:
    """Judge the gaps of outputs that allow the null model, whose objectives are `null`.

    `error` is that of objectives which were found without the scores. If it is large, they are
    not done.
    """
    gap = np.where(gap < objective + error, gap, objective + error)  # no objective is negative
    scale = np.minimum(objective, np.maximum(null - objective, 0))
    rounding = OBJECTIVE_ROUNDING * objective + EXACT_FIT * null
    is_done = (gap <= np.maximum(target_gap * scale, rounding)) & (objective < np.inf)
    is_done &= error <= MOST_ROUNDING * objective
    rounding += np.minimum(error, MOST_ROUNDING * objective)
    return Checks(outputs, solutions, objective, gap, scale, rounding, is_done, n_updates)


def stacked_checks(
    outputs: Indices, certificates: Sequence[Certificate], target_gap: float, n_updates: Any
) -> Checks:
    """Judge the certificates of problems that have one score each, and dual points."""
    numbers = [(each.objective, each.gap, each.scale, each.rounding) for each in certificates]
    objective, gap, scale, rounding = np.array(numbers).T
    solutions = np.array([each.solution[:, 0] for each in certificates])
    is_done = np.array(
        [each.meets(target_gap) and not each.failure_reason for each in certificates]
    )
    duals = [each.dual for each in certificates]
    return Checks(outputs, solutions, objective, gap, scale, rounding, is_done, n_updates, duals)


class SharedMethod(ABC):
    @abstractmethod
    def batches(self, outputs: Indices) -> list[Indices]:
        """Return these outputs, in the sets that are to be solved together."""

    @abstractmethod
    def steps(self, outputs: Indices, starts: Floats | None) -> Iterator[Checks]:
        """Solve a batch. `starts` may be worse than none, and may be ignored."""


def in_batches(outputs: Indices, length: int, least: int = MIN_BATCH) -> list[Indices]:
    """Cut outputs that need this many entries each into batches of about equal size."""
    n_batches = -(-len(outputs) // max(BATCH_ENTRIES // length, least))
    return [outputs] * n_batches if n_batches <= 1 else np.array_split(outputs, n_batches)


def row_dots(a: NDArray[Any], b: NDArray[Any]) -> Floats:
    return np.einsum("kj,kj->k", a, b)

"""What a solver is given, and what it reports.

A solver is a generator function ``solver(problem, start, settings)``. It works for a while,
yields a `Progress`, and goes on if it is asked to. It returns when it is out of iterations or can
get no further. The driver decides when a check is good enough.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sklearn_cd._problems.base import Certificate
from sklearn_cd._runtime.caching import cached_property
from sklearn_cd._typing import Floats, Indices

#: On problems with at most this many entries, the tuned solvers finish to rounding error.
SMALL_PROBLEM = 20_000


@dataclass
class Ledger:
    """The work done so far on the problems that share one cap."""

    spent: float = 0.0


@dataclass(frozen=True)
class Settings:
    tol: float = 1e-4
    #: None is the solver's own cap.
    max_iter: int | None = None
    seed: int = 0
    #: The coordinate solver that the tuned solvers run on their subproblems. None is their own.
    inner_solver: str | None = None
    n_partitions: int = 8
    partitioner: Any = "kmeans"
    batch_size: int | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    #: The relative gap at which the driver will stop: `tol`, or less for a tuned solver.
    target_gap: float = 1e-4
    #: Whether a tuned solver may aim lower than `tol`.
    is_thorough: bool = True
    #: Shared by the classes or targets of a fit. None gives each solve a cap of its own.
    ledger: Ledger | None = None

    @cached_property
    def rng(self) -> np.random.Generator:
        """The fit's own generator. Making one is slow, so solvers that need none do not."""
        return np.random.default_rng(self.seed)


@dataclass(frozen=True)
class Progress:
    certificate: Certificate
    n_iter: int
    n_updates: int
    partition: Indices | None = None
    #: Whether the solver ends here, short of its cap, because it would not reach `tol` by then.
    is_given_up: bool = False


Solver = Callable[[Any, Floats | None, Settings], Iterator[Progress]]


@dataclass(frozen=True)
class SolverSpec:
    """A row of the table of solvers."""

    solve: Solver
    #: Whether this is one of the solvers behind `auto`, which go on past `tol` while that is cheap.
    is_auto: bool = False
    #: What a model must have for the solver to fit it: "samples", "smooth loss", and "bounded
    #: curvature", which only a smooth loss can lack: one with a kink is solved in its dual.
    needs: frozenset[str] = frozenset()


@dataclass(frozen=True)
class OptionSpec:
    """A key of `solver_options`."""

    is_valid: Callable[[Any], bool]
    #: Completes "must be ...".
    expected: str

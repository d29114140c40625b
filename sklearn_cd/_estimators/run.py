"""From the solver parameters to the results of one fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state

from sklearn_cd._estimators.callbacks import NO_CALLBACKS, Callbacks
from sklearn_cd._estimators.parameters import InvalidParameterError
from sklearn_cd._problems.base import Problem
from sklearn_cd._runtime.warn import warn_user
from sklearn_cd._solvers import driver
from sklearn_cd._solvers.auto import choose_solver
from sklearn_cd._solvers.base import Settings
from sklearn_cd._solvers.driver import Observer, Result
from sklearn_cd._solvers.outputs.results import Results
from sklearn_cd._solvers.outputs.solve import Outputs, Watcher, solve_outputs
from sklearn_cd._solvers.table import OPTIONS, SOLVERS
from sklearn_cd._typing import Floats

#: scikit-learn's parameters that choose an algorithm. Here they only advise `auto`.
HINTS = ("dual", "precompute")


@dataclass(frozen=True)
class Run:
    """The solver, the settings and the clock of one fit."""

    #: A name in the table of solvers, or "auto".
    solver: str
    settings: Settings
    hints: Mapping[str, Any]
    started_at: float = field(default_factory=perf_counter)
    callbacks: Callbacks = NO_CALLBACKS

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Any]) -> Self:
        """Start the clock. scikit-learn's names for solvers run `auto`."""
        solver = parameters["solver"] if parameters["solver"] in SOLVERS else "auto"
        max_iter, batch_size = parameters["max_iter"], parameters["batch_size"]
        settings = Settings(
            tol=float(parameters["tol"]),
            max_iter=None if max_iter is None else int(max_iter),
            seed=_seed(parameters["random_state"], _is_auto(solver)),
            inner_solver=parameters.get("inner_solver"),
            n_partitions=int(parameters["n_partitions"]),
            partitioner=parameters["partitioner"],
            batch_size=None if batch_size is None else int(batch_size),
            options=_checked_options(parameters["solver_options"] or {}),
        )
        return cls(solver, settings, {key: parameters[key] for key in HINTS if key in parameters})

    @property
    def is_auto(self) -> bool:
        return _is_auto(self.solver)

    def solver_for(self, problem: Problem) -> str:
        return choose_solver(problem, self.hints) if self.solver == "auto" else self.solver

    def solve_outputs(self, outputs: Outputs, watcher: Watcher | None = None) -> Results:
        """Solve all with one solver, so that its name repeats the fit.

        Only the solver that `auto` would choose lets them share a method.
        """
        first = outputs.problems[0]
        solver = self.solver_for(first)
        may_share = self.solver == "auto" or (
            self.is_auto and solver == choose_solver(first, self.hints)
        )
        return solve_outputs(outputs, solver, self.settings, self.started_at, may_share, watcher)

    def solve(
        self, problem: Problem, start: Floats | None = None, observer: Observer | None = None
    ) -> Result:
        solver = self.solver_for(problem)
        return driver.solve(problem, solver, self.settings, start, self.started_at, observer)


def _is_auto(solver: str) -> bool:
    return solver == "auto" or SOLVERS[solver].is_auto


def _seed(random_state: Any, is_auto: bool) -> int:
    if random_state is None and is_auto:
        # scikit-learn's default solvers give the same bits every time, and people rely on that.
        return 0
    if random_state is None or isinstance(random_state, np.random.RandomState):
        return int(check_random_state(random_state).randint(2**31 - 1))
    return int(random_state)


def _checked_options(options: Mapping[str, Any]) -> Mapping[str, Any]:
    for key, value in options.items():
        if key not in OPTIONS:
            raise InvalidParameterError(
                f"No solver knows the key {key!r} of solver_options. The keys are "
                f"{sorted(OPTIONS)}."
            )
        if not OPTIONS[key].is_valid(value):
            raise InvalidParameterError(
                f"solver_options[{key!r}] must be {OPTIONS[key].expected}. Got {value!r} instead."
            )
    return options


def history_of(results: Results, scale: float = 1.0) -> dict[str, NDArray[Any]]:
    """Return the columns of `history_`, with objectives and gaps multiplied by `scale`."""
    n_updates, time, objective, gap, problem = results.history().T
    return {
        "n_updates": n_updates.astype(np.int64),
        "time": time.copy(),
        "objective": scale * objective,
        "gap": scale * gap,
        "problem": problem.astype(np.int64),
    }


def warn_of_shortfalls(results: Results) -> None:
    """Give one warning for all the results that fell short."""
    messages = list(results.warnings.values())
    if messages:
        count = f" ({len(messages)} of {len(results)} problems fell short.)"
        message = messages[0] + (count if len(results) > 1 else "")
        warn_user(message, ConvergenceWarning)

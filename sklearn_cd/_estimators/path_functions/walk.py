"""A model's problem on some samples, solved along a grid of strengths."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from sklearn.exceptions import ConvergenceWarning

from sklearn_cd._estimators.base import LINEAR_TRAITS
from sklearn_cd._estimators.parameters import among, check_parameters
from sklearn_cd._estimators.progress import ProgressBar
from sklearn_cd._estimators.run import Run
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._runtime.warn import warn_user
from sklearn_cd._solvers.path import Point, Strength, solve_path
from sklearn_cd._solvers.table import SOLVERS
from sklearn_cd._typing import Floats

#: What every path function takes in `**params`, with the estimators' defaults.
SOLVER_OPTIONS = {
    "tol": 1e-4,
    "max_iter": None,
    "random_state": None,
    "solver": "auto",
    "inner_solver": None,
    "n_partitions": 8,
    "partitioner": "kmeans",
    "batch_size": None,
    "solver_options": None,
}


def check_options(name: str, params: Iterable[str], own: Iterable[str]) -> None:
    known = {*SOLVER_OPTIONS, *own}
    if unknown := sorted(set(params) - known):
        raise ValueError(
            f"Unexpected parameters in params: {unknown}. {name} also takes {sorted(known)}."
        )


def path_run(name: str, given: Mapping[str, Any], aliases: Sequence[str] = ()) -> Run:
    """Check the solver of a path function, and start the clock."""
    given = {**SOLVER_OPTIONS, **given}
    fitting = [key for key, entry in SOLVERS.items() if entry.needs <= LINEAR_TRAITS]
    check_parameters(name, given, {"solver": among(["auto", *fitting, *aliases])})
    return Run.from_parameters(given)


def iterate_path(
    problem: LinearProblem, run: Run, sizes: Floats, l1_ratio: float, start: Floats | None = None
) -> Iterator[Point]:
    """Yield the solution at each of the penalty's sizes, which fall. Use `borrowed_threads`."""
    shares = float(l1_ratio), 1 - float(l1_ratio)
    strengths = [Strength(*(share and share * size for share in shares)) for size in sizes.tolist()]
    yield from solve_path(problem, strengths, run.solver, run.settings, start)


def warn_of_points(messages: Sequence[str | None]) -> None:
    """Give one warning for all the points that fell short."""
    found = [warning for warning in messages if warning]
    if found:
        message = f"{found[0]} ({len(found)} of {len(messages)} points on the path fell short.)"
        warn_user(message, ConvergenceWarning)


def shown(points: Iterable[Point], bar: ProgressBar) -> Iterator[Point]:
    """Count each point on a progress bar."""
    with bar:
        for point in points:
            bar.advance(point.result.converged)
            yield point

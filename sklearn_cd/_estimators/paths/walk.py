"""An estimator's problem on some samples, solved along a grid of strengths."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from sklearn.exceptions import ConvergenceWarning

from sklearn_cd._estimators.linear.base import LinearModel
from sklearn_cd._estimators.linear.samples import Samples
from sklearn_cd._estimators.progress import ProgressBar
from sklearn_cd._estimators.run import Run
from sklearn_cd._estimators.warn import warn_user
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._solvers.path import Point, Strength, trace
from sklearn_cd._typing import Floats

Model = TypeVar("Model", bound=LinearModel)

#: What every path function takes in `**params`.
SOLVER_OPTIONS = (
    "tol",
    "max_iter",
    "random_state",
    "solver",
    "n_partitions",
    "partitioner",
    "batch_size",
    "solver_options",
)


def check_options(name: str, params: Iterable[str], own: Iterable[str]) -> None:
    known = {*SOLVER_OPTIONS, *own}
    if unknown := sorted(set(params) - known):
        raise ValueError(
            f"Unexpected parameters in params: {unknown}. {name} also takes {sorted(known)}."
        )


def configured(model: Model, parameters: Mapping[str, Any]) -> Model:
    """Give a new estimator those of the parameters that it has."""
    model.__dict__.update({key: parameters[key] for key in vars(model).keys() & parameters.keys()})
    return model


def unit_problem(model: LinearModel, samples: Samples, run: Run) -> LinearProblem:
    """Return the model's problem, with both parts of its penalty at strength 1."""
    design, squares = model._design(samples, run)
    (loss,) = model._losses(samples)
    return LinearProblem(design, loss, model._penalty(design.n_features, 1, 1, loss.width), squares)


def walk(
    problem: LinearProblem, run: Run, sizes: Floats, l1_ratio: float, start: Floats | None = None
) -> Iterator[Point]:
    """Yield the solution at each of the penalty's sizes, which fall. Use `borrowed_threads`."""
    shares = float(l1_ratio), 1 - float(l1_ratio)
    strengths = [Strength(*(share and share * size for share in shares)) for size in sizes.tolist()]
    yield from trace(problem, strengths, run.solver, run.settings, start)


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

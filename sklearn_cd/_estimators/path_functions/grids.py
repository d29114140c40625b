"""The grids of strengths and of L1 shares."""

from numbers import Integral, Real
from typing import Any

import numpy as np

from sklearn_cd._estimators.parameters import ARRAY, InvalidParameterError, either, integer
from sklearn_cd._estimators.path_functions.multi_task import row_entry_strength
from sklearn_cd._estimators.run import Run
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._solvers.path import entry_strength, solve_with
from sklearn_cd._typing import Floats

GRID = either(integer(1), ARRAY)
#: The strength of every point of a grid that has nothing to fit.
SMALLEST_ALPHA = float(np.finfo(np.float64).resolution)


def largest_alpha(problem: LinearProblem, run: Run) -> float:
    """Return the alpha at which the first penalised feature enters a lasso."""
    entry = entry_strength if problem.penalty.is_elastic_net else row_entry_strength
    return entry(problem, solve_with("auto", run.settings)) / problem.loss.weights.sum()


def alpha_grid(largest: float, l1_ratio: float, eps: float, count: int) -> Floats:
    if l1_ratio == 0:
        raise ValueError(
            "Automatic alpha grid generation is not supported for l1_ratio=0. Please supply a grid "
            "by providing your estimator with the appropriate `alphas=` argument."
        )
    if largest / l1_ratio <= SMALLEST_ALPHA:
        return np.full(count, SMALLEST_ALPHA)
    return np.sort(np.geomspace(largest / l1_ratio, eps * largest / l1_ratio, count))[::-1]


def check_alphas(alphas: Any) -> Floats:
    """Return the values given, from the largest down."""
    values = check_values(alphas, "alphas")
    for index, alpha in enumerate(values):
        if not 0 <= alpha < np.inf:
            raise InvalidParameterError(f"alphas[{index}] == {alpha:g}, must be >= 0.0 and finite.")
    return np.sort(values)[::-1]


def C_grid(Cs: Any) -> Floats:
    if isinstance(Cs, Integral):
        return np.logspace(-4, 4, int(Cs))
    values = check_values(Cs, "Cs")
    if not (values > 0).all():
        raise InvalidParameterError(f"Cs must all be positive. Got {Cs!r}.")
    return values


def is_default_grid(grid: Any) -> bool:
    return isinstance(grid, Integral) and int(grid) == 10


def C_and_alpha_grids(Cs: Any, alphas: Any) -> tuple[Floats, Floats]:
    """Return a grid and its inverse, from whichever of the two is not at its default."""
    if is_default_grid(alphas):
        return (values := C_grid(Cs)), 1 / values
    if not is_default_grid(Cs):
        raise ValueError("Set either alphas or Cs, which are their inverses, but not both.")
    if isinstance(alphas, Integral):
        return C_grid(alphas), np.logspace(4, -4, int(alphas))
    values = check_values(alphas, "alphas")
    if not ((values >= 0) & (values < np.inf)).all():
        raise InvalidParameterError(f"alphas must be finite, and not negative. Got {alphas!r}.")
    with np.errstate(divide="ignore"):
        return 1 / np.abs(values), values


def check_ratios(ratios: Any, name: str) -> Floats:
    values = check_values(ratios, name)
    if not ((values >= 0) & (values <= 1)).all():
        raise InvalidParameterError(
            f"{name} must be an array-like of numbers between 0 and 1; got ({name}={ratios!r})"
        )
    return values


def check_values(values: Any, name: str) -> Floats:
    items = np.asarray(values, object)
    if items.ndim != 1 or not len(items):
        raise InvalidParameterError(
            f"{name} must be a flat list with a value or more. Got {values!r}."
        )
    for index, item in enumerate(items):
        if not isinstance(item, Real):
            raise InvalidParameterError(
                f"{name}[{index}] must be an instance of float, not {type(item).__name__}."
            )
    return items.astype(np.float64)

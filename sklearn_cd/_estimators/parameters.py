"""Checks of constructor parameters, worded as scikit-learn words them."""

from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from math import inf
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from sklearn_cd._solvers.table import INNER_SOLVERS

Test = Callable[[Any], bool]


class InvalidParameterError(ValueError, TypeError):
    """A parameter has the wrong type or value. Like scikit-learn's error, it is of both kinds."""


class Constraint(NamedTuple):
    accepts: Test
    #: Completes "must be ...".
    expected: str


def either(*constraints: Constraint) -> Constraint:
    *others, last = (constraint.expected for constraint in constraints)
    tests = (constraint.accepts for constraint in constraints)
    return Constraint(reduce(_or, tests), f"{', '.join(others)} or {last}")


def _or(first: Test, second: Test) -> Test:
    return lambda value: first(value) or second(value)


def real(low: float, high: float = inf, ends: str = "[)") -> Constraint:
    """Accept a number in an interval whose `ends` are written as brackets."""

    def accepts(value: Any) -> bool:
        if not isinstance(value, (float, Real)):
            return False
        number = float(value)
        return (
            low < number < high
            or (number, ends[0]) == (low, "[")
            or (number, ends[1]) == (high, "]")
        )

    return Constraint(accepts, f"a float in the range {ends[0]}{low:.1f}, {high:.1f}{ends[1]}")


def integer(low: int, high: float = inf) -> Constraint:
    return Constraint(
        lambda value: isinstance(value, (int, Integral)) and low <= int(value) <= high,
        f"an int in the range [{low}, {high}{')' if high == inf else ']'}",
    )


def among(names: Iterable[str]) -> Constraint:
    choices = tuple(names)
    return Constraint(
        lambda value: isinstance(value, str) and value in choices,
        f"a str among {{{', '.join(map(repr, choices))}}}",
    )


def instance(kind: type) -> Constraint:
    return Constraint(lambda value: isinstance(value, kind), f"an instance of {kind.__name__!r}")


def _is_array_like(value: Any) -> bool:
    is_sized = hasattr(value, "__len__") or hasattr(value, "__array__")
    return is_sized and not (np.isscalar(value) or isinstance(value, Mapping))


NONE = Constraint(lambda value: value is None, "None")
BOOLEAN = Constraint(
    lambda value: isinstance(value, (bool, np.bool_)),
    "an instance of 'bool' or an instance of 'numpy.bool'",
)
ARRAY = Constraint(_is_array_like, "an array-like")
CALLABLE = Constraint(callable, "a callable")
#: scikit-learn's default for a parameter that it is retiring. It arrives in copies of parameters.
DEPRECATED = among(["deprecated"])._replace(expected="'deprecated'")
FRACTION = real(0, 1, "[]")
POSITIVE = real(0, inf, "()")
N_JOBS = either(NONE, Constraint(lambda value: isinstance(value, Integral), "an instance of 'int'"))

#: The parameters that every estimator has, but for `solver` and the keys of `solver_options`.
SOLVER_CONSTRAINTS = {
    "tol": real(0),
    "max_iter": either(NONE, integer(0)),
    "inner_solver": either(NONE, among(INNER_SOLVERS)),
    "n_partitions": integer(1),
    "partitioner": either(
        among(["kmeans", "minibatch-kmeans", "spectral", "random"]),
        Constraint(lambda value: hasattr(value, "fit"), "a clusterer"),
        ARRAY,
    ),
    "batch_size": either(NONE, integer(1)),
    "solver_options": either(NONE, instance(dict)),
    "random_state": either(NONE, integer(0, 2**32 - 1), instance(np.random.RandomState)),
    "warm_start": BOOLEAN,
    "verbose": either(integer(0), BOOLEAN),
}


def given(value: Any, default: Any) -> Any:
    """Return a parameter's value, or `default` in place of "deprecated"."""
    return default if DEPRECATED.accepts(value) else value


def check_parameters(
    owner: str, parameters: Mapping[str, Any], constraints: Mapping[str, Constraint]
) -> None:
    """Raise for the first of a class's or function's parameters that breaks its constraint."""
    for name, (accepts, expected) in constraints.items():
        if name in parameters and not accepts(parameters[name]):
            raise InvalidParameterError(
                f"The {name!r} parameter of {owner} must be {expected}. "
                f"Got {parameters[name]!r} instead."
            )


CLASS_WEIGHT = either(NONE, instance(dict), among(["balanced"]))
#: scikit-learn's names for the solvers of logistic regression.
LOGISTIC_ALIASES = (
    "lbfgs",
    "liblinear",
    "newton-cd",
    "newton-cd-gram",
    "newton-cg",
    "newton-cholesky",
    "sag",
    "saga",
)

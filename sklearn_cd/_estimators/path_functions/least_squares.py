"""The paths of the lasso and the elastic net."""

import mmap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from math import prod
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array

from sklearn_cd._estimators.parameters import (
    ARRAY,
    BOOLEAN,
    FRACTION,
    NONE,
    POSITIVE,
    SOLVER_CONSTRAINTS,
    among,
    check_parameters,
    either,
    integer,
)
from sklearn_cd._estimators.path_functions.docstrings import with_path_docs
from sklearn_cd._estimators.path_functions.grids import (
    GRID,
    alpha_grid,
    check_alphas,
    largest_alpha,
)
from sklearn_cd._estimators.path_functions.multi_task import multi_task_spec
from sklearn_cd._estimators.path_functions.walk import (
    check_options,
    iterate_path,
    path_run,
    shown,
    warn_of_points,
)
from sklearn_cd._estimators.progress import ProgressBar
from sklearn_cd._inputs.dask import refuse_dask
from sklearn_cd._models.penalties import ElasticNetSpec
from sklearn_cd._models.regression import LeastSquares
from sklearn_cd._models.samples import Samples
from sklearn_cd._models.spec import NO_INTERCEPT, ModelSpec
from sklearn_cd._runtime.threads import borrowed_threads
from sklearn_cd._solvers.path import Point
from sklearn_cd._typing import Bool, Data, Float, Floats, Indices, Int

PRECOMPUTE = either(among(["auto"]), BOOLEAN, ARRAY)
CONSTRAINTS = {
    **SOLVER_CONSTRAINTS,
    "max_iter": either(integer(1), NONE),
    "copy_X": BOOLEAN,
    "positive": BOOLEAN,
    "l1_ratio": FRACTION,
    "selection": among(["cyclic", "random"]),
    "eps": POSITIVE,
    "n_alphas": either(integer(1), NONE),
    "alphas": either(GRID, NONE),
    "precompute": PRECOMPUTE,
    "Xy": either(ARRAY, NONE),
    "coef_init": either(ARRAY, NONE),
    "return_n_iter": BOOLEAN,
    "check_input": BOOLEAN,
    "do_screening": BOOLEAN,
}
OPTIONS = ("sample_weight", "selection", "do_screening", "penalty_weights", "bounds")
LARGE_TABLE = 1 << 22  # bytes


@with_path_docs
def enet_path(
    X: Data,
    y: Data,
    *,
    l1_ratio: Float = 0.5,
    eps: Float = 1e-3,
    n_alphas: Int | None = None,
    alphas: Data = 100,
    precompute: Any = "auto",
    Xy: Data = None,
    copy_X: Bool = True,
    coef_init: Data = None,
    verbose: Int = False,
    return_n_iter: Bool = False,
    positive: Bool = False,
    check_input: Bool = True,
    **params: Any,
) -> tuple[Any, ...]:
    """Fit :class:`ElasticNet`, without an intercept, at each of a sequence of alphas.

    Parameters
    ----------
    $X
    y : array-like of shape (n_samples,) or (n_samples, n_targets)
        The targets. Several share one set of features, by scikit-learn's multi-task penalty.
    l1_ratio : float, default=0.5
        The share of the penalty that is L1.
    $eps
    $path_parameters
    $positive
    check_input : bool, default=True
        Ignored: the input is always checked, at next to no cost.
    $path_options

    Returns
    -------
    $path_returns

    Examples
    --------
    >>> from sklearn_cd import enet_path
    >>> enet_path([[-1.0], [1.0]], [-1.0, 1.0], alphas=[2, 0.5])[1]
    array([[0. , 0.6]])
    """
    return _path("enet_path", **locals())


@with_path_docs
def lasso_path(
    X: Data,
    y: Data,
    *,
    eps: Float = 1e-3,
    n_alphas: Int | None = None,
    alphas: Data = 100,
    precompute: Any = "auto",
    Xy: Data = None,
    copy_X: Bool = True,
    coef_init: Data = None,
    verbose: Int = False,
    return_n_iter: Bool = False,
    positive: Bool = False,
    **params: Any,
) -> tuple[Any, ...]:
    """Fit :class:`Lasso`, without an intercept, at each of a sequence of alphas.

    Parameters
    ----------
    $X
    y : array-like of shape (n_samples,) or (n_samples, n_targets)
        The targets. Several share one set of features, by scikit-learn's multi-task penalty.
    $eps
    $path_parameters
    $positive
    $path_options

    Returns
    -------
    $path_returns

    Examples
    --------
    >>> from sklearn_cd import lasso_path
    >>> lasso_path([[-1.0], [1.0]], [-1.0, 1.0], alphas=3, eps=0.25)[:2]
    (array([1.  , 0.5 , 0.25]), array([[0.  , 0.5 , 0.75]]))
    """
    return _path("lasso_path", l1_ratio=1.0, **locals())


def _path(name: str, X: Data, y: Data, params: Mapping[str, Any], **given: Any) -> tuple[Any, ...]:
    refuse_dask(X, name)
    check_options(name, params, (*OPTIONS, "check_input"))
    given |= params
    check_parameters(name, given, CONSTRAINTS)
    run, ratio = path_run(name, given), float(given["l1_ratio"])
    if run.solver == "auto" and not given.get("do_screening", True):
        run = replace(run, solver="newton")
    penalty = ElasticNetSpec.from_parameters(given)
    spec = ModelSpec(name, LeastSquares(False), penalty, NO_INTERCEPT, averages_loss=True)
    samples = spec.checked(X, y.toarray() if sparse.issparse(y) else y, given.get("sample_weight"))
    count = _grid_size(given["alphas"], given["n_alphas"])
    if samples.n_targets > 1 or (samples.y.ndim > 1 and penalty.positive):
        spec = multi_task_spec(spec, penalty)
    problem = spec.unit_problem(samples, run.is_auto)
    if count:
        alphas = alpha_grid(largest_alpha(problem, run), ratio, given["eps"], count)
    else:
        alphas = check_alphas(given["alphas"])
    start = _start(given["coef_init"], samples)
    points = iterate_path(problem, run, alphas * samples.total_weight, ratio, start)
    bar = ProgressBar(name, len(alphas), run.settings.tol, shown=bool(given["verbose"]))
    with borrowed_threads:
        coefs, gaps, n_iters = _collect(shown(points, bar), samples)
    return (alphas, coefs, gaps, n_iters)[: 4 if given["return_n_iter"] else 3]


def _grid_size(alphas: Any, n_alphas: int | None) -> int:
    """Return the number of alphas to choose, which is 0 if they are given."""
    if alphas is None or (isinstance(alphas, Integral) and alphas == 100):
        return n_alphas or 100
    return int(alphas) if isinstance(alphas, Integral) else 0


def _start(coef_init: Data, samples: Samples) -> Floats | None:
    if coef_init is None:
        return None
    coef = check_array(coef_init, ensure_2d=False, dtype=np.float64, input_name="coef_init")
    shape = (*samples.y.shape[1:], samples.X.shape[1])
    if coef.shape != shape:
        raise ValueError(f"coef_init must have shape {shape}. Got {coef.shape}.")
    return coef.T.reshape(shape[-1], -1).copy()


def _collect(points: Iterable[Point], samples: Samples) -> tuple[Floats, Floats, list[int]]:
    solutions, gaps, n_iters, messages = [], [], [], []
    for point in points:
        solutions.append((point.rows, point.values))
        gaps.append(point.gap / samples.total_weight)
        n_iters.append(point.result.check.n_iter)
        messages.append(point.result.warning)
    warn_of_points(messages)
    n_features = samples.X.shape[1]
    coefs = _table(solutions, n_features, samples.X.dtype)
    coefs = coefs.reshape(n_features, *samples.y.shape[1:], len(gaps))
    return np.moveaxis(coefs, 0, -2), np.array(gaps), n_iters


def _table(solutions: Sequence[tuple[Indices, Floats]], n_rows: int, dtype: Any) -> Floats:
    """Return the solutions along the last axis, given their rows that are not zero."""
    shape = n_rows, solutions[0][1].shape[1], len(solutions)
    size = prod(shape) * dtype.itemsize
    if size > LARGE_TABLE and 20 * max(len(rows) for rows, _ in solutions) < n_rows:
        # NumPy would ask for huge pages, and clear them all. Of small ones, few are ever touched.
        memory = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
        table = np.frombuffer(memory, dtype).reshape(shape)
    else:
        table = np.zeros(shape, dtype)
    for column, (rows, values) in enumerate(solutions):
        table[rows, :, column] = values
    return table

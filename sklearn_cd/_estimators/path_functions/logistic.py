"""The path of logistic regression."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sklearn_cd._estimators.parameters import (
    BOOLEAN,
    CLASS_WEIGHT,
    FRACTION,
    LOGISTIC_ALIASES,
    POSITIVE,
    SOLVER_CONSTRAINTS,
    check_parameters,
)
from sklearn_cd._estimators.path_functions.docstrings import with_path_docs
from sklearn_cd._estimators.path_functions.grids import GRID, C_grid
from sklearn_cd._estimators.path_functions.walk import (
    check_options,
    iterate_path,
    path_run,
    shown,
    warn_of_points,
)
from sklearn_cd._estimators.progress import ProgressBar
from sklearn_cd._estimators.run import Run
from sklearn_cd._inputs.dask import refuse_dask
from sklearn_cd._models.classification import LogLoss
from sklearn_cd._models.penalties import ElasticNetSpec
from sklearn_cd._models.samples import Samples
from sklearn_cd._models.spec import ModelSpec, logistic_intercept
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._runtime.threads import borrowed_threads
from sklearn_cd._solvers.path import at_strength
from sklearn_cd._typing import Bool, Data, Float, Floats, Int

CONSTRAINTS = {
    **SOLVER_CONSTRAINTS,
    "Cs": GRID,
    "l1_ratio": FRACTION,
    "fit_intercept": BOOLEAN,
    "class_weight": CLASS_WEIGHT,
    "intercept_scaling": POSITIVE,
    "dual": BOOLEAN,
}
OPTIONS = ("intercept_scaling", "dual")


class LogisticPath(NamedTuple):
    """An entry for each C, in the order given."""

    #: For each C, a row for each row of `coef_`, which ends in its intercept.
    models: Floats
    gaps: Floats
    n_iters: NDArray[np.int32]
    messages: list[str | None]


def fit_logistic_path(
    spec: ModelSpec,
    samples: Samples,
    problem: LinearProblem,
    run: Run,
    Cs: Floats,
    l1_ratio: float,
    verbose: bool = False,
) -> LogisticPath:
    """Solve from the smallest C up, whatever their order: sparse solutions make the best starts."""
    models = np.empty((len(Cs), spec.family.n_outputs(samples), samples.X.shape[1] + 1))
    path = LogisticPath(models, np.empty(len(Cs)), np.empty(len(Cs), np.int32), [])
    order = np.argsort(Cs, kind="stable")
    bar = ProgressBar("logistic_path", len(Cs), run.settings.tol, shown=verbose)
    points = shown(iterate_path(problem, run, 1 / Cs[order], l1_ratio), bar)
    with borrowed_threads:
        for index, point in zip(order, points, strict=True):
            coef = point.coef(problem.design.n_columns)
            # The model asks only which rows are free, and any strength but 0 frees the same.
            solved = problem if any(point.strength) else at_strength(problem, point.strength)
            models[index, :, :-1], models[index, :, -1] = spec.model(samples, [solved], [coef])
            path.gaps[index] = point.gap / samples.total_weight
            path.n_iters[index] = point.result.check.n_iter
            path.messages.append(point.result.warning)
    return path


@with_path_docs
def logistic_path(
    X: Data,
    y: Data,
    *,
    Cs: Data = 10,
    l1_ratio: Float = 0.0,
    fit_intercept: Bool = True,
    class_weight: Any = None,
    sample_weight: Data = None,
    penalty_weights: Data = None,
    bounds: Any = None,
    verbose: Int = 0,
    **params: Any,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Fit :class:`LogisticRegression` at each of a sequence of Cs.

    Parameters
    ----------
    $X
    y : array-like of shape (n_samples,)
        The labels.
    $Cs
    l1_ratio : float, default=0.0
        The share of the penalty that is L1.
    $fit_intercept
    $class_weight
    sample_weight : array-like of shape (n_samples,), default=None
        Weights that are not negative.
    $penalty_weights
    $bounds
    verbose : int, default=0
        If positive, show a progress bar.
    **params : dict
        Any of the estimator's ``tol``, ``max_iter``, ``solver`` and its settings.

    Returns
    -------
    Cs : ndarray of shape (n_Cs,)
        The inverse strengths, in the order given.
    coefs : ndarray of shape (1, n_features, n_Cs) or (n_classes, n_features, n_Cs)
        ``coefs[..., i]`` is the estimator's ``coef_`` at ``Cs[i]``.
    intercepts : ndarray of shape (1, n_Cs) or (n_classes, n_Cs)
        Likewise its ``intercept_``.
    dual_gaps : ndarray of shape (n_Cs,)
        A bound on how far each point's objective is above its optimum.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_cd import logistic_path
    >>> X, y = load_iris(return_X_y=True)
    >>> Cs, coefs, intercepts, gaps = logistic_path(X, y == 2, Cs=[1e-3, 0.1, 10], l1_ratio=1)
    >>> (coefs != 0).sum(axis=(0, 1))
    array([0, 1, 4])
    """
    given = {**locals(), **params}
    refuse_dask(X, "logistic_path")
    check_options("logistic_path", params, OPTIONS)
    check_parameters("logistic_path", given, CONSTRAINTS)
    Cs, run = C_grid(Cs), path_run("logistic_path", given, LOGISTIC_ALIASES)
    solver = params.get("solver", "auto")
    intercept = logistic_intercept(fit_intercept, solver, params.get("intercept_scaling", 1))
    family = LogLoss(class_weight, intercept.is_free, solver == "liblinear")
    spec = ModelSpec("logistic_path", family, ElasticNetSpec(penalty_weights, bounds), intercept)
    samples = spec.checked(X, y, sample_weight)
    problem = spec.unit_problem(samples, run.is_auto)
    path = fit_logistic_path(spec, samples, problem, run, Cs, float(l1_ratio), bool(verbose))
    warn_of_points(path.messages)
    models = np.moveaxis(path.models, 0, -1)
    return Cs, models[:, :-1], models[:, -1], path.gaps

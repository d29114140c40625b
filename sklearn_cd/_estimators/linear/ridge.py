"""Least squares with an L2 penalty."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from sklearn import linear_model

from sklearn_cd._estimators.docstrings import with_shared_docs
from sklearn_cd._estimators.linear.regressor import LeastSquaresRegressor
from sklearn_cd._estimators.parameters import ARRAY, Constraint, either, real
from sklearn_cd._models.samples import Samples
from sklearn_cd._models.spec import Strengths
from sklearn_cd._typing import Bool, Data, Float, Int


@with_shared_docs
class Ridge(LeastSquaresRegressor, linear_model.Ridge):
    """Least squares with an L2 penalty.

    Minimises, for sample weights s::

        sum_i s_i (y_i - x_i @ w - b)^2 + alpha |w|^2

    Parameters
    ----------
    alpha : float or array-like of shape (n_targets,), default=1.0
        The strength of the penalty, for all targets or for each.
    $fit_intercept
    $copy_X
    $max_iter
    $tol
    $solver
    $positive
    $random_state
    $penalty_weights
    $bounds
    $solver_parameters
    $warm_start
    $verbose

    Attributes
    ----------
    $regressor_attributes
    n_iter_ : ndarray of shape (n_targets,)
        The epochs or outer steps taken.
    $certificate_attributes
    $input_attributes

    Examples
    --------
    >>> from sklearn_cd import Ridge
    >>> Ridge(alpha=2.0).fit([[0.0], [1.0], [2.0]], [0.0, 1.0, 2.0]).coef_
    array([0.5])
    """

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **LeastSquaresRegressor._constraints,
        "alpha": either(real(0), ARRAY),
    }
    _solver_aliases = ("svd", "cholesky", "lsqr", "sparse_cg", "sag", "saga", "lbfgs")

    def __init__(
        self,
        alpha: Any = 1.0,
        *,
        fit_intercept: Bool = True,
        copy_X: Bool = True,
        max_iter: Int | None = None,
        tol: Float = 1e-4,
        solver: str = "auto",
        positive: Bool = False,
        random_state: Any = None,
        penalty_weights: Data = None,
        bounds: Any = None,
        inner_solver: str | None = None,
        n_partitions: Int = 8,
        partitioner: Any = "kmeans",
        batch_size: Int | None = None,
        solver_options: dict[str, Any] | None = None,
        warm_start: Bool = False,
        verbose: Int = 0,
    ) -> None:
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.copy_X = copy_X
        self.max_iter = max_iter
        self.tol = tol
        self.solver = solver
        self.positive = positive
        self.random_state = random_state
        self.penalty_weights = penalty_weights
        self.bounds = bounds
        self.inner_solver = inner_solver
        self.n_partitions = n_partitions
        self.partitioner = partitioner
        self.batch_size = batch_size
        self.solver_options = solver_options
        self.warm_start = warm_start
        self.verbose = verbose

    def _samples(self, X: Any, y: Data, sample_weight: Data, offset: Data = None) -> Samples:
        samples = super()._samples(X, y, sample_weight, offset)
        check_alphas(self.alpha, samples.n_targets)
        return samples

    def _strengths(self) -> Strengths:
        return ridge_strengths(self.alpha)

    def _objective_scale(self, total_weight: float) -> float:
        return 2.0

    def _format_n_iter(self, counts: list[int]) -> Any:
        return np.array(counts, np.int32)


def check_alphas(alpha: Any, n_targets: int) -> None:
    alphas = np.asarray(alpha, np.float64).ravel()
    if len(alphas) not in (1, n_targets):
        raise ValueError(
            "Number of targets and number of penalties do not correspond: "
            f"{len(alphas)} != {n_targets}"
        )
    if not 0 <= alphas.min() <= alphas.max() < np.inf:
        raise ValueError(f"Every alpha must be finite and not negative. Got {alpha!r}.")


def ridge_strengths(alpha: Any) -> Strengths:
    alphas = np.asarray(alpha, np.float64).ravel()
    return 0.0, float(alphas[0]) if len(alphas) == 1 else alphas

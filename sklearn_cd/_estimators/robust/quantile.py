"""Quantile regression with an L1 penalty."""

from collections.abc import Mapping
from typing import Any, ClassVar

from sklearn import linear_model

from sklearn_cd._estimators.docstrings import with_shared_docs
from sklearn_cd._estimators.parameters import Constraint, real
from sklearn_cd._estimators.robust.base import ResidualRegressor
from sklearn_cd._models.residuals import Residuals
from sklearn_cd._models.spec import Strengths
from sklearn_cd._typing import Bool, Data, Float, Int


@with_shared_docs
class QuantileRegressor(ResidualRegressor, linear_model.QuantileRegressor):
    """A linear model of a quantile of the target, with an L1 penalty.

    Minimises, for the quantile q, residuals ``r_i = y_i - x_i @ w - b`` and weights s::

        sum_i s_i max(q r_i, (q - 1) r_i) / sum_i s_i + alpha |w|_1

    Parameters
    ----------
    quantile : float, default=0.5
        The share of the targets that should fall below the prediction.
    alpha : float, default=1.0
        The strength of the penalty. It may be 0.
    $fit_intercept
    $solver
    $penalty_weights
    $bounds
    $solver_parameters
    $tol
    $max_iter
    $random_state
    $warm_start
    $verbose

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
        The coefficients.
    intercept_ : float
        The intercept.
    n_iter_ : int
        The epochs or outer steps taken.
    $certificate_attributes
    $input_attributes

    Examples
    --------
    >>> from sklearn_cd import QuantileRegressor
    >>> X, y = [[0.0], [1.0], [2.0], [3.0], [4.0]], [0.0, 2.0, 90.0, 6.0, 8.0]
    >>> QuantileRegressor(alpha=0).fit(X, y).coef_
    array([2.])
    """

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **ResidualRegressor._constraints,
        "quantile": real(0, 1, "()"),
        "alpha": real(0),
    }
    _solver_aliases = ("highs", "highs-ds", "highs-ipm", "interior-point", "revised simplex")
    _averages_loss = True

    def __init__(
        self,
        *,
        quantile: Float = 0.5,
        alpha: Float = 1.0,
        fit_intercept: Bool = True,
        solver: str = "auto",
        penalty_weights: Data = None,
        bounds: Any = None,
        inner_solver: str | None = None,
        n_partitions: Int = 8,
        partitioner: Any = "kmeans",
        batch_size: Int | None = None,
        solver_options: dict[str, Any] | None = None,
        tol: Float = 1e-4,
        max_iter: Int | None = None,
        random_state: Any = None,
        warm_start: Bool = False,
        verbose: Int = 0,
    ) -> None:
        self.quantile = quantile
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.solver = solver
        self.penalty_weights = penalty_weights
        self.bounds = bounds
        self.inner_solver = inner_solver
        self.n_partitions = n_partitions
        self.partitioner = partitioner
        self.batch_size = batch_size
        self.solver_options = solver_options
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state
        self.warm_start = warm_start
        self.verbose = verbose

    def _family(self) -> Residuals:
        return Residuals(self._intercept(), float(self.quantile) - 1, float(self.quantile))

    def _strengths(self) -> Strengths:
        return float(self.alpha), 0.0

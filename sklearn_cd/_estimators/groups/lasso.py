"""Least squares with a group penalty."""

from collections.abc import Mapping
from typing import Any, ClassVar

from sklearn_cd._estimators.docstrings import with_shared_docs
from sklearn_cd._estimators.groups.base import GroupModel
from sklearn_cd._estimators.linear.regressor import LeastSquaresRegressor
from sklearn_cd._estimators.parameters import ARRAY, FRACTION, NONE, Constraint, either, real
from sklearn_cd._typing import Bool, Data, Float, Int


@with_shared_docs
class GroupLasso(LeastSquaresRegressor, GroupModel):
    """Least squares with a penalty that keeps or drops whole groups of features.

    Minimises, for sample weights s that sum to S and groups g of size n_g::

        sum_i s_i (y_i - x_i @ w - b)^2 / (2 S)
        + alpha sum_g v_g ((1 - l1_ratio) sqrt(n_g) |w_g|_2 + l1_ratio |w_g|_1)

    Several targets are fitted independently.

    Parameters
    ----------
    groups : array-like of shape (n_features,), default=None
        Each feature's label, in any order. None gives every feature a group of its own.
    alpha : float, default=1.0
        The strength of the penalty.
    l1_ratio : float, default=0.0
        The share of the penalty that is plain L1, which also zeroes values within a group.
    penalty_weights : array-like of shape (n_groups,), default=None
        The factors v, in the sorted order of the labels. 0 frees a group and ``inf`` drops it.
    $fit_intercept
    $tol
    $max_iter
    $warm_start
    $random_state
    $solver
    $solver_parameters
    $verbose

    Attributes
    ----------
    $elastic_net_attributes

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_cd import GroupLasso
    >>> X, y = load_diabetes(return_X_y=True)
    >>> groups = ["person"] * 2 + ["body"] * 2 + ["serum"] * 6
    >>> (GroupLasso(groups, alpha=1.0).fit(X, y).coef_ != 0).astype(int)
    array([0, 0, 1, 1, 0, 0, 0, 0, 0, 0])
    """

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **LeastSquaresRegressor._constraints,
        "groups": either(ARRAY, NONE),
        "alpha": real(0),
        "l1_ratio": FRACTION,
    }
    _averages_loss = True

    def __init__(
        self,
        groups: Data = None,
        alpha: Float = 1.0,
        *,
        l1_ratio: Float = 0.0,
        penalty_weights: Data = None,
        fit_intercept: Bool = True,
        tol: Float = 1e-4,
        max_iter: Int | None = None,
        warm_start: Bool = False,
        random_state: Any = None,
        solver: str = "auto",
        inner_solver: str | None = None,
        n_partitions: Int = 8,
        partitioner: Any = "kmeans",
        batch_size: Int | None = None,
        solver_options: dict[str, Any] | None = None,
        verbose: Int = 0,
    ) -> None:
        self.groups = groups
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.penalty_weights = penalty_weights
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.random_state = random_state
        self.solver = solver
        self.inner_solver = inner_solver
        self.n_partitions = n_partitions
        self.partitioner = partitioner
        self.batch_size = batch_size
        self.solver_options = solver_options
        self.verbose = verbose

    def _strengths(self) -> tuple[float, float]:
        return float(self.alpha), 0.0

"""Logistic regression with a group penalty."""

from collections.abc import Mapping
from typing import Any, ClassVar

from sklearn_cd._estimators.docstrings import with_shared_docs
from sklearn_cd._estimators.groups.base import GroupModel
from sklearn_cd._estimators.linear.log_loss import LogisticModel
from sklearn_cd._estimators.parameters import ARRAY, FRACTION, NONE, Constraint, either, given
from sklearn_cd._typing import Bool, Data, Float, Int


@with_shared_docs
class GroupLogisticRegression(LogisticModel, GroupModel):
    """Logistic regression with a penalty that keeps or drops whole groups of features.

    Three or more classes share one multinomial model, and W_g holds a group's coefficients for
    all of them. Minimises, for weights s that sum to S and groups g of n_g features::

        sum_i s_i log_loss_i / S
        + sum_g v_g ((1 - l1_ratio) sqrt(n_g) |W_g|_2 + l1_ratio |W_g|_1) / (C S)

    Parameters
    ----------
    groups : array-like of shape (n_features,), default=None
        Each feature's label, in any order. None gives every feature a group of its own.
    C : float, default=1.0
        The inverse of the penalty's strength. ``inf`` is no penalty.
    l1_ratio : float, default=0.0
        The share of the penalty that is plain L1, which also zeroes values within a group.
    penalty_weights : array-like of shape (n_groups,), default=None
        The factors v, in the sorted order of the labels. 0 frees a group and ``inf`` drops it.
    $fit_intercept
    $class_weight
    $tol
    $max_iter
    $warm_start
    $random_state
    $solver
    $solver_parameters
    $verbose

    Attributes
    ----------
    $logistic_attributes

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_cd import GroupLogisticRegression
    >>> X, y = load_iris(return_X_y=True)
    >>> model = GroupLogisticRegression(["sepal", "sepal", "petal", "petal"], C=0.1).fit(X, y)
    >>> model.coef_.any(axis=0)
    array([False, False,  True,  True])
    """

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **LogisticModel._constraints,
        "groups": either(ARRAY, NONE),
        "l1_ratio": FRACTION,
    }
    _solver_aliases: ClassVar[tuple[str, ...]] = ()  # type: ignore[assignment]

    def __init__(
        self,
        groups: Data = None,
        C: Float = 1.0,
        *,
        l1_ratio: Float = 0.0,
        penalty_weights: Data = None,
        fit_intercept: Bool = True,
        class_weight: Any = None,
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
        self.C = C
        self.l1_ratio = l1_ratio
        self.penalty_weights = penalty_weights
        self.fit_intercept = fit_intercept
        self.class_weight = class_weight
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
        return 1 / float(given(self.C, 1)), 0.0

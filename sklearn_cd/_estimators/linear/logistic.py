"""Logistic regression under the elastic-net family of penalties."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from sklearn import linear_model

from sklearn_cd._estimators.docstrings import with_shared_docs
from sklearn_cd._estimators.linear.log_loss import LogisticModel
from sklearn_cd._estimators.parameters import (
    FRACTION,
    NONE,
    Constraint,
    among,
    either,
    given,
    real,
)
from sklearn_cd._estimators.run import Run
from sklearn_cd._runtime.warn import warn_user
from sklearn_cd._typing import Bool, Data, Float, Int

#: The L1 share of the penalties that fix it.
FIXED_RATIOS = {"l1": 1.0, "l2": 0.0, None: 0.0}


@with_shared_docs
class LogisticRegression(LogisticModel, linear_model.LogisticRegression):
    """Logistic regression with an L2, L1 or elastic-net penalty, or none.

    Three or more classes share one multinomial model. Minimises, for weights s that sum to S::

        sum_i s_i log_loss_i / S + (l1_ratio |W|_1 + (1 - l1_ratio) |W|^2 / 2) / (C S)

    Parameters
    ----------
    penalty : {"auto", "l1", "l2", "elasticnet"} or None, default="auto"
        ``"auto"`` follows ``l1_ratio`` and ``C``. ``"l1"``, ``"l2"`` and None override them.
    C : float, default=1.0
        The inverse of the penalty's strength. ``inf`` is no penalty.
    alpha : float, default=1.0
        The strength itself, ``1 / C``, as scikit-learn spells it from 1.10. Set one or the other.
    l1_ratio : float, default=0.0
        The share of the penalty that is L1.
    $logistic_parameters

    Attributes
    ----------
    $logistic_attributes

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_cd import LogisticRegression
    >>> X, y = load_iris(return_X_y=True)
    >>> model = LogisticRegression().fit(X, y)
    >>> model.converged_, round(model.score(X, y), 2)
    (True, 0.97)
    """

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **LogisticModel._constraints,
        # "deprecated" is scikit-learn's default, so it arrives in copies of its parameters.
        "penalty": either(among(["auto", "l1", "l2", "elasticnet", "deprecated"]), NONE),
        "alpha": real(0, np.inf, "[)"),
        "l1_ratio": either(FRACTION, NONE),
    }

    def __init__(
        self,
        penalty: str | None = "auto",
        *,
        C: Float = 1.0,
        alpha: Float = 1.0,
        l1_ratio: Float | None = 0.0,
        dual: Bool = False,
        tol: Float = 1e-4,
        fit_intercept: Bool = True,
        intercept_scaling: Float = 1,
        class_weight: Any = None,
        random_state: Any = None,
        solver: str = "auto",
        max_iter: Int | None = None,
        verbose: Int = 0,
        warm_start: Bool = False,
        n_jobs: Int | None = None,
        penalty_weights: Data = None,
        bounds: Any = None,
        inner_solver: str | None = None,
        n_partitions: Int = 8,
        partitioner: Any = "kmeans",
        batch_size: Int | None = None,
        solver_options: dict[str, Any] | None = None,
    ) -> None:
        self.penalty = penalty
        self.C = C
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.dual = dual
        self.tol = tol
        self.fit_intercept = fit_intercept
        self.intercept_scaling = intercept_scaling
        self.class_weight = class_weight
        self.random_state = random_state
        self.solver = solver
        self.max_iter = max_iter
        self.verbose = verbose
        self.warm_start = warm_start
        self.n_jobs = n_jobs
        self.penalty_weights = penalty_weights
        self.bounds = bounds
        self.inner_solver = inner_solver
        self.n_partitions = n_partitions
        self.partitioner = partitioner
        self.batch_size = batch_size
        self.solver_options = solver_options

    def _begin(self) -> Run:
        run = super()._begin()
        if self.alpha != 1 and given(self.C, 1) != 1:
            raise ValueError(
                f"Set either alpha or C, which is its inverse, but not both. Got alpha="
                f"{self.alpha} and C={self.C}."
            )
        if self.penalty == "elasticnet" and self.l1_ratio is None:
            raise ValueError("l1_ratio must be specified when penalty is elasticnet.")
        if self.l1_ratio and self.l1_ratio != FIXED_RATIOS.get(self.penalty, self.l1_ratio):
            warn_user(
                "l1_ratio parameter is only used when penalty is 'elasticnet'. "
                f"Got (penalty={self.penalty})"
            )
        if self.penalty is None and self._C() not in (1, np.inf):
            warn_user("Setting penalty=None will ignore the C and l1_ratio parameters")
        return run

    def _C(self) -> float:
        return float(given(self.C, 1)) / float(self.alpha) if self.alpha else np.inf

    def _strengths(self) -> tuple[float, float]:
        C = np.inf if self.penalty is None else self._C()
        ratio = FIXED_RATIOS.get(self.penalty, float(self.l1_ratio or 0))
        return ratio / C, (1 - ratio) / C


@with_shared_docs
class L1LogisticRegression(LogisticRegression):
    """Logistic regression with an L1 penalty: ``LogisticRegression(l1_ratio=1)``.

    Parameters
    ----------
    C : float, default=1.0
        The inverse of the penalty's strength.
    $logistic_parameters

    Attributes
    ----------
    $logistic_attributes

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_cd import L1LogisticRegression
    >>> X, y = load_iris(return_X_y=True)
    >>> L1LogisticRegression(C=0.1).fit(X, y == 0).coef_ != 0
    array([[False, False,  True, False]])
    """

    def __init__(
        self,
        C: Float = 1.0,
        *,
        dual: Bool = False,
        tol: Float = 1e-4,
        fit_intercept: Bool = True,
        intercept_scaling: Float = 1,
        class_weight: Any = None,
        random_state: Any = None,
        solver: str = "auto",
        max_iter: Int | None = None,
        verbose: Int = 0,
        warm_start: Bool = False,
        n_jobs: Int | None = None,
        penalty_weights: Data = None,
        bounds: Any = None,
        inner_solver: str | None = None,
        n_partitions: Int = 8,
        partitioner: Any = "kmeans",
        batch_size: Int | None = None,
        solver_options: dict[str, Any] | None = None,
    ) -> None:
        super().__init__(
            C=C,
            dual=dual,
            tol=tol,
            fit_intercept=fit_intercept,
            intercept_scaling=intercept_scaling,
            class_weight=class_weight,
            random_state=random_state,
            solver=solver,
            max_iter=max_iter,
            verbose=verbose,
            warm_start=warm_start,
            n_jobs=n_jobs,
            penalty_weights=penalty_weights,
            bounds=bounds,
            inner_solver=inner_solver,
            n_partitions=n_partitions,
            partitioner=partitioner,
            batch_size=batch_size,
            solver_options=solver_options,
            penalty="l1",
        )

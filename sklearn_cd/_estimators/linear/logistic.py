"""Logistic regression, binary and multinomial."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy import special
from sklearn.utils import Tags

from sklearn_cd._distributed import lazy_on_dask
from sklearn_cd._estimators.docstrings import with_shared_docs
from sklearn_cd._estimators.linear.base import Model
from sklearn_cd._estimators.linear.classifier import ABSENT_SCORE, LinearClassifier, signs_of
from sklearn_cd._estimators.linear.samples import Samples
from sklearn_cd._estimators.parameters import (
    BOOLEAN,
    FRACTION,
    N_JOBS,
    NONE,
    Constraint,
    among,
    either,
    real,
)
from sklearn_cd._estimators.run import Run
from sklearn_cd._estimators.warn import warn_user
from sklearn_cd._problems.linear import LinearProblem
from sklearn_cd._problems.losses import LogisticLoss, Loss, SoftmaxLoss, SquaredLoss
from sklearn_cd._typing import Data, Floats, Indices

#: The L1 share of the penalties that fix it.
FIXED_RATIOS = {"l1": 1.0, "l2": 0.0, None: 0.0}


class LogisticModel(LinearClassifier):
    """The log loss, under whatever penalty a subclass gives it."""

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **LinearClassifier._constraints,
        "C": real(0, np.inf, "(]"),
        "dual": BOOLEAN,
        "n_jobs": N_JOBS,
    }
    _solver_aliases = ("lbfgs", "liblinear", "newton-cg", "newton-cholesky", "sag", "saga")

    intercept_scaling: float

    @lazy_on_dask
    def predict_proba(self, X: Data) -> NDArray[Any]:
        """Return the probabilities of the classes.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            A column for each of ``classes_``.
        """
        scores = self.decision_function(X)
        if scores.ndim == 1:
            return special.expit(np.column_stack([-scores, scores]))
        return special.softmax(scores, axis=1)

    @lazy_on_dask
    def predict_log_proba(self, X: Data) -> NDArray[Any]:
        """Return the logarithms of the probabilities, which are finite however small those are.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            A column for each of ``classes_``.
        """
        scores = self.decision_function(X)
        if scores.ndim == 1:
            return special.log_expit(np.column_stack([-scores, scores]))
        return special.log_softmax(scores, axis=1)

    def _intercept_column(self) -> tuple[float, float | None]:
        if self.fit_intercept and self.solver == "liblinear":
            return float(self.intercept_scaling), 1.0
        return super()._intercept_column()

    def _keeps_float32(self) -> bool:
        return self.solver != "liblinear"

    def _fitted_rows(self, samples: Samples) -> Indices:
        if self._has_free_intercept():
            return super()._fitted_rows(samples)
        return np.arange(self._n_outputs(samples))

    def _is_one_sided(self, samples: Samples) -> bool:
        """Return whether the intercept alone takes the loss to zero."""
        return self._has_free_intercept() and len(samples.present_classes) == 1

    def _losses(self, samples: Samples) -> list[Loss]:
        if len(self.classes_) > 2 and self.solver == "liblinear":
            raise ValueError(
                "The 'liblinear' solver does not support multiclass classification (n_classes >= "
                "3). Either use another solver or wrap the estimator in a OneVsRestClassifier to "
                "keep applying a one-versus-rest scheme."
                " Only binary classification is supported."
            )
        if self._is_one_sided(samples):
            return [SquaredLoss(np.zeros(len(samples.y)), samples.weights)]
        if len(self.classes_) == 2:
            return [LogisticLoss(signs_of(samples, 1), samples.weights)]
        rows = self._fitted_rows(samples)
        return [SoftmaxLoss(np.searchsorted(rows, samples.y), samples.weights, len(rows))]

    def _model(
        self, samples: Samples, problems: Sequence[LinearProblem], solutions: Sequence[Floats]
    ) -> Model:
        if len(self.classes_) > 2:
            solutions = [_centred(problems[0], solutions[0])]
        coef, intercept = super()._model(samples, problems, solutions)
        if len(self.classes_) > 2:
            rows = self._fitted_rows(samples)
            intercept[rows] -= intercept[rows].mean()
        elif self._is_one_sided(samples):
            intercept[0] = -ABSENT_SCORE if samples.y[0] else ABSENT_SCORE
        return coef, intercept

    def _format_model(self, samples: Samples, model: Model) -> tuple[Any, Any]:
        return (model[0], 0.0) if self.solver == "liblinear" and not self.fit_intercept else model

    def _format_n_iter(self, counts: list[int]) -> Any:
        return np.array(counts, np.int32)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = self.solver != "liblinear"
        return tags


def _centred(problem: LinearProblem, coef: Floats) -> Floats:
    """Shift the rows that have no penalty or bound to sum to zero. The softmax ignores a shift."""
    penalty = problem.penalty
    free = (penalty.l2 == 0) & (penalty.kinks() == 0)
    if penalty.lower is not None and penalty.upper is not None:
        free &= np.isinf(penalty.lower) & np.isinf(penalty.upper)
    return coef - (free * coef.mean(axis=1))[:, None]


@with_shared_docs
class LogisticRegression(LogisticModel):
    """Logistic regression with an L2, L1 or elastic-net penalty, or none.

    Three or more classes share one multinomial model. Minimises, for weights s that sum to S::

        sum_i s_i log_loss_i / S + (l1_ratio |W|_1 + (1 - l1_ratio) |W|^2 / 2) / (C S)

    Parameters
    ----------
    penalty : {"auto", "l1", "l2", "elasticnet"} or None, default="auto"
        ``"auto"`` follows ``l1_ratio`` and ``C``. ``"l1"``, ``"l2"`` and None override them.
    C : float, default=1.0
        The inverse of the penalty's strength. ``inf`` is no penalty.
    l1_ratio : float, default=0.0
        The share of the penalty that is L1.
    dual : bool, default=False
        A hint to ``"auto"``.
    $tol
    $fit_intercept
    intercept_scaling : float, default=1
        Only for ``solver="liblinear"``, which names a model whose intercept is the penalised
        coefficient of a constant feature with this value.
    $class_weight
    $random_state
    $solver
    $max_iter
    $verbose
    $warm_start
    n_jobs : int, default=None
        Ignored, as in scikit-learn.
    $penalty_weights
    $bounds
    $solver_parameters

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels.
    coef_ : ndarray of shape (1, n_features) or (n_classes, n_features)
        The coefficients: one row for two classes, and otherwise a row for each class.
    intercept_ : ndarray of shape (1,) or (n_classes,)
        The intercepts.
    n_iter_ : ndarray of shape (1,)
        The epochs or outer steps taken.
    $certificate_attributes
    $input_attributes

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
        "l1_ratio": either(FRACTION, NONE),
    }

    def __init__(
        self,
        penalty: str | None = "auto",
        *,
        C: float = 1.0,
        l1_ratio: float | None = 0.0,
        dual: bool = False,
        tol: float = 1e-4,
        fit_intercept: bool = True,
        intercept_scaling: float = 1,
        class_weight: Any = None,
        random_state: Any = None,
        solver: str = "auto",
        max_iter: int | None = None,
        verbose: int = 0,
        warm_start: bool = False,
        n_jobs: int | None = None,
        penalty_weights: Data = None,
        bounds: Any = None,
        n_partitions: int = 8,
        partitioner: Any = "kmeans",
        batch_size: int | None = None,
        solver_options: dict[str, Any] | None = None,
    ) -> None:
        self.penalty = penalty
        self.C = C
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
        self.n_partitions = n_partitions
        self.partitioner = partitioner
        self.batch_size = batch_size
        self.solver_options = solver_options

    def _begin(self) -> Run:
        run = super()._begin()
        if self.penalty == "elasticnet" and self.l1_ratio is None:
            raise ValueError("l1_ratio must be specified when penalty is elasticnet.")
        if self.l1_ratio and self.l1_ratio != FIXED_RATIOS.get(self.penalty, self.l1_ratio):
            warn_user(
                "l1_ratio parameter is only used when penalty is 'elasticnet'. "
                f"Got (penalty={self.penalty})"
            )
        if self.penalty is None and self.C not in (1, np.inf):
            warn_user("Setting penalty=None will ignore the C and l1_ratio parameters")
        return run

    def _strengths(self, total_weight: float, index: int) -> tuple[float, float]:
        C = np.inf if self.penalty is None else float(self.C)
        ratio = FIXED_RATIOS.get(self.penalty, float(self.l1_ratio or 0))
        return ratio / C, (1 - ratio) / C


@with_shared_docs
class L1LogisticRegression(LogisticRegression):
    """Logistic regression with an L1 penalty: ``LogisticRegression(l1_ratio=1)``.

    Parameters
    ----------
    C : float, default=1.0
        The inverse of the penalty's strength.
    dual : bool, default=False
        A hint to ``"auto"``.
    $tol
    $fit_intercept
    intercept_scaling : float, default=1
        Only for ``solver="liblinear"``, which names a model whose intercept is the penalised
        coefficient of a constant feature with this value.
    $class_weight
    $random_state
    $solver
    $max_iter
    $verbose
    $warm_start
    n_jobs : int, default=None
        Ignored, as in scikit-learn.
    $penalty_weights
    $bounds
    $solver_parameters

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels.
    coef_ : ndarray of shape (1, n_features) or (n_classes, n_features)
        The coefficients: one row for two classes, and otherwise a row for each class.
    intercept_ : ndarray of shape (1,) or (n_classes,)
        The intercepts.
    n_iter_ : ndarray of shape (1,)
        The epochs or outer steps taken.
    $certificate_attributes
    $input_attributes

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
        C: float = 1.0,
        *,
        dual: bool = False,
        tol: float = 1e-4,
        fit_intercept: bool = True,
        intercept_scaling: float = 1,
        class_weight: Any = None,
        random_state: Any = None,
        solver: str = "auto",
        max_iter: int | None = None,
        verbose: int = 0,
        warm_start: bool = False,
        n_jobs: int | None = None,
        penalty_weights: Data = None,
        bounds: Any = None,
        n_partitions: int = 8,
        partitioner: Any = "kmeans",
        batch_size: int | None = None,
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
            n_partitions=n_partitions,
            partitioner=partitioner,
            batch_size=batch_size,
            solver_options=solver_options,
            penalty="l1",
        )

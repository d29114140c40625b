"""Linear support vector regression."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from sklearn import svm

from sklearn_cd._estimators.docstrings import with_shared_docs
from sklearn_cd._estimators.parameters import BOOLEAN, POSITIVE, Constraint, among, either, real
from sklearn_cd._estimators.robust.base import ResidualRegressor
from sklearn_cd._models.family import Model
from sklearn_cd._models.residuals import Residuals
from sklearn_cd._models.samples import Samples
from sklearn_cd._models.spec import NO_INTERCEPT, Intercept, Strengths
from sklearn_cd._typing import Bool, Data, Float, Int


@with_shared_docs
class LinearSVR(ResidualRegressor, svm.LinearSVR):
    """Linear support vector regression.

    Minimises, for sample weights s and a power k of 1 or 2::

        C sum_i s_i max(0, |y_i - x_i @ w - b| - epsilon)^k + |v|^2 / 2

    As in scikit-learn the intercept is penalised: v is w followed by ``b / intercept_scaling``.

    Parameters
    ----------
    epsilon : float, default=0.0
        The largest error that costs nothing, in the units of y.
    $tol
    C : float, default=1.0
        The inverse of the penalty's strength.
    loss : {"epsilon_insensitive", "squared_epsilon_insensitive"}, default="epsilon_insensitive"
        Whether k is 1 or 2.
    $fit_intercept
    intercept_scaling : float, default=1.0
        The value of the constant feature whose coefficient gives the intercept. The larger it
        is, the less the intercept is penalised.
    dual : "auto" or bool, default="auto"
        A hint to ``solver="auto"``.
    $verbose
    $random_state
    $max_iter
    $penalty_weights
    $bounds
    $solver
    $solver_parameters
    $warm_start

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
        The coefficients.
    intercept_ : ndarray of shape (1,)
        The intercept.
    n_iter_ : int
        The epochs or outer steps taken.
    $certificate_attributes
    $input_attributes

    Examples
    --------
    >>> from sklearn_cd import LinearSVR
    >>> LinearSVR(epsilon=0.5).fit([[-1.0], [0.0], [1.0]], [-2.0, 0.0, 2.0]).coef_
    array([1.5])
    """

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **ResidualRegressor._constraints,
        "epsilon": real(0),
        "C": POSITIVE,
        "loss": among(["epsilon_insensitive", "squared_epsilon_insensitive"]),
        "intercept_scaling": POSITIVE,
        "dual": either(among(["auto"]), BOOLEAN),
    }

    def __init__(
        self,
        *,
        epsilon: Float = 0.0,
        tol: Float = 1e-4,
        C: Float = 1.0,
        loss: str = "epsilon_insensitive",
        fit_intercept: Bool = True,
        intercept_scaling: Float = 1.0,
        dual: Bool | str = "auto",
        verbose: Int = 0,
        random_state: Any = None,
        max_iter: Int | None = None,
        penalty_weights: Data = None,
        bounds: Any = None,
        solver: str = "auto",
        inner_solver: str | None = None,
        n_partitions: Int = 8,
        partitioner: Any = "kmeans",
        batch_size: Int | None = None,
        solver_options: dict[str, Any] | None = None,
        warm_start: Bool = False,
    ) -> None:
        self.epsilon = epsilon
        self.tol = tol
        self.C = C
        self.loss = loss
        self.fit_intercept = fit_intercept
        self.intercept_scaling = intercept_scaling
        self.dual = dual
        self.verbose = verbose
        self.random_state = random_state
        self.max_iter = max_iter
        self.penalty_weights = penalty_weights
        self.bounds = bounds
        self.solver = solver
        self.inner_solver = inner_solver
        self.n_partitions = n_partitions
        self.partitioner = partitioner
        self.batch_size = batch_size
        self.solver_options = solver_options
        self.warm_start = warm_start

    def _intercept(self) -> Intercept:
        return Intercept(float(self.intercept_scaling), 1.0) if self.fit_intercept else NO_INTERCEPT

    def _family(self) -> Residuals:
        cap, smoothing = (1.0, 0.0) if self.loss == "epsilon_insensitive" else (np.inf, 0.5)
        return Residuals(self._intercept(), -cap, cap, smoothing, float(self.epsilon))

    def _strengths(self) -> Strengths:
        return 0.0, 1 / float(self.C)

    def _objective_scale(self, total_weight: float) -> float:
        return float(self.C)

    def _format_model(self, samples: Samples, model: Model) -> tuple[Any, Any]:
        return model[0][0], model[1] if self.fit_intercept else 0.0

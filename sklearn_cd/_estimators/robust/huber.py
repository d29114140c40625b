"""Huber's regression, with its scale."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from sklearn import linear_model

from sklearn_cd._estimators.docstrings import with_shared_docs
from sklearn_cd._estimators.parameters import Constraint, real
from sklearn_cd._estimators.robust.base import ResidualRegressor
from sklearn_cd._matrix.products import EPS
from sklearn_cd._models.residuals import Residuals
from sklearn_cd._models.samples import Samples
from sklearn_cd._models.spec import Strengths
from sklearn_cd._problems.linear.concomitant import ConcomitantProblem
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._solvers.outputs.results import Results
from sklearn_cd._typing import Bool, Data, Float, Int

#: The optimal scale can be zero. `scale_` is at least this, in units of the target's spread.
LEAST_SCALE = 10 * EPS
#: No sample is an outlier at this `epsilon`, and the square of a larger one could overflow.
MAX_EPSILON = 1e100


@with_shared_docs
class HuberRegressor(ResidualRegressor, linear_model.HuberRegressor):
    """Least squares for small residuals and absolute errors for large ones, with an L2 penalty.

    Minimises over w, b and the scale sigma, for sample weights s::

        sum_i s_i sigma (1 + H((y_i - x_i @ w - b) / sigma)) + alpha |w|^2

    H(z) is ``z^2`` up to ``|z| = epsilon``, and ``2 epsilon |z| - epsilon^2`` beyond.

    Parameters
    ----------
    epsilon : float, default=1.35
        The residual, in scales, beyond which a sample is an outlier. At least 1.
    $max_iter
    alpha : float, default=0.0001
        The strength of the penalty.
    $warm_start
    $fit_intercept
    tol : float, default=1e-5
        The fit stops once the duality gap of the joint problem is at most ``tol`` times the
        objective, or times its fall from the intercept-only model if that is less.
    $penalty_weights
    $bounds
    $solver
    $solver_parameters
    $random_state
    $verbose

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
        The coefficients.
    intercept_ : float
        The intercept.
    scale_ : float
        The scale sigma. It is next to zero if the model fits enough samples exactly.
    outliers_ : ndarray of shape (n_samples,)
        Whether each sample's residual is larger than ``epsilon * scale_``.
    n_iter_ : int
        The epochs or outer steps taken.
    $certificate_attributes
    $input_attributes

    Examples
    --------
    >>> from sklearn_cd import HuberRegressor
    >>> X, y = [[0.0], [1.0], [2.0], [3.0], [4.0]], [0.1, 1.9, 90.0, 5.9, 8.1]
    >>> HuberRegressor().fit(X, y).outliers_
    array([False, False,  True, False, False])
    """

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **ResidualRegressor._constraints,
        "epsilon": real(1),
        "alpha": real(0),
    }

    def __init__(
        self,
        *,
        epsilon: Float = 1.35,
        max_iter: Int | None = None,
        alpha: Float = 0.0001,
        warm_start: Bool = False,
        fit_intercept: Bool = True,
        tol: Float = 1e-5,
        penalty_weights: Data = None,
        bounds: Any = None,
        solver: str = "auto",
        inner_solver: str | None = None,
        n_partitions: Int = 8,
        partitioner: Any = "kmeans",
        batch_size: Int | None = None,
        solver_options: dict[str, Any] | None = None,
        random_state: Any = None,
        verbose: Int = 0,
    ) -> None:
        self.epsilon = epsilon
        self.max_iter = max_iter
        self.alpha = alpha
        self.warm_start = warm_start
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.penalty_weights = penalty_weights
        self.bounds = bounds
        self.solver = solver
        self.inner_solver = inner_solver
        self.n_partitions = n_partitions
        self.partitioner = partitioner
        self.batch_size = batch_size
        self.solver_options = solver_options
        self.random_state = random_state
        self.verbose = verbose

    def _family(self) -> Residuals:
        cap = 2 * min(float(self.epsilon), MAX_EPSILON)
        return Residuals(self._intercept(), -cap, cap, fits_scale=True)

    def _strengths(self) -> Strengths:
        return 0.0, 2 * float(self.alpha)

    def _objective_scale(self, total_weight: float) -> float:
        return 1.0

    def _straight_from(self) -> float:
        return self._family().cap / 2 * float(self.scale_)

    def _fit(self, X: Data, y: Data, sample_weight: Data, offset: Data = None) -> Self:
        """Rows without weight take no part in the fit, but may be outliers."""
        with self._fitting(X, y, sample_weight) as run:
            samples = self._check_data(X, y, sample_weight)
            self._fit_samples(run, self._spec().usable(samples))
            residuals = samples.y - samples.X @ self.coef_ - self.intercept_
            self.outliers_ = np.abs(residuals) > self.epsilon * self.scale_
        return self

    def _set_solution(
        self, samples: Samples, problems: Sequence[LinearProblem], results: Results
    ) -> None:
        super()._set_solution(samples, problems, results)
        (problem,) = problems
        assert isinstance(problem, ConcomitantProblem)
        scale = problem.best_scale(problem.residuals(results.solutions()))
        self.scale_ = np.float64(max(scale, LEAST_SCALE) * self._family().unit(samples))

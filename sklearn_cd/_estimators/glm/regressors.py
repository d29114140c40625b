"""Poisson, gamma and Tweedie regression."""

from typing import Any

from sklearn import linear_model

from sklearn_cd._estimators.glm.base import GeneralisedLinearModel, with_glm_docs
from sklearn_cd._estimators.run import Run
from sklearn_cd._models.tweedie import Tweedie
from sklearn_cd._typing import Bool, Data, Float, Int


@with_glm_docs
class PoissonRegressor(GeneralisedLinearModel, linear_model.PoissonRegressor):
    """Regression of counts or rates, which are at least zero.

    Minimises, for sample weights s that sum to S and means m = exp(X @ w + b + offset)::

        sum_i s_i deviance(y_i, m_i) / (2 S) + alpha l1_ratio |w|_1 + alpha (1 - l1_ratio) |w|^2 / 2

    Parameters
    ----------
    $glm_penalty
    $glm_parameters

    Attributes
    ----------
    $glm_attributes

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_cd import PoissonRegressor
    >>> X, claims, years = [[0], [0], [1], [1]], [1, 3, 2, 4], [2, 6, 1, 2]
    >>> model = PoissonRegressor(alpha=0).fit(X, claims, offset=np.log(years))
    >>> model.predict([[0], [1]]).round(6)
    array([0.5, 2. ])
    """

    def __init__(
        self,
        *,
        alpha: Float = 1.0,
        l1_ratio: Float = 0.0,
        fit_intercept: Bool = True,
        solver: str = "auto",
        max_iter: Int | None = None,
        tol: Float = 1e-4,
        warm_start: Bool = False,
        verbose: Int = 0,
        random_state: Any = None,
        penalty_weights: Data = None,
        bounds: Any = None,
        inner_solver: str | None = None,
        n_partitions: Int = 8,
        partitioner: Any = "kmeans",
        batch_size: Int | None = None,
        solver_options: dict[str, Any] | None = None,
    ) -> None:
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.fit_intercept = fit_intercept
        self.solver = solver
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start
        self.verbose = verbose
        self.random_state = random_state
        self.penalty_weights = penalty_weights
        self.bounds = bounds
        self.inner_solver = inner_solver
        self.n_partitions = n_partitions
        self.partitioner = partitioner
        self.batch_size = batch_size
        self.solver_options = solver_options

    def _family(self) -> Tweedie:
        return Tweedie(1.0, True, "HalfPoissonLoss", bool(self.fit_intercept))


@with_glm_docs
class GammaRegressor(GeneralisedLinearModel, linear_model.GammaRegressor):
    """Regression of positive amounts, whose spread is in proportion to their mean.

    Minimises, for sample weights s that sum to S and means m = exp(X @ w + b + offset)::

        sum_i s_i deviance(y_i, m_i) / (2 S) + alpha l1_ratio |w|_1 + alpha (1 - l1_ratio) |w|^2 / 2

    Parameters
    ----------
    $glm_penalty
    $glm_parameters

    Attributes
    ----------
    $glm_attributes

    Examples
    --------
    >>> from sklearn_cd import GammaRegressor
    >>> model = GammaRegressor(alpha=0).fit([[0], [0], [1], [1]], [100, 300, 4000, 6000])
    >>> model.predict([[0], [1]]).round(3)
    array([ 200., 5000.])
    """

    def __init__(
        self,
        *,
        alpha: Float = 1.0,
        l1_ratio: Float = 0.0,
        fit_intercept: Bool = True,
        solver: str = "auto",
        max_iter: Int | None = None,
        tol: Float = 1e-4,
        warm_start: Bool = False,
        verbose: Int = 0,
        random_state: Any = None,
        penalty_weights: Data = None,
        bounds: Any = None,
        inner_solver: str | None = None,
        n_partitions: Int = 8,
        partitioner: Any = "kmeans",
        batch_size: Int | None = None,
        solver_options: dict[str, Any] | None = None,
    ) -> None:
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.fit_intercept = fit_intercept
        self.solver = solver
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start
        self.verbose = verbose
        self.random_state = random_state
        self.penalty_weights = penalty_weights
        self.bounds = bounds
        self.inner_solver = inner_solver
        self.n_partitions = n_partitions
        self.partitioner = partitioner
        self.batch_size = batch_size
        self.solver_options = solver_options

    def _family(self) -> Tweedie:
        return Tweedie(2.0, True, "HalfGammaLoss", bool(self.fit_intercept))


@with_glm_docs
class TweedieRegressor(GeneralisedLinearModel, linear_model.TweedieRegressor):
    """Regression of targets whose variance is in proportion to a power of their mean.

    Minimises, for sample weights s that sum to S and link(m) = X @ w + b + offset::

        sum_i s_i deviance(y_i, m_i) / (2 S) + alpha l1_ratio |w|_1 + alpha (1 - l1_ratio) |w|^2 / 2

    Parameters
    ----------
    power : float, default=0.0
        0 is the normal distribution, 1 Poisson, 2 gamma, and 3 the inverse Gaussian. Powers between
        1 and 2 suit amounts that are often exactly zero.
    $glm_penalty
    link : {"auto", "identity", "log"}, default="auto"
        ``"auto"`` is the identity up to power 0, and otherwise the logarithm. A fit is certified
        for the identity at power 0, and the logarithm at powers from 1 to 2. Any other ends at a
        stationary point, and warns.
    $glm_parameters

    Attributes
    ----------
    $glm_attributes

    Examples
    --------
    >>> from sklearn_cd import TweedieRegressor
    >>> model = TweedieRegressor(power=1.5, alpha=0).fit([[0], [0], [1], [1]], [0, 400, 0, 900])
    >>> model.predict([[0], [1]]).round(3)
    array([200., 450.])
    """

    def __init__(
        self,
        *,
        power: Float = 0.0,
        alpha: Float = 1.0,
        l1_ratio: Float = 0.0,
        fit_intercept: Bool = True,
        link: str = "auto",
        solver: str = "auto",
        max_iter: Int | None = None,
        tol: Float = 1e-4,
        warm_start: Bool = False,
        verbose: Int = 0,
        random_state: Any = None,
        penalty_weights: Data = None,
        bounds: Any = None,
        inner_solver: str | None = None,
        n_partitions: Int = 8,
        partitioner: Any = "kmeans",
        batch_size: Int | None = None,
        solver_options: dict[str, Any] | None = None,
    ) -> None:
        self.power = power
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.fit_intercept = fit_intercept
        self.link = link
        self.solver = solver
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start
        self.verbose = verbose
        self.random_state = random_state
        self.penalty_weights = penalty_weights
        self.bounds = bounds
        self.inner_solver = inner_solver
        self.n_partitions = n_partitions
        self.partitioner = partitioner
        self.batch_size = batch_size
        self.solver_options = solver_options

    def _begin(self) -> Run:
        run, family = super()._begin(), self._family()
        if not (family.has_log_link or family.is_least_squares or self.fit_intercept):
            raise ValueError(
                f"With power={self.power}, the identity link needs fit_intercept=True to start "
                "from positive means."
            )
        return run

    def _family(self) -> Tweedie:
        has_log_link = self.link == "log" or (self.link == "auto" and self.power > 0)
        name = "HalfTweedieLoss" if has_log_link else "HalfTweedieLossIdentity"
        return Tweedie(float(self.power), bool(has_log_link), name, bool(self.fit_intercept))

"""What the generalised linear models share."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from sklearn_cd._estimators.docstrings import sharing_docs
from sklearn_cd._estimators.glm.scoring import explained_deviance
from sklearn_cd._estimators.linear.base import per_row
from sklearn_cd._estimators.linear.regressor import LinearRegressor
from sklearn_cd._estimators.parameters import FRACTION, Constraint, among, real
from sklearn_cd._inputs.checks import check_features, require_targets
from sklearn_cd._inputs.dask import is_dask, refuse_shuffled_beside
from sklearn_cd._models.predictor import Predictor, RowFunction
from sklearn_cd._models.spec import Strengths
from sklearn_cd._models.tweedie import Tweedie
from sklearn_cd._runtime.warn import warn_user
from sklearn_cd._solvers.outputs.results import Results
from sklearn_cd._typing import Data, Float

with_glm_docs = sharing_docs(
    {
        "glm_penalty": """
alpha : float, default=1.0
    The strength of the penalty.
l1_ratio : float, default=0.0
    The share of the penalty that is L1.
$fit_intercept
""",
        "glm_parameters": """
$solver
$max_iter
$tol
$warm_start
$verbose
$random_state
$penalty_weights
$bounds
$solver_parameters
""",
        "glm_attributes": """
coef_ : ndarray of shape (n_features,)
    The coefficients.
intercept_ : float
    The intercept.
n_iter_ : int
    The epochs or outer steps taken.
$certificate_attributes
$input_attributes
""",
        "targets": """
y : array-like of shape (n_samples,)
    The targets.
""",
        "offset": """
offset : float or array-like of shape (n_samples,), default=None
    Added to each sample's linear score. Under the log link, the logarithm of its exposure.
""",
    }
)


class GeneralisedLinearModel(LinearRegressor):
    """Half the mean deviance of a Tweedie family, plus an elastic net."""

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **LinearRegressor._constraints,
        "alpha": real(0),
        "l1_ratio": FRACTION,
        "power": real(-np.inf, np.inf, "()"),
        "link": among(["auto", "identity", "log"]),
    }
    _solver_aliases = ("lbfgs", "newton-cg", "newton-cholesky", "newton-cd", "newton-cd-gram")
    _averages_loss = True

    alpha: Float
    l1_ratio: Float

    @with_glm_docs
    def fit(self, X: Data, y: Data, sample_weight: Data = None, offset: Data = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        $X_or_dask
        $targets
        $sample_weight
        $offset

        Returns
        -------
        $fitted
        """
        return self._fit(X, y, sample_weight, offset)

    @with_glm_docs
    def predict(self, X: Data, offset: Data = None) -> NDArray[Any]:
        """Predict the means.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples.
        $offset

        Returns
        -------
        ndarray of shape (n_samples,)
            The predictions.
        """
        return per_row(self._response(), self._scores(X, offset))

    @with_glm_docs
    def score(self, X: Data, y: Data, sample_weight: Data = None, offset: Data = None) -> float:
        """Return D^2, the share of the deviance that the model explains.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples.
        $targets
        $sample_weight
        $offset

        Returns
        -------
        float
            1 for a perfect model, and 0 for the best that has only an intercept and the offset.
        """
        check_is_fitted(self, "coef_")
        require_targets(self, y)
        family, others = self._family(), {"sample_weight": sample_weight, "offset": offset}
        predictor = Predictor(type(self).__name__, self.coef_, self.intercept_)
        if is_dask(X):
            from sklearn_cd._estimators.dask.scoring import chunk_mapper

            return explained_deviance(family, predictor, chunk_mapper(self, family, X, y, **others))
        refuse_shuffled_beside(X, y=y, **others)
        samples = family.samples(check_features(self, X, reset=False), y, sample_weight, offset)
        return explained_deviance(family, predictor.scores, lambda call: [call(samples.X, samples)])

    @abstractmethod
    def _family(self) -> Tweedie: ...

    def _strengths(self) -> Strengths:
        alpha, ratio = float(self.alpha), float(self.l1_ratio)
        return alpha * ratio, alpha * (1 - ratio)

    def _response(self) -> RowFunction | None:
        return np.exp if self._family().has_log_link else None

    def _traits(self) -> set[str]:
        traits = super()._traits()
        return traits if self._family().is_least_squares else traits - {"bounded curvature"}

    def _available_solvers(self) -> list[str]:
        if self._family().has_certificate:
            return super()._available_solvers()
        return ["auto", "newton", "working-set"]

    def _report(self, results: Results, scale: float = 1.0) -> None:
        super()._report(results, scale)
        if not self._family().has_certificate:
            self.dual_gap_, self.converged_ = self.objective_, False
            self.history_["gap"] = self.history_["objective"].copy()
            warn_user(
                "This fit cannot be certified: the deviance has a duality gap only under the log "
                "link with a power from 1 to 2, or the identity link with power 0. Elsewhere it "
                "need not be convex, and the fit ends at a stationary point, like scikit-learn's.",
                ConvergenceWarning,
            )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        power = getattr(self, "power", 1)
        tags.target_tags.positive_only = isinstance(power, (int, float, np.number)) and bool(
            power > 0
        )
        tags.array_api_support = False
        return tags

"""Ridge regression that chooses its own strength."""

from typing import Any

from sklearn import linear_model

from sklearn_cd._estimators.linear.regressor import LeastSquaresRegressor
from sklearn_cd._estimators.linear.ridge import Ridge
from sklearn_cd._estimators.ridge.docstrings import with_ridge_docs
from sklearn_cd._estimators.ridge.scoring import GivenPredictions
from sklearn_cd._estimators.ridge.search import RidgeSearch
from sklearn_cd._models.samples import Samples
from sklearn_cd._typing import Bool, Data, Float, Floats, Int


@with_ridge_docs
class RidgeCV(RidgeSearch, LeastSquaresRegressor, linear_model.RidgeCV):
    """:class:`Ridge`, with its strength chosen by cross-validation.

    Parameters
    ----------
    $search_parameters
    gcv_mode : {"auto", "svd", "eigen"}, default=None
        ``"svd"`` makes leave-one-out decompose X itself. The others decompose the smaller Gram
        matrix, which is faster, unless that would lose too many digits.
    $store_cv_results
    alpha_per_target : bool, default=False
        Whether each target gets a strength of its own. It needs ``cv=None``.
    $final_fit_parameters

    Attributes
    ----------
    alpha_ : float or ndarray of shape (n_targets,)
        The strength that was chosen: the first of those with the best score.
    best_score_ : float or ndarray of shape (n_targets,)
        Its score.
    $regressor_attributes
    $search_attributes

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_cd import RidgeCV
    >>> RidgeCV([0.001, 0.01, 0.1, 1.0]).fit(*load_diabetes(return_X_y=True)).alpha_
    0.01
    """

    def __init__(
        self,
        alphas: Any = (0.1, 1.0, 10.0),
        *,
        fit_intercept: Bool = True,
        scoring: Any = None,
        cv: Any = None,
        gcv_mode: str | None = None,
        store_cv_results: Bool = False,
        alpha_per_target: Bool = False,
        penalty_weights: Data = None,
        bounds: Any = None,
        tol: Float = 1e-6,
        max_iter: Int | None = None,
        solver: str = "auto",
        random_state: Any = None,
        inner_solver: str | None = None,
        n_partitions: Int = 8,
        partitioner: Any = "kmeans",
        batch_size: Int | None = None,
        solver_options: dict[str, Any] | None = None,
        verbose: Int = 0,
    ) -> None:
        self.alphas = alphas
        self.fit_intercept = fit_intercept
        self.scoring = scoring
        self.cv = cv
        self.gcv_mode = gcv_mode
        self.store_cv_results = store_cv_results
        self.alpha_per_target = alpha_per_target
        self.penalty_weights = penalty_weights
        self.bounds = bounds
        self.tol = tol
        self.max_iter = max_iter
        self.solver = solver
        self.random_state = random_state
        self.inner_solver = inner_solver
        self.n_partitions = n_partitions
        self.partitioner = partitioner
        self.batch_size = batch_size
        self.solver_options = solver_options
        self.verbose = verbose

    def _plain_model(self) -> Ridge:
        return Ridge(fit_intercept=self.fit_intercept)

    def _score_left_out(self, samples: Samples, predictions: Floats, **metadata: Any) -> Any:
        scorer, model, y = self._scorer(), GivenPredictions(), samples.y
        if not self._is_per_target(samples):
            return scorer(model, predictions.reshape(y.shape), y, **metadata)
        return [scorer(model, *pair, **metadata) for pair in zip(predictions.T, y.T, strict=True)]

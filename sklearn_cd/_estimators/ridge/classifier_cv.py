"""The ridge classifier that chooses its own strength."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from sklearn import linear_model

from sklearn_cd._estimators.parameters import Constraint
from sklearn_cd._estimators.ridge.classifier import RidgeClassifier, SignClassifier
from sklearn_cd._estimators.ridge.docstrings import with_ridge_docs
from sklearn_cd._estimators.ridge.scoring import GivenScores
from sklearn_cd._estimators.ridge.search import RidgeSearch
from sklearn_cd._models.samples import Samples
from sklearn_cd._typing import Bool, Data, Float, Floats, Int


@with_ridge_docs
class RidgeClassifierCV(RidgeSearch, SignClassifier, linear_model.RidgeClassifierCV):
    """:class:`RidgeClassifier`, with its strength chosen by cross-validation.

    Parameters
    ----------
    $search_parameters
    $ridge_class_weight It weighs the scores too.
    $store_cv_results
    $final_fit_parameters

    Attributes
    ----------
    alpha_ : float
        The strength that was chosen: the first of those with the best score.
    best_score_ : float
        Its score.
    $ridge_classifier_attributes
    $search_attributes

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_cd import RidgeClassifierCV
    >>> RidgeClassifierCV([0.01, 1.0, 100.0]).fit(*load_iris(return_X_y=True)).alpha_
    1.0
    """

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **SignClassifier._constraints,
        **RidgeSearch._constraints,
    }

    def __init__(
        self,
        alphas: Any = (0.1, 1.0, 10.0),
        *,
        fit_intercept: Bool = True,
        scoring: Any = None,
        cv: Any = None,
        class_weight: Any = None,
        store_cv_results: Bool = False,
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
        self.class_weight = class_weight
        self.store_cv_results = store_cv_results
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

    def _labels(self, samples: Samples) -> Any:
        return samples.y if self._is_multilabel else samples.classes[samples.y]

    def _plain_model(self) -> RidgeClassifier:
        model = RidgeClassifier(fit_intercept=self.fit_intercept)
        model.classes_, model._is_multilabel = self.classes_, self._is_multilabel
        return model

    def _score_left_out(self, samples: Samples, predictions: Floats, **metadata: Any) -> Any:
        """As in scikit-learn, the scorer sees the classes' positions for labels."""
        model = GivenScores(np.arange(len(samples.classes)), self._is_multilabel)
        return self._scorer()(model, predictions, samples.y, **metadata)

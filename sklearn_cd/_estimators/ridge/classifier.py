"""Classification by ridge regression on targets of 1 and -1."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn import linear_model
from sklearn.utils import Tags

from sklearn_cd._estimators.attributes import PlainAttribute
from sklearn_cd._estimators.linear.base import as_sparse
from sklearn_cd._estimators.linear.classifier import LinearClassifier
from sklearn_cd._estimators.linear.ridge import Ridge, check_alphas, ridge_strengths
from sklearn_cd._estimators.parameters import Constraint
from sklearn_cd._estimators.ridge.docstrings import with_ridge_docs
from sklearn_cd._estimators.run import Run
from sklearn_cd._inputs.checks import check_weights, class_weights
from sklearn_cd._models.family import Model
from sklearn_cd._models.predictor import RowFunction
from sklearn_cd._models.samples import Samples
from sklearn_cd._models.signs import Signs
from sklearn_cd._models.spec import Strengths
from sklearn_cd._typing import Bool, Data, Float, Int


class SignClassifier(LinearClassifier):
    """What `RidgeClassifier` and its cross-validated form share."""

    #: Whether y was an indicator matrix, and a sparse one. Predictions take the same form.
    _is_multilabel = _has_sparse_labels = False
    classes_: Any = PlainAttribute()

    def _family(self) -> Signs:
        return Signs(self.class_weight, is_centred=self._intercept().is_free)

    def _objective_scale(self, total_weight: float) -> float:
        return 2.0

    def _samples(self, X: Any, y: Data, sample_weight: Data, offset: Data = None) -> Samples:
        samples = super()._samples(X, y, sample_weight, offset)
        self._is_multilabel, self._has_sparse_labels = samples.y.ndim == 2, sparse.issparse(y)
        return samples

    def _check_data(self, X: Data, y: Data, sample_weight: Data, offset: Data = None) -> Samples:
        """scikit-learn's ridge models balance the classes' sizes, whatever the sample weights."""
        samples = super()._check_data(X, y, sample_weight, offset)
        if self.class_weight != "balanced" or sample_weight is None or self._is_multilabel:
            return samples
        factors = class_weights("balanced", samples.classes, np.bincount(samples.y))
        weights = check_weights(sample_weight, len(samples.y)) * factors[samples.y]
        return replace(samples, weights=weights, class_weights=factors)

    def _format_model(self, samples: Samples, model: Model) -> tuple[Any, Any]:
        coef, intercept = model
        return coef[0] if len(coef) == 1 else coef, intercept if self.fit_intercept else 0.0

    def _format_n_iter(self, counts: list[int]) -> Any:
        return np.array(counts, np.int32)

    def _response(self) -> RowFunction:
        if self._is_multilabel:
            return partial(_indicators, self._has_sparse_labels)
        return super()._response()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_label = True
        return tags


def _indicators(is_sparse: bool, scores: NDArray[Any]) -> NDArray[Any]:
    labels = (scores > 0).astype(int)
    return as_sparse(labels) if is_sparse else labels


@with_ridge_docs
class RidgeClassifier(SignClassifier, linear_model.RidgeClassifier):
    """A classifier that fits :class:`Ridge` to targets of 1 for a class and -1 for the rest.

    y may also be an indicator matrix, with several labels for each sample.

    Parameters
    ----------
    alpha : float or array-like of shape (n_classes,), default=1.0
        The strength of the penalty, for all classes or for each.
    $fit_intercept
    $copy_X
    $max_iter
    $tol
    $ridge_class_weight
    $solver
    $positive
    $random_state
    $penalty_weights
    $bounds
    $solver_parameters
    $warm_start
    $verbose

    Attributes
    ----------
    $ridge_classifier_attributes
    n_iter_ : ndarray of shape (1,) or (n_classes,)
        The epochs or outer steps taken.
    $certificate_attributes
    $input_attributes

    Examples
    --------
    >>> from sklearn_cd import RidgeClassifier
    >>> RidgeClassifier(alpha=2.0).fit([[-1.0], [1.0]], ["no", "yes"]).coef_
    array([0.5])
    """

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **SignClassifier._constraints,
        **Ridge._constraints,
    }
    _solver_aliases = Ridge._solver_aliases

    def __init__(
        self,
        alpha: Any = 1.0,
        *,
        fit_intercept: Bool = True,
        copy_X: Bool = True,
        max_iter: Int | None = None,
        tol: Float = 1e-4,
        class_weight: Any = None,
        solver: str = "auto",
        positive: Bool = False,
        random_state: Any = None,
        penalty_weights: Data = None,
        bounds: Any = None,
        inner_solver: str | None = None,
        n_partitions: Int = 8,
        partitioner: Any = "kmeans",
        batch_size: Int | None = None,
        solver_options: dict[str, Any] | None = None,
        warm_start: Bool = False,
        verbose: Int = 0,
    ) -> None:
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.copy_X = copy_X
        self.max_iter = max_iter
        self.tol = tol
        self.class_weight = class_weight
        self.solver = solver
        self.positive = positive
        self.random_state = random_state
        self.penalty_weights = penalty_weights
        self.bounds = bounds
        self.inner_solver = inner_solver
        self.n_partitions = n_partitions
        self.partitioner = partitioner
        self.batch_size = batch_size
        self.solver_options = solver_options
        self.warm_start = warm_start
        self.verbose = verbose

    def _samples(self, X: Any, y: Data, sample_weight: Data, offset: Data = None) -> Samples:
        samples = super()._samples(X, y, sample_weight, offset)
        check_alphas(self.alpha, self._family().n_outputs(samples))
        return samples

    def _strengths(self) -> Strengths:
        return ridge_strengths(self.alpha)

    def _fit_dask(self, run: Run, *data: Data) -> None:
        if self.class_weight == "balanced" and data[2] is not None:
            raise ValueError(
                "On Dask, RidgeClassifier takes class_weight='balanced' or sample_weight, but not "
                "both. Give class_weight as a dict."
            )
        super()._fit_dask(run, *data)

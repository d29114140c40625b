"""What the least-squares models share."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags

from sklearn_cd._distributed import lazy_on_dask, scored_on_dask
from sklearn_cd._estimators.inputs import check_targets, check_weights
from sklearn_cd._estimators.linear.base import LinearModel, Model
from sklearn_cd._estimators.linear.samples import Samples
from sklearn_cd._estimators.parameters import BOOLEAN, NONE, Constraint, either, integer
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.losses import Loss, SquaredLoss
from sklearn_cd._typing import Data, Floats


class LinearRegressor(LinearModel, RegressorMixin, BaseEstimator):
    """Half the squared loss, on each target less its mean."""

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **LinearModel._constraints,
        "max_iter": either(integer(1), NONE),
        "copy_X": BOOLEAN,
        "positive": BOOLEAN,
    }

    @lazy_on_dask
    def predict(self, X: Data) -> NDArray[Any]:
        """Predict the targets.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples.

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_targets)
            The predictions.
        """
        return self._scores(X)

    score = scored_on_dask(RegressorMixin.score)

    def _samples(self, X: Any, y: Data, sample_weight: Data) -> Samples:
        return Samples(X, check_targets(y, X.shape[0]), check_weights(sample_weight, X.shape[0]))

    def _n_outputs(self, samples: Samples) -> int:
        return len(samples.targets)

    def _offsets(self, samples: Samples) -> Floats:
        return samples.target_means if self.fit_intercept else np.zeros(len(samples.targets))

    def _losses(self, samples: Samples) -> list[Loss]:
        pairs = zip(samples.targets, self._offsets(samples), strict=True)
        return [SquaredLoss(target - offset, samples.weights) for target, offset in pairs]

    def _model(
        self, samples: Samples, problems: Sequence[LinearProblem], solutions: Sequence[Floats]
    ) -> Model:
        coef, intercept = super()._model(samples, problems, solutions)
        return coef, intercept + self._offsets(samples)

    def _solutions(
        self, samples: Samples, problems: Sequence[LinearProblem], model: Model
    ) -> list[Floats]:
        return super()._solutions(samples, problems, (model[0], model[1] - self._offsets(samples)))

    def _format_model(self, samples: Samples, model: Model) -> tuple[Any, Any]:
        coef, intercept = model
        coef = coef[0] if len(coef) == 1 else coef
        if not self.fit_intercept:
            return coef, 0.0
        return coef, intercept[0] if samples.y.ndim == 1 else intercept

    def _format_n_iter(self, counts: list[int]) -> Any:
        return counts[0] if len(counts) == 1 else counts

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

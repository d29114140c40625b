"""Stand-ins for a model, by which a scorer can judge predictions that are already made."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin

from sklearn_cd._typing import Floats


class GivenPredictions(RegressorMixin, BaseEstimator):
    def predict(self, predictions: Floats) -> Floats:
        return predictions

    decision_function = predict


class GivenScores(ClassifierMixin, BaseEstimator):
    def __init__(self, classes: NDArray[Any], is_multilabel: bool) -> None:
        self.classes = self.classes_ = classes
        self.is_multilabel = is_multilabel

    def decision_function(self, scores: Floats) -> Floats:
        return scores[:, 0] if scores.shape[1] == 1 else scores

    def predict(self, scores: Floats) -> NDArray[Any]:
        if self.is_multilabel:
            return (scores > 0).astype(int)
        if scores.shape[1] == 1:
            return np.where(scores[:, 0] > 0, len(self.classes) - 1, 0)
        return scores.argmax(axis=1)

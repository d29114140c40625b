"""The single coefficients that a Newton model moves.

With many classes, a feature that is in the model is so for only a few of them.
"""

import numpy as np

from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._problems.penalties.ranking import GROWTH, lowest, near_blocks
from sklearn_cd._typing import Floats, Indices

#: With several classes, this many may move for each feature, however few are in the model.
PER_FEATURE = 1.5


class ActiveCoefficients:
    def __init__(self, problem: LinearProblem, point: LossEvaluation) -> None:
        penalty, width = problem.penalty.unblocked(), problem.loss.width
        numbers = np.arange(penalty.n_rows, dtype=np.intp)
        if width > 1:
            numbers = _nearest(penalty, point, problem.norms)
        #: Their places among the flattened coefficients, in increasing order.
        self.numbers = numbers
        self.features, self.penalty = numbers // width, penalty.take(numbers)
        self.x, self.gradient = point.coef.ravel()[numbers], point.gradient.ravel()[numbers]
        #: The most pairs that their columns can have in all.
        self.most_pairs = problem.design.n_entries * len(numbers) / len(point.coef)
        self._start = point.coef

    def coef(self, x: Floats) -> Floats:
        """Return all the coefficients, with these at x."""
        coef = self._start.copy()
        coef.flat[self.numbers] = x
        return coef


def _nearest(penalty: Penalty, point: LossEvaluation, norms: Floats) -> Indices:
    norms = np.repeat(norms, point.loss.width)
    near, distances = near_blocks(penalty, point.coef, point.gradient, norms)
    distances[penalty.l1[near] == 0] = -np.inf
    size = int(max(GROWTH * np.count_nonzero(distances == -np.inf), PER_FEATURE * len(point.coef)))
    return near[lowest(distances, size)] if len(near) else np.arange(1, dtype=np.intp)

"""Approaches a weak L1 term through stronger ones, a Newton step at a time.

Where the classes nearly separate, a Newton step can only cut the gradient by a factor of about e.
Aimed straight at a much weaker penalty, it lets in thousands of features that must leave again.
"""

from dataclasses import replace

import numpy as np

from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._solvers.route import record

#: A step aims at a penalty this many times weaker than the one that its start suits.
STRIDE, LEAST_STRIDE = 4, 1.25
#: Under the first of these factors a direct approach is as fast. Over the second, the L1 term is
#: as good as none.
MIN_FIRST_LEVEL, MAX_LEVEL = 30, 1e12
#: From an empty model, the first penalty is set by the gradient of this rank.
FIRST_RANK = 100


class Continuation:
    def __init__(self, problem: LinearProblem) -> None:
        penalty, design = problem.penalty, problem.design
        is_plain = penalty.is_elastic_net and penalty.lower is None and penalty.l1.any()
        # Tall dense data seldom separates, and its steps are dear.
        is_at_risk = not problem.is_quadratic and design.has_cheap_columns
        self._penalty = penalty
        #: The factor on the L1 term in the current step.
        self.level = np.inf if is_plain and is_at_risk else 1.0

    def advance(self, point: LossEvaluation) -> None:
        """Set the level for a step from `point`. It falls at every step, until it is 1."""
        if self.level == 1:
            return
        level = min(self._suited_level(point) / STRIDE, self.level / LEAST_STRIDE)
        least = MIN_FIRST_LEVEL if self.level == np.inf else 1
        self.level = level if least < level < MAX_LEVEL else 1.0
        if self.level > 1:
            record("continuation")

    def staged(self, problem: LinearProblem) -> LinearProblem:
        """Return the problem, or a part of it, at the current level."""
        if self.level == 1:
            return problem
        penalty = problem.penalty
        return replace(problem, penalty=penalty.rescaled(self.level, penalty.l2))

    def _suited_level(self, point: LossEvaluation) -> float:
        """At the optimum for a level, it is the ratio of gradient to L1 term in all the model."""
        l1, l2 = self._penalty.l1, self._penalty.l2
        rows, classes = np.divmod(np.flatnonzero(point.coef != 0), point.loss.width)
        rows, classes = rows[l1[rows] > 0], classes[l1[rows] > 0]
        if len(rows) > point.loss.width:  # more than a penalised intercept
            slopes = point.gradient[rows, classes] + l2[rows] * point.coef[rows, classes]
            return float(np.median(np.abs(slopes) / l1[rows]))
        ratios = (np.abs(point.gradient) / np.where(l1 > 0, l1, np.inf)[:, None]).ravel()
        rank = min(FIRST_RANK, len(ratios))
        return float(np.partition(ratios, -rank)[-rank])

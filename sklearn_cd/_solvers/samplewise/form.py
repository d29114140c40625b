"""Certifies the point that SVRG or SPDC has reached."""

import numpy as np

from sklearn_cd._problems.base import Certificate
from sklearn_cd._problems.formulations.dual import SampleFormulation, certify_pair
from sklearn_cd._problems.linear.certificate import certify
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._solvers.samplewise.base import Samplewise
from sklearn_cd._solvers.samplewise.spdc import Spdc

#: Scores this large come only from divergence, and their squares would soon overflow.
LARGEST_SCORE = 1e145


class SamplewiseFormulation(SampleFormulation):
    def __init__(self, problem: LinearProblem, scheme: Samplewise) -> None:
        super().__init__(problem)
        self.scheme, self.coordinates = scheme, scheme.problem

    def certify(self) -> Certificate:
        coef = self.scheme.iterate.current()
        if isinstance(self.scheme, Spdc):
            return certify_pair(self.problem, coef, self.scheme.dual())
        if not np.abs(coef).max() <= LARGEST_SCORE / max(self.problem.norms.max(), 1):
            return Certificate(coef, objective=np.inf, gap=np.inf, scale=1.0, rounding=0.0)
        return certify(self.problem, self.problem.expand(coef))

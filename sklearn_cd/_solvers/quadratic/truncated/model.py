"""A Newton model in single coefficients, on the samples and classes whose curvature counts."""

from typing import NamedTuple

import numpy as np

from sklearn_cd._kernels.vectors import inner
from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.oracles.factored import FactoredOracle
from sklearn_cd._solvers.quadratic.models import Model
from sklearn_cd._solvers.quadratic.truncated.coefficients import ActiveCoefficients
from sklearn_cd._solvers.quadratic.truncated.curvature import capped_pairs
from sklearn_cd._typing import Floats, Indices

USUAL_DAMPING, MAX_DAMPING = 0.1, 1e3
#: The factors on the damping after a full step, and after a shortened one.
RELAX, TIGHTEN = 1 / 8, 4
#: A step that promises more than this share of the objective is taken with full caution.
LONG_STEP = 1 / 30
#: The relative rounding error of a sum of squares.
ROUNDING = 1e-14
#: The limits on the share of the curvature that is left out.
MOST_LIGHT, LEAST_LIGHT = 0.02, 1e-4


def suits_truncation(problem: LinearProblem) -> bool:
    """With one score and dense X, the columns are as fast, and are centred as well."""
    if not problem.penalty.is_elastic_net or problem.is_quadratic:
        return False
    design, loss = problem.design, problem.loss
    if loss.width > 1:
        return loss.is_log_loss and design.is_local
    return design.is_sparse and design.has_cheap_columns


class Trust(NamedTuple):
    """How a model departs from Newton's. It does so less as the steps get shorter."""

    #: The share of the objective that the last step promised to gain.
    promise: float = 1.0
    #: Damping alone keeps a coefficient from moving its samples' scores by more than 1 / this.
    damping: float = USUAL_DAMPING

    def after(self, promise: float, is_full_step: bool) -> "Trust":
        if not is_full_step:
            return Trust(promise, min(max(TIGHTEN * self.damping, USUAL_DAMPING / 10), MAX_DAMPING))
        return Trust(promise, max(RELAX * self.damping, min(promise, USUAL_DAMPING)))

    @property
    def caution(self) -> float:
        return min(self.promise / LONG_STEP, 1)

    @property
    def light_share(self) -> float:
        return min(max(0.1 * self.promise**0.5, LEAST_LIGHT), MOST_LIGHT)


class TruncatedHessianModel(Model):
    """A capped sample is treated like a constraint: a multiplier makes up for its lost weight."""

    name = "truncated-hessian"

    def __init__(
        self,
        problem: LinearProblem,
        point: LossEvaluation,
        active: ActiveCoefficients,
        trust: Trust,
    ) -> None:
        pairs, stiffness = capped_pairs(point, trust.caution, trust.light_share)
        self._active = active
        self._plus, self._minus, missing = pairs.factors(problem.design.columns, active.numbers)
        # Only a coefficient that has little other curvature gets what is missing. On all of them
        # it would be a brake along correlated columns.
        gained, lost = self._plus.square_norms(), self._minus.square_norms()
        held = np.maximum(gained - lost, 1e-300)
        missing *= missing / (missing + held)
        # The floor keeps the model bounded below where the loss is locally flat.
        lack = ROUNDING * problem.squares[active.features] - held
        self._diagonal = np.maximum(missing + trust.damping * _units(problem, active), lack)
        self.coordinates = self._at_start(gained, lost)
        self.sweep_cost = 2 * (self._plus.n_entries + self._minus.n_entries + len(active.x))
        # For each row of B and then of R.
        self._stiffness = np.append(stiffness[pairs.rows], stiffness[: self._minus.length])
        self._capped = np.flatnonzero(self._stiffness > 1)
        self._multipliers = np.zeros(len(self._capped))

    def _at_start(self, gained: Floats, lost: Floats) -> FactoredOracle:
        """`gained` and `lost` are the squared lengths of the columns of B and R."""
        active, hessian = self._active, (self._plus, self._minus, self._diagonal)
        lipschitz = np.maximum(gained - lost, ROUNDING * gained) + self._diagonal
        return FactoredOracle(*hessian, active.gradient, active.x, active.penalty, lipschitz)

    def coef(self) -> Floats:
        return self._active.coef(np.asarray(self.coordinates.x))

    def members(self) -> Indices:
        return self._active.features

    def has_fallen(self) -> bool:
        x, image = np.asarray(self.coordinates.x), np.asarray(self.coordinates.image)
        gained, lost, slopes = np.split(image, [self._plus.length, len(self._stiffness)])
        start, value = self._active.x, self._active.penalty.value
        linear = inner(x - start, self._active.gradient + slopes)
        smooth = 0.5 * (linear + inner(gained, gained) - inner(lost, lost))
        return smooth + value(x) <= (1 + ROUNDING) * value(start)

    def update_multipliers(self, last_image: Floats) -> float:
        image, capped = np.asarray(self.coordinates.image), self._capped
        shift = (1 - 1 / self._stiffness[capped]) * (image[capped] - self._multipliers)
        self._multipliers = image[capped]
        image[capped] += shift
        last_image[capped] += shift
        np.asarray(self.coordinates.origin)[capped] += shift
        return abs(inner(np.where(capped < self._plus.length, shift, -shift), shift))

    def uncap(self) -> bool:
        if not len(self._capped):
            return False
        x, factors = np.asarray(self.coordinates.x), (self._plus, self._minus)
        all_roots = np.split(np.sqrt(self._stiffness), [self._plus.length])
        for factor, roots in zip(factors, all_roots, strict=True):
            factor.values[:] *= roots.take(factor.indices)
        self._capped, self._multipliers = self._capped[:0], self._multipliers[:0]
        self.coordinates = self._at_start(self._plus.square_norms(), self._minus.square_norms())
        self.coordinates.reset(x)
        return True


def _units(problem: LinearProblem, active: ActiveCoefficients) -> Floats:
    """Return the curvature under which each coefficient's usual force moves a score by about 1."""
    forces = 0.5 * (active.penalty.l1 + np.abs(active.gradient))
    return forces * problem.typical_entries()[active.features]

"""A linear model as plain data: from checked samples to problems, and from solutions back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sklearn_cd._inputs.checks import check_finite, feature_matrix, require_targets
from sklearn_cd._inputs.dask import refuse_shuffled_beside
from sklearn_cd._matrix.build import Built, Centring, build_design
from sklearn_cd._matrix.zeros import SPARSE_SHARE, SWEPT_SPARSE_SHARE, without_zeros
from sklearn_cd._models.family import Family, Model
from sklearn_cd._models.penalties import PenaltySpec
from sklearn_cd._models.samples import Samples
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.linear.targets import TargetProblems
from sklearn_cd._problems.losses import Loss
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._typing import Bool, Data, Float, Floats

SMALLEST_NORMAL = np.finfo(np.float64).smallest_normal

#: The factors on |w|_1 and |w|^2 / 2. An array has one for each target.
Strengths = tuple[float | Floats, float | Floats]


class Intercept(NamedTuple):
    #: The value of its column.
    constant: float
    #: The factor on its penalty, or None if there is no intercept.
    factor: float | None

    @property
    def is_free(self) -> bool:
        return self.factor == 0


FREE_INTERCEPT, NO_INTERCEPT = Intercept(1.0, 0.0), Intercept(0.0, None)


def logistic_intercept(fit_intercept: Bool, solver: str, scaling: Float) -> Intercept:
    """`solver="liblinear"` names a model whose intercept is penalised."""
    if not fit_intercept:
        return NO_INTERCEPT
    return Intercept(float(scaling), 1.0) if solver == "liblinear" else FREE_INTERCEPT


@dataclass(frozen=True)
class ModelSpec:
    """Each problem is a weighted sum of losses plus a penalty; all share one design.

    The penalty's strength is left open, so that one spec serves a whole path.
    """

    #: What error messages call the model.
    name: str
    family: Family
    penalty: PenaltySpec
    intercept: Intercept
    #: Whether the strengths are set against the mean loss, rather than the sum. A common factor on
    #: the weights then leaves the objective as it is.
    averages_loss: bool = False

    def checked(self, X: Data, y: Data, sample_weight: Data) -> Samples:
        """Return the usable samples of the user's data, where there is no estimator to check it."""
        require_targets(self.name, y)
        refuse_shuffled_beside(X, y=y, sample_weight=sample_weight)
        samples = self.family.samples(feature_matrix(X, self.name), y, sample_weight)
        self.check_light_rows(samples)
        return self.usable(samples)

    def check_light_rows(self, samples: Samples) -> None:
        """Building the design checks only the rows that `usable` keeps."""
        if samples.has_light_weights:
            check_finite(self.name, samples.X)

    def usable(self, samples: Samples) -> Samples:
        """Return the rows that count in a fit or a score, with weights that a loss can take."""
        samples = samples.with_usable_weights(self.averages_loss).with_positive_weights()
        if samples.weights.min() < SMALLEST_NORMAL:
            raise ValueError(
                f"The weights are too small: the largest is {samples.weights.max():g}, and some "
                "that count are subnormal numbers. Rescale the weights, and the penalty with them."
            )
        return samples

    def design(self, samples: Samples, is_auto: bool, sparse_share: float = SPARSE_SHARE) -> Built:
        X, centring = samples.X, Centring.NONE
        if (order := self.penalty.order(X.shape[1])) is not None:
            is_row_major = isinstance(X, np.ndarray) and X.flags.c_contiguous
            X = X.take(order, axis=1) if is_row_major else X[:, order]
        if is_auto:
            X = without_zeros(X, sparse_share)
        if self.intercept.is_free:
            centring = Centring.FOR_ACCURACY if is_auto else Centring.FOR_SPEED
        return build_design(X, samples.weights, self.intercept.constant, centring)

    def terms(self, samples: Samples, strengths: Strengths) -> list[tuple[Loss, Penalty]]:
        """Return the loss and the penalty of each problem. Equal penalties are one object."""
        factor = samples.total_weight if self.averages_loss else 1.0
        factor /= self.family.loss_unit(samples)
        penalties: dict[tuple[float, float], Penalty] = {}
        terms = []
        for index, loss in enumerate(self.family.losses(samples)):
            pair = factor * _entry(strengths[0], index), factor * _entry(strengths[1], index)
            if pair not in penalties:
                penalties[pair] = self._penalty(samples, *pair, loss)
            terms.append((loss, penalties[pair]))
        return terms

    def _penalty(self, samples: Samples, l1: float, l2: float, loss: Loss) -> Penalty:
        return self.penalty.build(samples.X.shape[1], l1, l2, loss.width, self.intercept.factor)

    def problems(
        self, samples: Samples, strengths: Strengths, is_auto: bool
    ) -> Sequence[LinearProblem]:
        if not self.intercept.factor and (targets := self.family.squared_targets(samples)):
            built = self.design(samples, is_auto)
            return self._target_problems(samples, strengths, built, *targets)
        share = SWEPT_SPARSE_SHARE if np.any(strengths[0]) else SPARSE_SHARE
        design, squares = self.design(samples, is_auto, share)
        cache: dict[str, Any] = {}
        return [
            LinearProblem(design, loss, penalty, squares, cache)
            if loss.weights is samples.weights
            else LinearProblem(design, loss, penalty, design.moments(loss.weights)[1])
            for loss, penalty in self.terms(samples, strengths)
        ]

    def _target_problems(
        self, samples: Samples, strengths: Strengths, built: Built, Y: NDArray[Any], centres: Floats
    ) -> TargetProblems:
        pairs = np.empty((len(centres), 2))
        pairs[:, 0], pairs[:, 1] = strengths
        with np.errstate(over="ignore"):  # a penalty caps its strengths
            pairs *= samples.total_weight if self.averages_loss else 1.0

        def penalty(l1: float, l2: float) -> Penalty:
            return self.penalty.build(built.design.n_features, l1, l2, 1, self.intercept.factor)

        return TargetProblems(built, samples.weights, Y, centres, pairs, penalty)

    def unit_problem(self, samples: Samples, is_auto: bool) -> LinearProblem:
        """Return the one problem of a path, with both parts of its penalty at strength 1."""
        design, squares = self.design(samples, is_auto)
        (loss,) = self.family.losses(samples)
        return LinearProblem(design, loss, self._penalty(samples, 1, 1, loss), squares)

    def model(
        self, samples: Samples, problems: Sequence[LinearProblem], solutions: Sequence[Floats]
    ) -> Model:
        """Return the model on the user's X and y."""
        solutions = self.family.canonical(samples, problems, solutions)
        joined = solutions[0] if len(solutions) == 1 else np.concatenate(solutions, axis=1)
        slopes, intercept = problems[0].design.split(joined)
        if (order := self.penalty.order(len(slopes))) is not None:
            slopes = slopes[np.argsort(order)]
        return self.family.to_model(samples, (np.array(slopes.T, order="C"), intercept))

    def solutions(
        self, samples: Samples, problems: Sequence[LinearProblem], model: Model
    ) -> list[Floats]:
        """Undo `model`."""
        coef, intercept = self.family.from_model(samples, model)
        if (order := self.penalty.order(coef.shape[1])) is not None:
            coef = coef[:, order]
        joined = problems[0].design.join(coef.T, intercept)
        return [np.ascontiguousarray(part) for part in np.hsplit(joined, len(problems))]


def _entry(strength: float | Floats, index: int) -> float:
    return float(strength[index] if isinstance(strength, np.ndarray) else strength)

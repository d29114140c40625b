"""Least squares on several targets at once. Here every matrix has a row for each target."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sklearn_cd._matrix.build import Built
from sklearn_cd._matrix.cross import cross_product
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.losses import SquaredLoss
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._runtime.caching import cached_property
from sklearn_cd._typing import Floats, Indices

#: Up to this many targets, a product with X waits on memory and gains nothing from BLAS.
FEW_TARGETS = 8


class Correlations(NamedTuple):
    """Weighted sums over the samples, of each target times the features, 1 and itself."""

    with_features: NDArray[Any]
    sums: Floats
    squares: Floats


class TargetProblems(Sequence[LinearProblem]):
    """The problem of each column of `Y` less its offset, which is made only if it is asked for.

    `strengths` has a row for each: the two arguments of `penalty`. Any intercept must be free, and
    the offsets then the weighted means.
    """

    def __init__(
        self,
        built: Built,
        weights: Floats,
        Y: NDArray[Any],
        offsets: Floats,
        strengths: Floats,
        penalty: Callable[[float, float], Penalty],
    ) -> None:
        self.design, self.squares = built
        self.weights, self.Y, self.offsets, self.strengths = weights, Y, offsets, strengths
        self.penalty = penalty
        self._cache: dict[str, Any] = {}
        self._first: LinearProblem = self._problem(0)

    def with_l2(self, l2: float | Floats) -> "TargetProblems":
        """Return the problems under other L2 terms. A Gram matrix that is formed is kept."""
        strengths = self.strengths.copy()
        strengths[:, 1] = l2
        built = Built(self.design, self.squares)
        other = TargetProblems(built, self.weights, self.Y, self.offsets, strengths, self.penalty)
        if "hessian" in self._cache:
            other._cache["hessian"] = self._cache["hessian"]
        return other

    def __len__(self) -> int:
        return self.Y.shape[1]

    def __getitem__(self, index: Any) -> Any:
        return self._problem(index) if index else self._first

    def _problem(self, index: int) -> LinearProblem:
        target = np.subtract(self.Y[:, index], self.offsets[index], dtype=np.float64)
        is_as_first = index and (self.strengths[index] == self.strengths[0]).all()
        penalty = (
            self._first.penalty if is_as_first else self.penalty(*self.strengths[index].tolist())
        )
        loss = SquaredLoss(target, self.weights)
        return LinearProblem(self.design, loss, penalty, self.squares, self._cache)

    @cached_property
    def total_weight(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def l2_factors(self) -> Floats | None:
        """Each feature's L2 term at unit strength, if the penalties have nothing else."""
        if self.strengths[:, 0].any() or not (unit := self.penalty(0.0, 1.0)).is_smooth():
            return None
        return unit.l2[: self.design.n_features]

    def by_strength(self, outputs: Indices) -> Indices:
        """Return the outputs in the order of their L2 terms."""
        return outputs[np.argsort(self.strengths[outputs, 1], kind="stable")]

    def values(self, outputs: Indices) -> Floats:
        """Return these targets less their offsets, as columns. The caller must not change them."""
        if len(self) == 1:
            return self._first.loss.targets[:, None]  # type: ignore[attr-defined]
        return np.subtract(self.Y[:, _as_slice(outputs)], self.offsets[outputs], order="C")

    def correlations(self, outputs: Indices, dtype: Any = np.float64) -> Correlations:
        design = self.design
        if len(outputs) > FEW_TARGETS and not design.is_sparse:
            columns, offsets = _as_slice(outputs), self.offsets[outputs]
            return Correlations(
                *cross_product(design, self.weights, self.Y, columns, offsets, dtype)
            )
        values = self.values(outputs)
        weighted = values if self.is_unweighted else values * self.weights[:, None]
        products = design.rmatvec(weighted).T
        sums = products[:, -1] / design.constant if design.constant else weighted.sum(axis=0)
        squares = np.einsum("ik,ik->k", weighted, values)
        return Correlations(products[:, : design.n_features], sums, squares)

    @cached_property
    def is_unweighted(self) -> bool:
        return bool((self.weights == 1).all())

    def errors(self, outputs: Indices, coef: Floats) -> Floats:
        """Return the scores less the targets, as columns."""
        errors = self.design.matvec(np.ascontiguousarray(coef.T, np.float64))
        errors -= self.values(outputs)
        return errors

    def rounding_cost(self, coef: Floats, intercepts: NDArray[Any], objectives: Floats) -> Floats:
        """Bound the rise of each objective if the model on the raw X is rounded to float32.

        `coef` has a column for each target.
        """
        single, size, root = np.finfo(np.float32), self.design.n_features, self.total_weight**0.5
        norms = np.sqrt(self.squares[:size]) + root * np.abs(self.design.shift)
        sizes = norms @ np.abs(coef[:size]) + root * np.abs(intercepts.astype(np.float64))
        moves = float(single.eps) / 2 * sizes + float(single.tiny) * (norms.sum() + root)
        return moves * (np.sqrt(2 * objectives) + moves / 2) + 2 * float(single.eps) * objectives

    def gram(self, rough: bool = False) -> Floats:
        """Return the Hessian of the loss, which the caller must not change."""
        if rough:
            return self.design.gram(self.weights, rough=True)
        if "hessian" not in self._cache:  # where the problems look for it too
            self._cache["hessian"] = self.design.gram(self.weights)
        return self._cache["hessian"]


def _as_slice(outputs: Indices) -> Indices | slice:
    """Consecutive columns can be read without a copy."""
    return slice(outputs[0], outputs[-1] + 1) if (np.diff(outputs) == 1).all() else outputs

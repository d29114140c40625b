"""Least squares on its Gram matrix, with any intercept eliminated."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sklearn_cd._problems.linear.certificate import GRADIENT_ROUNDING
from sklearn_cd._problems.linear.targets import TargetProblems
from sklearn_cd._solvers.outputs.base import in_batches, row_dots
from sklearn_cd._typing import Floats, Indices


class Sides(NamedTuple):
    """For each target, the loss is null - rhs @ w + w @ gram @ w / 2."""

    rhs: NDArray[Any]
    null: Floats
    #: The weighted mean that is left in the target, if there is an intercept.
    means: Floats


class Reduction:
    """With `rough`, the products are taken in single precision."""

    def __init__(self, targets: TargetProblems, rough: bool = False) -> None:
        self.targets, self.dtype = targets, np.float32 if rough else np.float64
        design, size = targets.design, targets.design.n_features
        gram = targets.gram(rough)
        #: The rounding error of a sum over the samples is proportional to these.
        self.norms = np.where(targets.squares > 0, targets[0].norms, 0.0)[:size]
        self.gram, self.means = gram, np.zeros(size)
        if design.constant:
            self.means = gram[-1, :size] * (design.constant / gram[-1, -1])
            self.gram = np.multiply.outer(-targets.total_weight * self.means, self.means)
            self.gram += gram[:size, :size]

    def sides(self, outputs: Indices) -> Sides:
        targets, design = self.targets, self.targets.design
        # Only a sparse product needs a copy of the targets.
        parts = in_batches(outputs, design.n_rows) if design.is_sparse else [outputs]
        found = [targets.correlations(part, self.dtype) for part in parts]
        rhs, sums, squares = (
            found[0] if len(found) == 1 else map(np.concatenate, zip(*found, strict=True))
        )
        means = sums / targets.total_weight if design.constant else np.zeros(len(outputs))
        rhs -= np.multiply.outer(sums.astype(rhs.dtype), self.means.astype(rhs.dtype))
        rhs[:, self.norms == 0] = 0
        return Sides(rhs, (squares - sums * means) / 2, means)

    def solutions(self, slopes: NDArray[Any], sides: Sides) -> NDArray[Any]:
        """Return the slopes, each row followed by its best intercept."""
        if not (constant := self.targets.design.constant):
            return slopes
        intercepts = (sides.means - slopes @ self.means.astype(slopes.dtype)) / constant
        return np.concatenate([slopes, intercepts[:, None]], axis=1, dtype=slopes.dtype)

    def noise(self, slopes: Floats, sides: Sides) -> Floats:
        """Return the rounding error of each gradient, for each unit of a feature's norm."""
        return GRADIENT_ROUNDING * (np.sqrt(2 * sides.null) + np.abs(slopes) @ self.norms)

    def loss(self, slopes: Floats, gradient: Floats, sides: Sides) -> tuple[Floats, Floats]:
        """Return the values, and the rounding error that cancellation leaves in them."""
        value = sides.null + row_dots(slopes, gradient - sides.rhs) / 2
        return np.maximum(value, 0), self.value_error(slopes, sides, GRADIENT_ROUNDING)

    def value_error(self, slopes: NDArray[Any], sides: Sides, rounding: float) -> Floats:
        """The errors of different entries have unrelated signs, so their squares add."""
        terms = np.square(slopes) @ np.square(self.norms).astype(slopes.dtype)
        return rounding * (2 * sides.null + terms)

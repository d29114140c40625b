"""The first pass over X: its checks, its size, and the moments that give all chunks one shift."""

from typing import NamedTuple

import numpy as np
from dask.sizeof import sizeof

from sklearn_cd._matrix.build import LARGE_DENSE_OFFSET, LARGE_SPARSE_OFFSET, Centring, build_design
from sklearn_cd._models.samples import Samples
from sklearn_cd._typing import Floats


class Survey(NamedTuple):
    total_weight: float
    means: Floats
    #: The weighted sum of squares of each column about its mean.
    spreads: Floats
    n_rows: int
    n_entries: int
    n_bytes: int
    gram_cost: float
    is_sparse: bool
    #: Whether the blocks are dense arrays that need no conversion.
    is_plain: bool

    @classmethod
    def of(cls, samples: Samples, is_as_given: bool) -> "Survey":
        design, spreads = build_design(samples.X, samples.weights, 0.0, Centring.FOR_ACCURACY)
        means, total = design.shift, samples.total_weight
        if design.is_sparse:  # only its columns with large offsets are centred
            sums = design.moments(samples.weights)[0]
            means, spreads = means + sums / total, np.maximum(spreads - sums * (sums / total), 0)
        sizes = design.n_rows, design.n_entries, sizeof(samples), design.gram_cost()
        return cls(
            total, means, spreads, *sizes, design.is_sparse, is_as_given and not design.is_sparse
        )

    def merged(self, other: "Survey") -> "Survey":
        """Chan, Golub and LeVeque's update: it loses no digits, and keeps a constant exact."""
        total = self.total_weight + other.total_weight
        share, apart = other.total_weight / total, other.means - self.means
        return Survey(
            total,
            self.means + share * apart,
            self.spreads + other.spreads + self.total_weight * share * apart**2,
            self.n_rows + other.n_rows,
            self.n_entries + other.n_entries,
            self.n_bytes + other.n_bytes,
            self.gram_cost + other.gram_cost,
            self.is_sparse or other.is_sparse,
            self.is_plain and other.is_plain,
        )

    def shift(self, is_centred: bool) -> tuple[Floats, bool]:
        """Return the shift, and whether it is so large that it must come before any product."""
        if not is_centred:
            return np.zeros_like(self.means), False
        ratio = LARGE_SPARSE_OFFSET if self.is_sparse else LARGE_DENSE_OFFSET
        is_large = np.abs(self.means) > np.sqrt(ratio * self.spreads / self.total_weight)
        return self.means * is_large if self.is_sparse else self.means, bool(is_large.any())

    def squares(self, shift: Floats, constant: float) -> Floats:
        """Return weights @ A**2."""
        squares = self.spreads + self.total_weight * (self.means - shift) ** 2
        return np.append(squares, constant**2 * self.total_weight) if constant else squares

"""The design matrix, as everything above this package sees it."""

from abc import ABC, abstractmethod
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from sklearn_cd._kernels import passes
from sklearn_cd._kernels.compensated import add_product
from sklearn_cd._kernels.lines import Lines
from sklearn_cd._matrix.quantized import QuantizedDesign
from sklearn_cd._runtime.caching import cached_property
from sklearn_cd._typing import Floats, Indices

#: Beyond this, a shift goes into the intercept in twice the precision.
LARGE_SHIFT = 1e3


class Storage(NamedTuple):
    """X as it is stored. The features of A are X[:, features] - shift."""

    lines: Lines
    by_rows: bool
    features: Indices
    shift: Floats


class Design(ABC):
    """The matrix A = [X - shift, constant], which is never formed.

    The last column carries the intercept, and is left out if `constant` is 0. To a solver it is
    a column like any other. `shift` centres the features where the intercept is free to absorb
    it. Operands and results are C-ordered float64 matrices with a column for each class.
    """

    #: The number of entries that a pass over A reads.
    n_entries: int
    is_sparse: bool
    #: Whether the rows are in this process. A design on Dask has no products, rows or columns.
    is_local = True

    def __init__(self, n_rows: int, shift: Floats, constant: float) -> None:
        self.n_rows = n_rows
        self.n_features = len(shift)
        self.n_columns = self.n_features + (constant != 0)
        self.shift = shift
        self.constant = constant

    @property
    def pass_cost(self) -> float:
        """The time of a product with a vector, in entries."""
        return self.n_entries

    @property
    def has_cheap_columns(self) -> bool:
        """Whether `columns` may be used freely: it would not copy a large, tall, dense X."""
        return self.is_sparse or self.n_rows < 4 * self.n_columns or self.n_entries < 1 << 20

    def matvec(self, coef: Floats) -> Floats:
        """Return A @ coef."""
        slopes = coef[: self.n_features]
        if slopes.any():
            scores = self._features_matvec(slopes)
        else:
            scores = np.zeros((self.n_rows, coef.shape[1]))
        if self.constant:
            scores += self.constant * coef[self.n_features]
        return scores

    def rmatvec(self, values: Floats) -> Floats:
        """Return A.T @ values."""
        totals = values.sum(axis=0) if values.shape[1] == 1 else np.einsum("ik->k", values)
        result = np.empty((self.n_columns, values.shape[1]))
        if self.n_features:
            result[: self.n_features] = self._features_rmatvec(values, totals)
        result[self.n_features :] = self.constant * totals
        return result

    def normal_product(self, weights: Floats, coef: Floats) -> Floats:
        """Return A.T @ (weights * (A @ coef)) for one column of coefficients."""
        rows = self.stored_rows()
        if rows is None:
            return self.rmatvec(weights[:, None] * self.matvec(coef))
        return self.from_stored(passes.normal_product(rows, weights, *self.to_stored(coef)))

    def stored_rows(self) -> Lines | None:
        """Return the rows of X as they are stored, if products with A may read them so."""
        return None

    def to_stored(self, coef: Floats) -> tuple[Floats, float]:
        """Return v and b such that A @ coef = stored_rows @ v + b, for one column."""
        slopes = coef[: self.n_features, 0]
        return slopes, self.constant * coef[self.n_features :].sum()

    def from_stored(self, sums: Floats) -> Floats:
        """Return A.T @ r, given r @ stored_rows followed by the sum of r."""
        return np.append(sums[:-1], self.constant * sums[-1])[: self.n_columns, None]

    def rounded(self, squares: Floats) -> QuantizedDesign | None:
        """Return a stand-in for A with faster products, good to about four digits, or None."""
        return None

    def quantized(self, squares: Floats) -> QuantizedDesign | None:
        """As `rounded`, for a caller to whom it pays at any size and precision."""
        return None

    def magnitudes(self, squares: Floats, total_weight: float) -> Floats:
        """Return, for each column, the norm to which a product's rounding error is proportional."""
        return np.sqrt(squares)

    def term_sizes(self, values: Floats) -> Floats:
        """Return, for each column, a bound on the sum of the sizes of `rmatvec`'s terms."""
        squares = np.einsum("ik,ik->i", values, values)
        return np.sqrt(self.n_rows) * self.magnitudes(self.moments(squares)[1], squares.sum())

    def filled_shares(self) -> Floats:
        """Return the share of each column's entries that are stored."""
        return np.ones(self.n_columns)

    def moments(self, weights: Floats) -> tuple[Floats, Floats]:
        """Return weights @ A and weights @ A**2."""
        result = np.empty((2, self.n_columns))
        result[:, : self.n_features] = self._features_moments(weights)
        if self.constant:
            result[:, -1] = weights.sum() * np.array([self.constant, self.constant**2])
        return result[0], result[1]

    def take_columns(self, columns: Indices) -> Self:
        """Return the design made of these columns, given in increasing order."""
        if len(columns) == self.n_columns:
            return self
        if len(columns) and columns[-1] == self.n_features:
            return self._take_features(columns[:-1], self.constant)
        return self._take_features(columns, 0.0)

    def without_intercept(self) -> Self:
        """Return the design of the features alone, on the same storage."""
        features = copy(self)
        features.constant, features.n_columns = 0.0, self.n_features
        for name in ("rows", "columns"):
            vars(features).pop(name, None)
        return features

    def split(self, coef: Floats) -> tuple[Floats, Floats]:
        """Return the slopes and the intercept that give the same scores on the raw X."""
        slopes = coef[: self.n_features]
        intercept = self.constant * coef[self.n_features :].sum(axis=0)
        return slopes, intercept - _shift_product(self.shift, slopes)

    def join(self, slopes: Floats, intercept: Floats) -> Floats:
        """Undo `split`."""
        if not self.constant:
            return np.array(slopes, np.float64, order="C")
        centred = intercept + np.einsum("j,jk->k", self.shift, slopes)
        return np.ascontiguousarray(np.vstack([slopes, centred / self.constant]), np.float64)

    @cached_property
    def rows(self) -> Lines:
        """The rows of A. The first use may copy X."""
        return self._rows()

    @cached_property
    def columns(self) -> Lines:
        """The columns of A. The first use may copy X."""
        return self._columns()

    def gram(self, weights: Floats, rough: bool = False) -> Floats:
        """Return A.T @ diag(weights) @ A, for weights >= 0. Rows of weight 0 cost nothing.

        If `rough`, single precision is enough.
        """
        if not self.n_features:
            return np.full((self.n_columns,) * 2, self.constant**2 * weights.sum())
        return self._features_gram(weights, rough)

    def leverages(self, squares: Floats) -> Floats:
        """Return each row's squared norm once the columns, of these squared norms, have norm 1.

        It is large for the rows that a sample cannot do without.
        """
        scales = 1 / np.where(squares > 0, squares, np.inf)
        features = self._scaled_square_norms(scales[: self.n_features])
        return features + self.constant**2 * scales[self.n_features :].sum()

    @abstractmethod
    def storage(self) -> Storage: ...

    @abstractmethod
    def row_gram(self, weights: Floats) -> Floats:
        """Return A @ diag(weights) @ A.T, for weights >= 0."""

    @abstractmethod
    def gram_cost(self, share: float = 1.0) -> float:
        """Return the time of `gram` on a share of the rows, counted in entries of a `matvec`."""

    @abstractmethod
    def row_gram_cost(self) -> float:
        """Return the time of `row_gram`, in the same unit."""

    @abstractmethod
    def _features_matvec(self, slopes: Floats) -> Floats: ...

    @abstractmethod
    def _features_rmatvec(self, values: Floats, totals: Floats) -> Floats: ...

    @abstractmethod
    def _features_gram(self, weights: Floats, rough: bool) -> Floats:
        """`gram`, where there is at least one feature."""

    @abstractmethod
    def _scaled_square_norms(self, scales: Floats) -> Floats: ...

    @abstractmethod
    def _features_moments(self, weights: Floats) -> Floats: ...

    @abstractmethod
    def _take_features(self, features: Indices, constant: float) -> Self: ...

    @abstractmethod
    def _rows(self) -> Lines: ...

    @abstractmethod
    def _columns(self) -> Lines: ...


def _shift_product(shift: Floats, slopes: Floats) -> Floats:
    """Return shift @ slopes, whose terms can be far larger than it, as on two timestamps."""
    if not np.abs(shift).max(initial=0) > LARGE_SHIFT:
        return np.einsum("j,jk->k", shift, slopes)
    sums = np.zeros((2, 1, slopes.shape[1]))
    add_product(Lines(shift[None], len(shift)), np.ascontiguousarray(slopes), sums, False)
    return sums[0, 0] + sums[1, 0]

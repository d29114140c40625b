"""A design on a sparse X, held by rows or by columns and transposed only when needed."""

from copy import copy
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sklearn_cd._kernels import compressed, passes
from sklearn_cd._kernels.lines import Lines
from sklearn_cd._kernels.storage import packed_indices
from sklearn_cd._matrix.design import Design, Storage
from sklearn_cd._typing import Floats, Indices

MAX_DIMENSION = np.iinfo(np.int32).max - 1


class SparseDesign(Design):
    """See `Design`. The stored lines already have `shift` taken off."""

    is_sparse = True

    def __init__(self, lines: Lines, by_rows: bool, shift: Floats, constant: float) -> None:
        super().__init__(lines.n_lines if by_rows else lines.length, shift, constant)
        self.n_entries = lines.n_entries + self.n_rows * (constant != 0)
        self._lines, self._is_given_by_rows = {by_rows: lines}, by_rows
        self._pair_counts: dict[bool, float] = {}

    def __copy__(self) -> Self:
        """The copy has the storage made so far. Any that it makes later is its own."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _lines=dict(self._lines))
        return twin

    def _stored(self, by_rows: bool) -> Lines:
        if by_rows not in self._lines:
            self._lines[by_rows] = compressed.transpose(self._lines[not by_rows])
        return self._lines[by_rows]

    def _features_matvec(self, slopes: Floats) -> Floats:
        if self._is_given_by_rows:
            return passes.dots(self._lines[True], slopes)
        return passes.combine(self._lines[False], slopes)

    def _features_rmatvec(self, values: Floats, totals: Floats) -> Floats:
        if self._is_given_by_rows:
            return passes.combine(self._lines[True], values)
        return passes.dots(self._lines[False], values)

    def _features_moments(self, weights: Floats) -> Floats:
        by_rows = False not in self._lines
        return passes.column_moments(
            self._lines[by_rows], by_rows, weights, np.zeros(self.n_features)
        )

    def storage(self) -> Storage:
        by_rows, count = self._is_given_by_rows, self.n_features
        return Storage(self._lines[by_rows], by_rows, np.arange(count), np.zeros(count))

    def stored_rows(self) -> Lines | None:
        return self._lines.get(True) if self.n_features else None

    def _scaled_square_norms(self, scales: Floats) -> Floats:
        return passes.square_dots(self._stored(by_rows=True), self.shift, scales)

    def _features_gram(self, weights: Floats, rough: bool) -> Floats:
        return compressed.gram(self.rows, weights)

    def gram_of(self, features: Indices, weights: Floats) -> Floats:
        """Return the rows and columns of `gram` that belong to these features."""
        return compressed.gram(self.rows, weights, features)

    def row_gram(self, weights: Floats) -> Floats:
        return compressed.gram(self._stored(by_rows=False), weights[: self.n_features]) + (
            self.constant**2 * weights[self.n_features :].sum()
        )

    def _counts(self, by_rows: bool) -> Indices:
        """Return the number of entries in each row, or in each column."""
        if by_rows in self._lines:
            return self._lines[by_rows].ends - self._lines[by_rows].starts
        return compressed.count_across(self._lines[not by_rows])

    def filled_shares(self) -> Floats:
        return np.append(self._counts(by_rows=False) / self.n_rows, 1.0)[: self.n_columns]

    def _pair_count(self, by_rows: bool) -> float:
        """Return the number of pairs of entries that share a row, or a column."""
        if by_rows not in self._pair_counts:
            self._pair_counts[by_rows] = np.square(self._counts(by_rows) + 1.0).sum() / 2
        return self._pair_counts[by_rows]

    def gram_cost(self, share: float = 1.0) -> float:
        if True in self._lines:
            return share * (self.n_entries + self._pair_count(True)) + self.n_columns**2
        # Counting the entries of each row would take a pass. They are seldom even.
        n_pairs = self.n_entries**2 / self.n_rows
        return share * (self.n_entries + n_pairs) + self.n_columns**2 + 6 * self.n_entries

    def row_gram_cost(self) -> float:
        return 5 * self.n_entries + self._pair_count(False) + 2 * self.n_rows**2

    def take_rows(self, rows: Indices) -> Self:
        """Return the design made of these rows, whose entries are not copied."""
        return type(self)(self._stored(by_rows=True).take(rows), True, self.shift, self.constant)

    def _take_features(self, features: Indices, constant: float) -> Self:
        if len(features) and False not in self._lines:
            # Where only empty columns go, the rows can stay as they are stored.
            rows = compressed.narrowed(self._lines[True], features)
            if rows is not None:
                return type(self)(rows, True, self.shift[features], constant)
        if len(features):
            columns = self._stored(by_rows=False).take(features)
        else:
            columns = Lines(np.empty(0), self.n_rows, features, features, features)
        return type(self)(columns, False, self.shift[features], constant)

    def _rows(self) -> Lines:
        return self._stored(by_rows=True).with_constant(entry=self.constant)

    def _columns(self) -> Lines:
        return self._stored(by_rows=False).with_constant(line=self.constant)


def check_structure(X: Any) -> bool:
    """Raise if a CSR or CSC matrix points outside itself; return whether it has duplicates.

    SciPy trusts these arrays, so this must come before any of its routines reads them.
    """
    if max(X.shape) > MAX_DIMENSION:
        raise ValueError(f"A sparse matrix may have at most {MAX_DIMENSION} rows or columns.")
    n_lines, length = X.shape if X.format == "csr" else X.shape[::-1]
    if len(X.indptr) != n_lines + 1 or len(X.indices) != len(X.data):
        raise ValueError("The sparse matrix is corrupt: its arrays do not match its shape.")
    if X.indices.dtype.kind not in "iu" or X.indptr.dtype.kind not in "iu":
        raise ValueError("The sparse matrix is corrupt: its indices are not integers.")
    indices = packed_indices(X.indices, np.int32 if X.indices.dtype == np.int32 else np.int64)
    return compressed.has_duplicates(indices, packed_indices(X.indptr, np.int64), length)


def _is_foreign(values: NDArray[Any]) -> bool:
    """Return whether these are numbers that a matrix can hold, but SciPy's routines refuse."""
    dtype = values.dtype
    return dtype.kind in "iuf" and (dtype == np.float16 or not dtype.isnative)


def canonical(X: Any) -> Any:
    """Return any sparse matrix as a sound CSR or CSC one without duplicates. X is not changed."""
    if X.format in ("csr", "csc", "coo", "bsr", "dia") and _is_foreign(X.data):
        X = copy(X)
        X.data = X.data.astype(np.float64)
    if X.format == "coo" and X.ndim == 2:
        # The constructor checks the range of the indices; the conversion does not.
        return sparse.coo_array((X.data, (X.row, X.col)), shape=X.shape).tocsr()
    if X.format == "bsr":
        X = X.copy()
        X.check_format()
    if X.format not in ("csr", "csc"):
        X = X.tocsr()
    if X.ndim == 2 and check_structure(X):
        X = type(X)((X.data.copy(), X.indices.copy(), X.indptr.copy()), shape=X.shape)
        X.sum_duplicates()
    return X


def stored_lines(X: Any) -> Lines:
    """Return the rows of a canonical CSR matrix or the columns of a CSC one, without a copy."""
    starts = X.indptr.astype(np.int64, copy=False)
    return Lines(X.data, X.shape[X.format == "csr"], X.indices, starts[:-1], starts[1:])

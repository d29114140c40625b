"""A design on a dense X, in either order and either precision, read where it lies."""

from collections.abc import Callable, Iterator
from functools import cached_property, reduce
from itertools import chain
from operator import iadd
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sklearn_cd._matrix import passes
from sklearn_cd._matrix.design import Design
from sklearn_cd._matrix.linalg import BLAS_SPEED, matmul, symmetrized
from sklearn_cd._matrix.lines import Lines
from sklearn_cd._matrix.panels import add_gram, gather
from sklearn_cd._matrix.threads import in_threads, split
from sklearn_cd._typing import Floats, Indices

PANEL_ENTRIES = 1 << 15
MIN_PANEL_ROWS = 384
#: On shorter rows, two products by BLAS beat one fused pass that makes a call for each row.
LONG_LINE = 64
#: A subset of the columns is copied if it takes less than this share of X's memory, or is small.
COPIED_SHARE, SMALL_BYTES = 0.125, 1 << 22


class DenseDesign(Design):
    """See `Design`.

    Products normally read X as it is and correct for the shift afterwards. That would cancel
    too many digits if a column's offset dwarfed its spread; with `shift_first`, X passes through
    a small buffer and is shifted there. `features` restricts X to some columns without a copy.
    """

    is_sparse = False

    def __init__(
        self,
        X: NDArray[Any],
        shift: Floats,
        constant: float,
        shift_first: bool = False,
        features: Indices | None = None,
    ) -> None:
        super().__init__(len(X), shift, constant)
        self.n_entries = self.n_rows * self.n_columns
        self._X = X
        self._shift_first = shift_first
        self._features = features

    @cached_property
    def _stored(self) -> Lines:
        return stored_lines(self._X)

    @property
    def pass_cost(self) -> float:
        return self.n_entries if self._features is None else self._X.size

    def _reads_in_place(self, width: int) -> bool:
        return not self._shift_first and (width == 1 or self._X.dtype == np.float64)

    def _plain_rows(self) -> tuple[Lines, Floats] | None:
        is_plain = self._by_rows and self._features is None and not self._shift_first
        return (self._stored, self.shift) if is_plain and self.n_features >= LONG_LINE else None

    def magnitudes(self, squares: Floats, total_weight: float) -> Floats:
        if self._shift_first:
            return np.sqrt(squares)
        shift = np.append(self.shift, 0.0)[: self.n_columns]
        return np.sqrt(squares + total_weight * shift**2)

    def _features_matvec(self, slopes: Floats) -> Floats:
        width = slopes.shape[1]
        if not self._reads_in_place(width):
            return self._map_panels(lambda panel: panel @ slopes)
        offset = np.einsum("j,jk->k", self.shift, slopes)
        if self._features is not None:
            slopes, chosen = np.zeros((self._X.shape[1], width)), slopes
            slopes[self._features] = chosen
        if self._X.dtype == np.float64:
            scores = matmul(self._X, slopes)
        else:
            scores = (passes.dots if self._by_rows else passes.combine)(self._stored, slopes)
        scores -= offset
        return scores

    def _features_rmatvec(self, values: Floats, totals: Floats) -> Floats:
        if not self._reads_in_place(values.shape[1]):
            return self._sum_over_rows(
                lambda part: sum(values[at].T @ panel for at, panel in self._panels(part)),
                np.arange(self.n_rows),
                work=2,
            ).T
        if self._X.dtype == np.float64:
            result = matmul(self._X.T, values)
        else:
            result = (passes.combine if self._by_rows else passes.dots)(self._stored, values)
        if self._features is not None:
            result = result[self._features]
        return result - self.shift[:, None] * totals

    @property
    def _by_rows(self) -> bool:
        return self._X.flags.c_contiguous

    def _features_moments(self, weights: Floats) -> Floats:
        if self._features is None:
            return column_moments(self._X, weights, self.shift)
        pivots = np.zeros(self._X.shape[1])
        pivots[self._features] = self.shift
        return column_moments(self._X, weights, pivots)[:, self._features]

    def _panels(
        self,
        rows: Indices,
        weights: Floats | None = None,
        constant: float = 0.0,
        dtype: type = np.float64,
    ) -> Iterator[tuple[Indices, NDArray[Any]]]:
        """Yield rows and their shifted entries times sqrt(weights), in a buffer that is reused."""
        width = self.n_features + (constant != 0)
        step = max(PANEL_ENTRIES // max(width, 1), min(MIN_PANEL_ROWS, 1 + self.n_rows // 32))
        buffer: NDArray[Any] = np.empty((min(step, len(rows)), width), dtype)
        for start in range(0, len(rows), step):
            chunk = rows[start : start + step]
            factors = np.ones(len(chunk)) if weights is None else np.sqrt(weights[chunk])
            panel = buffer[: len(chunk)]
            gather(self._X, chunk, self._features, self.shift, factors, constant, panel)
            yield chunk, panel

    def _sum_over_rows(self, function: Callable[[Indices], Any], rows: Indices, work: float) -> Any:
        """Add up a function of parts of the rows, which costs `work` passes over them."""
        parts = split(len(rows), work * len(rows) * self.n_columns)
        return reduce(iadd, in_threads(function, [rows[at] for at in parts]))

    def _map_panels(self, function: Callable[[Floats], Floats]) -> Floats:
        """Stack a function of each panel, which has a row for each of the panel's."""

        def on_part(at: slice) -> list[Floats]:
            return [function(panel) for _, panel in self._panels(np.arange(at.start, at.stop))]

        return np.concatenate(
            [*chain(*in_threads(on_part, split(self.n_rows, 2 * self.n_entries)))]
        )

    def _features_gram(self, weights: Floats, rough: bool) -> Floats:
        dtype = np.float32 if rough else np.float64

        def on_rows(rows: Indices) -> NDArray[Any]:
            total = np.zeros((self.n_columns, self.n_columns), dtype)
            for _, panel in self._panels(rows, weights, self.constant, dtype):
                add_gram(panel, total)
            return total

        work = self.gram_cost() / self.n_entries
        return symmetrized(self._sum_over_rows(on_rows, np.flatnonzero(weights > 0), work))

    def row_gram(self, weights: Floats) -> Floats:
        step = max(PANEL_ENTRIES // self.n_rows, MIN_PANEL_ROWS)

        def on_features(at: slice) -> Floats:
            total = np.zeros((self.n_rows, self.n_rows))
            for start in range(at.start, at.stop, step):
                features = np.arange(start, min(start + step, at.stop))
                panel = self._gather(features, slice(None), np.empty((self.n_rows, len(features))))
                panel *= np.sqrt(weights[features])
                add_gram(panel, total, of_rows=True)
            return total

        total = reduce(iadd, in_threads(on_features, split(self.n_features, self.row_gram_cost())))
        return symmetrized(total) + self.constant**2 * weights[self.n_features :].sum()

    def _scaled_square_norms(self, scales: Floats) -> Floats:
        if (plain := self._plain_rows()) and not self.shift.any():
            return passes.dots(plain[0], scales[:, None], squared=True)[:, 0]
        return self._map_panels(
            lambda panel: Lines(panel, self.n_features).dots(scales[:, None], squared=True)
        )[:, 0]

    def gram_cost(self, share: float = 1.0) -> float:
        return share * self.n_entries * (2 + self.n_columns / (2 * BLAS_SPEED))

    def row_gram_cost(self) -> float:
        return self.n_entries * (3 + self.n_rows / (2 * BLAS_SPEED))

    def _in_X(self, features: Indices) -> Indices:
        return features if self._features is None else self._features[features]

    def _gather(self, features: Indices, at: slice, out: Floats) -> Floats:
        rows = np.arange(self.n_rows)[at]
        shift, factors = self.shift[features], np.ones(len(rows))
        gather(self._X, rows, self._in_X(features), shift, factors, 0.0, out[at])
        return out

    def _gathered(self, features: Indices) -> Floats:
        out = np.empty((self.n_rows, len(features)))
        in_threads(lambda at: self._gather(features, at, out), split(self.n_rows, 4 * out.size))
        return out

    def _take_features(self, features: Indices, constant: float) -> Self:
        if 8 * self.n_rows * len(features) <= max(COPIED_SHARE * self._X.nbytes, SMALL_BYTES):
            return type(self)(self._gathered(features), np.zeros(len(features)), constant)
        shift = self.shift[features]
        return type(self)(self._X, shift, constant, self._shift_first, self._in_X(features))

    def _rows(self) -> Lines:
        as_stored = self._by_rows and self._features is None and not self.shift.any()
        values = self._X if as_stored else self._gathered(np.arange(self.n_features))
        return Lines(values, self.n_features, constant_entry=self.constant)

    def _columns(self) -> Lines:
        values = np.empty((self.n_columns, self.n_rows))
        for rows, panel in self._panels(np.arange(self.n_rows), constant=self.constant):
            values[:, rows[0] : rows[-1] + 1] = panel.T
        return Lines(values, self.n_rows)


def stored_lines(X: NDArray[Any]) -> Lines:
    """Return the rows of a C-ordered X, or else its columns."""
    values = X if X.flags.c_contiguous else X.T
    return Lines(values, values.shape[1])


def column_moments(X: NDArray[Any], weights: Floats, pivots: Floats) -> Floats:
    """Return weights @ (X - pivots) and weights @ (X - pivots)**2, in one pass."""
    return passes.column_moments(stored_lines(X), X.flags.c_contiguous, weights, pivots)

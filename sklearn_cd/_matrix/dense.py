"""A design on a dense X, in either order and either precision, read where it lies."""

from collections.abc import Callable, Iterator
from functools import reduce
from operator import iadd
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sklearn_cd._kernels import passes
from sklearn_cd._kernels.lines import Lines
from sklearn_cd._kernels.panels import MIN_PANEL_ROWS, PANEL_ENTRIES, Panels
from sklearn_cd._kernels.vectors import inner
from sklearn_cd._matrix.design import Design, Storage
from sklearn_cd._matrix.products import matmul
from sklearn_cd._matrix.quantized import QuantizedDesign
from sklearn_cd._runtime.caching import cached_property
from sklearn_cd._runtime.costs import BLAS_SPEED
from sklearn_cd._runtime.memory import fits_in_memory
from sklearn_cd._runtime.thread_memory import affordable_work
from sklearn_cd._runtime.threads import PYTHON_FACTOR, in_threads, split
from sklearn_cd._typing import Floats, Indices

MAX_OWN_WIDTH, MAX_OWN_ENTRIES = 32, 1 << 15
#: Rounding pays from this many entries, and rows this long.
MIN_ROUNDED_ENTRIES, MIN_ROUNDED_ROW = 200_000, 32
#: A subset of the columns is copied if it takes less than this share of X's memory, or is small.
#: Of tall rows it must take much less, since one pass over them serves a step and its check.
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

    @cached_property
    def _panels(self) -> Panels:
        return Panels(self._X, self._features, self.shift)

    @property
    def pass_cost(self) -> float:
        return self.n_entries if self._features is None else self._X.size

    def _suits_blas(self, width: int) -> bool:
        """Our own kernels are the faster while the operand stays in the cache."""
        is_large = width > MAX_OWN_WIDTH or width * self._stored.length > MAX_OWN_ENTRIES
        return width > 1 and is_large

    def _needs_panels(self, width: int) -> bool:
        """BLAS takes a float32 X a panel at a time, since the sums must be in float64."""
        is_single = self._X.dtype != np.float64
        return self._shift_first or (is_single and self._suits_blas(width))

    def storage(self) -> Storage:
        features = self._in_X(np.arange(self.n_features))
        return Storage(self._stored, self._by_rows, features, self.shift)

    def stored_rows(self) -> Lines | None:
        return self._stored if self._by_rows and self.n_features and not self._shift_first else None

    def to_stored(self, coef: Floats) -> tuple[Floats, float]:
        slopes, offset = super().to_stored(coef)
        return self._widened(slopes), offset - inner(self.shift, slopes)

    def from_stored(self, sums: Floats) -> Floats:
        chosen = sums[:-1] if self._features is None else sums[self._features]
        return super().from_stored(np.append(chosen - self.shift * sums[-1], sums[-1]))

    def _widened(self, values: Floats) -> Floats:
        """Return a row for each column of X: these values, and zeros for the columns left out."""
        if self._features is None:
            return values
        wide = np.zeros((self._X.shape[1], *values.shape[1:]))
        wide[self._features] = values
        return wide

    def rounded(self, squares: Floats) -> QuantizedDesign | None:
        """Beside a float32 X, the integers would take too much memory and save too little."""
        pays = self.n_entries >= MIN_ROUNDED_ENTRIES and self.n_features >= MIN_ROUNDED_ROW
        return self.quantized(squares) if pays and self._X.dtype == np.float64 else None

    def quantized(self, squares: Floats) -> QuantizedDesign | None:
        if not fits_in_memory(self.n_entries / 4 + self._X.nbytes / 8):
            return None
        return QuantizedDesign(self._panels, self.constant, squares)

    def magnitudes(self, squares: Floats, total_weight: float) -> Floats:
        if self._shift_first:
            return np.sqrt(squares)
        squares = squares.copy()
        squares[: self.n_features] += total_weight * self.shift**2
        return np.sqrt(squares)

    def _features_matvec(self, slopes: Floats) -> Floats:
        if self._needs_panels(slopes.shape[1]):
            return self._by_panels(lambda panel: panel @ slopes, slopes.shape[1:])
        if self._suits_blas(slopes.shape[1]):
            scores = matmul(self._X, self._widened(slopes))
        else:
            product = passes.dots if self._by_rows else passes.combine
            scores = product(self._stored, self._widened(slopes))
        scores -= np.einsum("j,jk->k", self.shift, slopes)
        return scores

    def _features_rmatvec(self, values: Floats, totals: Floats) -> Floats:
        if self._needs_panels(values.shape[1]):
            return self._on_panels(lambda rows, panel: values[rows].T @ panel).T
        if self._suits_blas(values.shape[1]):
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
        moments = column_moments(self._X, weights, self._widened(self.shift))
        return moments if self._features is None else moments[:, self._features]

    def _by_panels(self, function: Callable[[Floats], Floats], shape: tuple[int, ...]) -> Floats:
        """Stack a function of some rows' shifted entries, which has this shape for each row."""
        result = np.empty((self.n_rows, *shape))

        def fill(rows: Indices, panel: Floats) -> int:
            result[rows[0] : rows[-1] + 1] = function(panel)
            return 0

        self._on_panels(fill)
        return result

    def _on_panels(self, function: Callable[[Indices, Floats], Any]) -> Any:
        """Add up a function of some rows' numbers and their shifted entries, over all the rows."""
        step = max(2 * PANEL_ENTRIES // self.n_features, min(MIN_PANEL_ROWS, 1 + self.n_rows // 32))

        def on_part(at: slice) -> Iterator[Any]:
            buffer = np.empty((min(step, at.stop - at.start), self.n_features))
            for start in range(at.start, at.stop, step):
                rows = np.arange(start, min(start + step, at.stop), dtype=np.intp)
                yield function(rows, self._panels.gather(rows, buffer[: len(rows)]))

        own = step * self.n_features
        work = affordable_work(2 * self.n_entries / PYTHON_FACTOR, own, self.n_entries)
        parts = split(self.n_rows, PYTHON_FACTOR * work)
        return reduce(iadd, in_threads(lambda at: reduce(iadd, on_part(at)), parts))

    def _features_gram(self, weights: Floats, rough: bool) -> Floats:
        return self._panels.gram(weights, self.constant, rough)

    def row_gram(self, weights: Floats) -> Floats:
        step = max(2 * PANEL_ENTRIES // self.n_rows, 2 * MIN_PANEL_ROWS)
        total = np.full((self.n_rows,) * 2, self.constant**2 * weights[self.n_features :].sum())
        if not self.n_features:
            return total

        def on_features(at: slice) -> Iterator[Floats]:
            for start in range(at.start, at.stop, step):
                features = np.arange(start, min(start + step, at.stop), dtype=np.intp)
                panel = self._gathered(features)
                panel *= np.sqrt(weights[features])
                yield panel @ panel.T

        # A thread holds its sum, a panel, and that panel's product.
        own = self.n_rows * (2 * self.n_rows + step)
        work = affordable_work(self.row_gram_cost() / PYTHON_FACTOR, own, self.n_entries)
        parts = split(self.n_features, PYTHON_FACTOR * work)
        return reduce(iadd, in_threads(lambda at: reduce(iadd, on_features(at)), parts), total)

    def _scaled_square_norms(self, scales: Floats) -> Floats:
        if self._by_rows:
            pivots = self._widened(self.shift)
            return passes.square_dots(self._stored, pivots, self._widened(scales))
        return self._by_panels(lambda panel: np.square(panel) @ scales, scales.shape[1:])

    def gram_cost(self, share: float = 1.0) -> float:
        return share * (self.pass_cost + self.n_entries * (1 + self.n_columns / (2 * BLAS_SPEED)))

    def row_gram_cost(self) -> float:
        return self.n_entries * (3 + self.n_rows / (2 * BLAS_SPEED))

    def _in_X(self, features: Indices) -> Indices:
        return features if self._features is None else self._features[features]

    def _gathered(self, features: Indices) -> Floats:
        panels = Panels(self._X, self._in_X(features), self.shift[features])
        return panels.gather(
            np.arange(self.n_rows, dtype=np.intp), np.empty((self.n_rows, len(features)))
        )

    def _take_features(self, features: Indices, constant: float) -> Self:
        is_tall = self._by_rows and self.n_rows >= 8 * self._X.shape[1]
        share = COPIED_SHARE / 4 if is_tall else COPIED_SHARE
        if 8 * self.n_rows * len(features) <= max(share * self._X.nbytes, SMALL_BYTES):
            return type(self)(self._gathered(features), np.zeros(len(features)), constant)
        shift = self.shift[features]
        return type(self)(self._X, shift, constant, self._shift_first, self._in_X(features))

    def _rows(self) -> Lines:
        as_stored = self._by_rows and self._features is None and not self.shift.any()
        values = self._X if as_stored else self._gathered(np.arange(self.n_features, dtype=np.intp))
        return Lines(values, self.n_features, constant_entry=self.constant)

    def _columns(self) -> Lines:
        if not self._by_rows and self._features is None and not self.shift.any():
            return Lines(self._X.T, self.n_rows, constant_line=self.constant)
        values = np.empty((self.n_columns, self.n_rows))
        values[self.n_features :] = self.constant
        transposed = Panels(self._X.T, None, np.zeros(self.n_rows))
        transposed.gather(self._in_X(np.arange(self.n_features, dtype=np.intp)), values)
        if self.shift.any():
            values[: self.n_features] -= self.shift[:, None]
        return Lines(values, self.n_rows)


def stored_lines(X: NDArray[Any]) -> Lines:
    """Return the rows of a C-ordered X, or else its columns."""
    values = X if X.flags.c_contiguous else X.T
    return Lines(values, values.shape[1])


def column_moments(X: NDArray[Any], weights: Floats, pivots: Floats) -> Floats:
    """Return weights @ (X - pivots) and weights @ (X - pivots)**2, in one pass."""
    return passes.column_moments(stored_lines(X), X.flags.c_contiguous, weights, pivots)

"""A design whose products lose no digits to cancellation, for nearly dependent columns."""

from typing import Self

import numpy as np

from sklearn_cd._kernels.compensated import add_product
from sklearn_cd._kernels.lines import Lines
from sklearn_cd._matrix.design import Design, Storage
from sklearn_cd._typing import Floats, Indices


class AccurateDesign(Design):
    """Another design, but for `matvec` and `rmatvec`, which read X as the caller gave it."""

    def __init__(self, plain: Design, storage: Storage | None = None) -> None:
        super().__init__(plain.n_rows, plain.shift, plain.constant)
        self.n_entries, self.is_sparse = plain.n_entries, plain.is_sparse
        self._plain, self._storage = plain, storage or plain.storage()

    def storage(self) -> Storage:
        return self._storage

    def matvec(self, coef: Floats) -> Floats:
        lines, by_rows, features, _ = self._storage
        offset = np.zeros((2, 1, coef.shape[1]))
        add_product(_dense(self._offsets()[None]), coef, offset, False)
        sums = np.repeat(offset, self.n_rows, axis=1)
        slopes = np.zeros((lines.length if by_rows else lines.n_lines, coef.shape[1]))
        slopes[features] = coef[: self.n_features]
        add_product(lines, slopes, sums, not by_rows)
        return sums[0] + sums[1]

    def rmatvec(self, values: Floats) -> Floats:
        lines, by_rows, features, _ = self._storage
        stored = np.zeros((2, lines.length if by_rows else lines.n_lines, values.shape[1]))
        add_product(lines, values, stored, by_rows)
        totals = np.zeros((2, 1, values.shape[1]))
        add_product(_dense(np.ones((1, self.n_rows))), values, totals, False)
        sums = np.zeros((2, self.n_columns, values.shape[1]))
        sums[:, : self.n_features] = stored[:, features]
        add_product(_dense(np.tile(self._offsets(), (2, 1))), totals[:, 0], sums, True)
        return sums[0] + sums[1]

    def _offsets(self) -> Floats:
        """Return the row that must be added to each stored one, to make a row of A."""
        return np.append(-self._storage.shift, self.constant)[: self.n_columns]

    def _take_features(self, features: Indices, constant: float) -> Self:
        lines, by_rows, stored, shift = self._storage
        storage = Storage(lines, by_rows, stored[features], shift[features])
        return type(self)(self._plain._take_features(features, constant), storage)

    def _features_matvec(self, slopes: Floats) -> Floats:
        return self._plain._features_matvec(slopes)

    def _features_rmatvec(self, values: Floats, totals: Floats) -> Floats:
        return self._plain._features_rmatvec(values, totals)

    def _features_gram(self, weights: Floats, rough: bool) -> Floats:
        return self._plain._features_gram(weights, rough)

    def _features_moments(self, weights: Floats) -> Floats:
        return self._plain._features_moments(weights)

    def _scaled_square_norms(self, scales: Floats) -> Floats:
        return self._plain._scaled_square_norms(scales)

    def row_gram(self, weights: Floats) -> Floats:
        return self._plain.row_gram(weights)

    def gram_cost(self, share: float = 1.0) -> float:
        return self._plain.gram_cost(share)

    def row_gram_cost(self) -> float:
        return self._plain.row_gram_cost()

    def _rows(self) -> Lines:
        return self._plain.rows

    def _columns(self) -> Lines:
        return self._plain.columns


def _dense(rows: Floats) -> Lines:
    return Lines(rows, rows.shape[1])

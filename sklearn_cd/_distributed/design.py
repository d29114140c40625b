"""The shape of a distributed design, and what its products cost."""

from math import inf
from typing import NoReturn, cast

import numpy as np

from sklearn_cd._distributed.chunks import Chunks
from sklearn_cd._matrix.design import Design
from sklearn_cd._typing import Floats, Indices

# Costs are in the unit of the solvers: the entries that an in-memory product reads in that time.
#: The scheduler's time for a round, and for each chunk in it.
ROUND_COST, TASK_COST = 1e7, 2e6
#: An entry of X in a round, where the chunks are kept and where they are read again.
KEPT_COST, READ_COST = 2, 10
#: Sending and adding up an entry of a chunk's Gram matrix.
REPLY_COST = 20
#: A Hessian that costs at most this share of a round is not worth saving.
CHEAP_SHARE = 0.25


class RemoteDesign:
    """Stands in for a `Design` of some of the columns, in all but its products."""

    is_local = has_cheap_columns = False

    def __init__(self, chunks: Chunks, indices: Indices | None = None) -> None:
        layout, survey = chunks.layout, chunks.survey
        self._n_all = len(layout.shift) + (layout.constant != 0)
        self.chunks = chunks
        #: Where these columns are among all.
        self.indices = np.arange(self._n_all, dtype=np.intp) if indices is None else indices
        self.shift = layout.shift[self.indices[self.indices < len(layout.shift)]]
        self.n_rows, self.is_sparse = survey.n_rows, survey.is_sparse
        self.n_columns, self.n_features = len(self.indices), len(self.shift)
        self.constant = layout.constant if self.n_columns > self.n_features else 0.0
        #: The cost of a round, which is the same for any columns.
        self.n_entries = self.pass_cost = int(
            survey.n_entries * (KEPT_COST if chunks.are_kept else READ_COST)
            + ROUND_COST
            + TASK_COST * chunks.n_chunks
        )

    def take_columns(self, columns: Indices) -> "RemoteDesign":
        return RemoteDesign(self.chunks, self.indices[columns])

    def split(self, coef: Floats) -> tuple[Floats, Floats]:
        return Design.split(cast(Design, self), coef)  # it reads only the shape and the shift

    def join(self, slopes: Floats, intercept: Floats) -> Floats:
        return Design.join(cast(Design, self), slopes, intercept)

    def filled_shares(self) -> Floats:
        return np.ones(self.n_columns)

    def widened(self, values: Floats) -> Floats:
        """Return a row for each of all the columns: these values, and zeros for the others."""
        wide = np.zeros((self._n_all, values.shape[1]))
        wide[self.indices] = values
        return wide

    def magnitudes(self, squares: Floats, total_weight: float) -> Floats:
        if self.is_sparse or self.chunks.layout.shift_first:
            return np.sqrt(squares)
        return np.sqrt(squares + total_weight * np.append(self.shift, 0.0)[: self.n_columns] ** 2)

    def rounded(self, squares: Floats) -> None:
        """A round costs too much for a faster product to show."""

    def leverages(self, squares: Floats) -> Floats:
        """Return the squared norms of all columns, from which a chunk finds its rows' leverages."""
        return self.widened(squares[:, None])[:, 0]

    def gram_cost(self, share: float = 1.0) -> float:
        work = share * self.chunks.survey.gram_cost * (self.n_columns / self._n_all) ** 2
        return work + REPLY_COST * self.chunks.n_chunks * self.n_columns**2

    def hessian_rounds(self, width: int, share: float = 1.0) -> float:
        """Return the cost, in rounds, of a Hessian to which a share of the rows add."""
        return max(width * (width - 1) // 2, 1) * self.gram_cost(share) / self.pass_cost

    def has_cheap_hessian(self, width: int, share: float = 1.0) -> bool:
        return self.hessian_rounds(width, share) <= CHEAP_SHARE

    def row_gram_cost(self) -> float:
        return inf

    def row_gram(self, weights: Floats) -> NoReturn:
        raise ValueError(
            "Least squares with no penalty, many thousand features and fewer samples than "
            "features has no distributed form. Use alpha > 0, or pass X.compute()."
        )

"""A fitted linear model as plain data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray
from sklearn.utils.extmath import safe_sparse_dot

from sklearn_cd._inputs.checks import check_finite, check_offset, chunk_matrix
from sklearn_cd._typing import Data

#: A picklable function from the scores of some samples to a result for each.
RowFunction = Callable[[NDArray[Any]], NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Predictor:
    name: str
    coef: Any
    intercept: Any
    #: None gives the scores themselves.
    response: RowFunction | None = None

    def scores(self, X: Any, offset: Data = None) -> NDArray[Any]:
        """X is what `check_features` gave."""
        check_finite(self.name, X)
        scores = safe_sparse_dot(X, self.coef.T, dense_output=True) + self.intercept
        return scores if offset is None else (scores.T + check_offset(offset, len(scores))).T

    def __call__(self, block: Any, offset: Data = None) -> NDArray[Any]:
        """Predict a chunk of a Dask X."""
        scores = self.scores(chunk_matrix(block, self.coef.shape[-1], self.name), offset)
        return self.response(scores) if self.response else scores

"""A Hessian on the client, and when it may stand in for that of another point."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sklearn_cd._typing import Floats, Indices

#: A Hessian serves at points so near that its quadratic term is under this share of the loss.
NEAR = 1e-4
#: Rare features can move far at next to no cost, so it serves only this many further steps.
MAX_AGE = 2
#: A sample may miss a rare feature. Its curvature is raised to this share of the usual.
LEAST_CURVATURE = 0.25


@dataclass(frozen=True, eq=False)
class Hessian:
    #: The columns of the design that it covers, in increasing order.
    columns: Indices
    matrix: Floats
    #: The point at which it was formed, in all the columns.
    coef: Floats
    #: The steps taken since then.
    age: int = 0

    @property
    def is_whole(self) -> bool:
        return len(self.columns) == len(self.coef)

    def covers(self, columns: Indices) -> bool:
        return bool(np.isin(columns, self.columns).all())

    def block(self, columns: Indices) -> Floats:
        """Return a new array, which the caller may change."""
        width = self.coef.shape[1]
        entries = (self.columns.searchsorted(columns)[:, None] * width + np.arange(width)).ravel()
        return self.matrix[np.ix_(entries, entries)]

    def carried_to(self, coef: Floats, value: float) -> Self | None:
        """Return this Hessian for a step from `coef`, if it will do. `value` is the loss."""
        move = coef - self.coef
        if self.age >= MAX_AGE or not self.covers(np.flatnonzero(move.any(axis=1))):
            return None
        move = move[self.columns].ravel()
        is_near = np.einsum("i,ij,j->", move, self.matrix, move) <= NEAR * value
        return replace(self, age=self.age + 1) if is_near else None

    def of_sample(self, squares: Floats) -> Self:
        """Return a sampled Hessian made safe for one step, given the columns' squared norms."""
        squares = np.repeat(squares[self.columns], self.coef.shape[1])
        diagonal = self.matrix.diagonal()
        usual = np.median(diagonal / np.where(squares > 0, squares, np.inf))
        lack = np.maximum(LEAST_CURVATURE * usual * squares - diagonal, 0)
        return replace(self, matrix=self.matrix + np.diag(lack), age=MAX_AGE)

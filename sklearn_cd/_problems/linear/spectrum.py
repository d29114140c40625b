"""The singular values of a dense design, mostly from the Gram matrix that a fit has formed."""

import numpy as np

from sklearn_cd._linalg.factorisations import eigh
from sklearn_cd._matrix.products import matmul
from sklearn_cd._problems.linear.targets import TargetProblems
from sklearn_cd._runtime.threads import interruptible
from sklearn_cd._typing import Floats

#: An eigenvalue under this share of the largest has lost half its digits. Its direction is then
#: measured on X itself.
SMALL_EIGENVALUE = 1e-8


def singular_values(targets: TargetProblems) -> Floats:
    """Return those of the features, in falling order, but for some zeros.

    The rows are times the roots of their weights, and centred if there is an intercept.
    """
    is_tall = targets.design.n_features <= targets.design.n_rows
    side = _Columns(targets) if is_tall else _Rows(targets)
    values = interruptible(len(side.gram) ** 3, np.linalg.eigvalsh, side.gram)
    n_small = int(np.count_nonzero(values < SMALL_EIGENVALUE * values.max(initial=0)))
    found = np.sqrt(np.maximum(values, 0))
    if n_small:
        images = side.images(eigh(np.array(side.gram, order="F"))[1][:, :n_small])
        found[:n_small] = interruptible(
            images.size * n_small, np.linalg.svd, images, compute_uv=False
        )
    return np.sort(found)[::-1]


class _Columns:
    """The Gram matrix of the features that are not empty."""

    def __init__(self, targets: TargetProblems) -> None:
        self._targets, design, gram = targets, targets.design, targets.gram()
        self._features = kept = np.flatnonzero(targets.squares[: design.n_features])
        self.gram = gram[np.ix_(kept, kept)]
        if design.constant:
            self.gram -= np.multiply.outer(gram[-1, kept] / gram[-1, -1], gram[-1, kept])

    def images(self, directions: Floats) -> Floats:
        targets, design = self._targets, self._targets.design
        coef = np.zeros((design.n_columns, directions.shape[1]))
        coef[self._features] = directions
        scores = design.matvec(coef)
        if design.constant:
            scores -= targets.weights @ scores / targets.total_weight
        return scores * np.sqrt(targets.weights)[:, None]


class _Rows:
    """The Gram matrix of the rows."""

    def __init__(self, targets: TargetProblems) -> None:
        self._design, self._roots = targets.design.without_intercept(), np.sqrt(targets.weights)
        self._ones = self._roots * (bool(targets.design.constant) / np.sqrt(targets.total_weight))
        gram = self._design.row_gram(np.ones(self._design.n_features))
        self.gram = self._centred(self._centred(gram * self._roots * self._roots[:, None]).T)

    def _centred(self, columns: Floats) -> Floats:
        return columns - self._ones[:, None] * matmul(self._ones[None], columns)

    def images(self, directions: Floats) -> Floats:
        values = self._centred(directions) * self._roots[:, None]
        return self._design.rmatvec(np.ascontiguousarray(values))

"""Least squares along a path. The loss is its own Newton model, so no point reads the samples."""

from collections.abc import Sequence

import numpy as np

from sklearn_cd._problems.linear.certificate import scaled_gap
from sklearn_cd._problems.linear.projection import GRADIENT_ROUNDING
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._runtime.costs import SPARSE_ENTRY
from sklearn_cd._solvers.base import Progress
from sklearn_cd._solvers.path.corrector import PathCorrector
from sklearn_cd._solvers.path.screening import inverse_factors
from sklearn_cd._solvers.path.warm_starts import Point, Strength
from sklearn_cd._solvers.quadratic.active_set import Quadratic
from sklearn_cd._typing import Floats

#: A Gram matrix beats sweeps up to this many columns for each unit of a column's cost.
COLUMNS_PER_ROW = 8


class LeastSquaresCorrector(PathCorrector):
    name = "active-set-path"

    def _empty(self) -> None:
        super()._empty()
        self._gram, self._means = np.empty((0, 0)), np.empty(0)

    def _worthwhile_columns(self) -> float:
        design = self._problem.design
        return COLUMNS_PER_ROW * (
            SPARSE_ENTRY * self._mean_length() if design.is_sparse else design.n_rows
        )

    def _grow(self, n_known: int) -> None:
        problem, weights, size = self._problem, self._problem.loss.weights, len(self._columns)
        new = np.arange(n_known, size, dtype=np.intp)
        sums = self._cache.dots(weights, new) if self._is_centred else np.zeros(len(new))
        self._means = np.concatenate([self._means, sums / weights.sum()])
        self._model = Quadratic(self._extended_gram(n_known, size))
        null = problem.null_point
        self._null_gradient = null.gradient[self._columns, 0] - self._means * null.derivative.sum()
        self._sensitivity = float((self._norms * inverse_factors(self._unit)).max(initial=0))

    def _extended_gram(self, n_known: int, size: int) -> Floats:
        problem = self._problem
        if problem.has_hessian and not self._is_centred:
            return problem.hessian(problem.null_point)[np.ix_(self._columns, self._columns)]
        if size > len(self._gram):
            known, self._gram = self._gram[:n_known, :n_known], np.empty((3 * size // 2,) * 2)
            self._gram[:n_known, :n_known] = known
        gram = self._gram[:size, :size]
        self._cache.fill_gram(
            problem.loss.weights, np.arange(size, dtype=np.intp), self._is_centred, gram, n_known
        )
        return gram

    def _restart(self, penalty: Penalty, x: Floats, intercept: Floats) -> None:
        self._model.restart(self._null_gradient, x)

    def _correct(self, strength: Strength, penalty: Penalty, accuracy: float) -> Progress:
        model, null = self._model, self._problem.null_point
        model.minimise(penalty, accuracy)
        x, gradient = model.x, model.gradient
        loss = max(null.value + 0.5 * x.dot(gradient + self._null_gradient), 0)
        objective = loss + penalty.value(x)
        gap, _ = scaled_gap(penalty, x, gradient, lambda scale: (1 - scale) ** 2 * loss)
        # The model has not seen the samples since it was made: allow for its rounding error.
        size = float(self._norms.dot(np.abs(x))) + (2 * null.value) ** 0.5
        gap += (
            GRADIENT_ROUNDING * size * (size + (objective - loss) * self._sensitivity / strength.l1)
        )
        offset = null.scores[0, 0] - self._means.dot(x) if self._is_centred else 0.0
        found = self._certificate(self._solution(x, offset), objective, gap)
        return Progress(found, 1, model.n_updates)

    def duals(self, points: Sequence[Point]) -> Floats:
        problem, size = self._problem, len(self._columns)
        slopes = np.array([point.certificate.solution[:size, 0] for point in points])
        duals = np.empty((len(points), problem.design.n_rows))
        duals[:] = -np.einsum("kj,j->k", slopes, self._means)[:, None]
        self._cache.add_products(slopes, duals)
        duals *= problem.loss.weights
        duals += problem.null_point.derivative[:, 0]
        return duals[..., None]

"""Any smooth loss with one score along a path, by Newton steps from each predicted solution."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from sklearn_cd._problems.linear.certificate import scaled_gap
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._solvers.base import Progress
from sklearn_cd._solvers.newton.compiled import Newton
from sklearn_cd._solvers.newton.kept_hessian import KeptHessian
from sklearn_cd._solvers.path.corrector import FEW_COLUMNS, MAX_STEPS, PathCorrector
from sklearn_cd._solvers.path.warm_starts import Point, Strength
from sklearn_cd._typing import Floats


class SmoothLossCorrector(PathCorrector):
    name = "newton-path"

    def _empty(self) -> None:
        super()._empty()
        self._hessian = KeptHessian(self._cache, self._is_centred)

    def _worthwhile_columns(self) -> float:
        return np.inf if self._problem.design.is_sparse else 2 * self._problem.design.n_rows

    def generosity(self) -> int:
        return 4 if self._problem.design.is_sparse else 2

    def needs_no_screen(self) -> bool:
        """The steps choose their own members, and a few columns are cheaper to gather at once."""
        n_columns = self._problem.design.n_columns
        return n_columns <= FEW_COLUMNS and self.has_room(n_columns)

    def _grow(self, n_known: int) -> None:
        loss = self._problem.loss
        self._newton = Newton(self._cache, loss, self._norms, self._is_centred, self._hessian)

    def _restart(self, penalty: Penalty, x: Floats, intercept: Floats) -> None:
        self._newton.restart(penalty, x, self._problem.design.constant * intercept.sum())

    def _correct(self, strength: Strength, penalty: Penalty, accuracy: float) -> Progress:
        newton = self._newton
        newton.minimise(accuracy, MAX_STEPS)
        x, dual = newton.x, newton.dual[:, None].copy()
        loss_gap = partial(self._problem.loss.fenchel_gap, newton.scores[:, None], dual)
        objective = newton.loss_value + penalty.value(x)
        gap, _ = scaled_gap(penalty, x, newton.gradient, loss_gap)
        found = self._certificate(self._solution(x, newton.offset), objective, gap, dual)
        return Progress(found, max(newton.n_steps, 1), newton.n_updates)

    def duals(self, points: Sequence[Point]) -> Floats:
        return np.array([point.certificate.dual for point in points])

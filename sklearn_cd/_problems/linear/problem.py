"""minimise loss(A @ coef) + penalty(coef): every linear model, in one form."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sklearn_cd._matrix.design import Design
from sklearn_cd._matrix.quantized import QuantizedDesign
from sklearn_cd._problems.base import Problem
from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._problems.losses import Loss
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._runtime.caching import cached_property
from sklearn_cd._typing import Floats, Indices


@dataclass(frozen=True, eq=False)
class LinearProblem(Problem):
    """Use `dataclasses.replace` for another penalty or target on the same design and weights."""

    design: Design
    loss: Loss
    penalty: Penalty
    #: The sum of squares of each column, under the sample weights.
    squares: Floats
    #: Work on the design and weights alone, shared by all targets and all points of a path. Each
    #: key is set in one place: "rounded", "leverages", "typical entries", "part" and the "hessian"
    #: of least squares here, and the rest by the solver or certificate that reuses them.
    cache: dict[str, Any] = field(default_factory=dict)

    @property
    def n_entries(self) -> int:  # type: ignore[override]
        return self.design.n_entries * self.loss.width

    @property
    def is_quadratic(self) -> bool:
        """Whether the loss is the squared loss, on one target or several."""
        return self.loss.is_quadratic

    @property
    def hessian_width(self) -> int:
        """The Hessian's rows for each column of A. The targets of least squares share theirs."""
        return 1 if self.is_quadratic else self.loss.width

    @property
    def has_closed_form(self) -> bool:
        return self.is_quadratic and not self.design.is_sparse and self.penalty.is_smooth()

    @cached_property
    def has_free_intercept(self) -> bool:
        penalty = self.penalty
        return bool(self.design.constant) and penalty.l2[-1] == 0 == penalty.thresholds()[-1]

    @cached_property
    def is_all_penalised(self) -> bool:
        """Whether every feature has an L1 or an L2 term."""
        return bool((self.penalty.thresholds() + self.penalty.l2)[: self.design.n_features].all())

    @cached_property
    def null_coef(self) -> Floats:
        """The best model with an intercept alone."""
        coef = np.zeros((self.design.n_columns, self.loss.width))
        if constant := self.design.constant:
            l1, l2 = self.penalty.l1[-1] / constant, self.penalty.l2[-1] / constant**2
            coef[-1] = self._best_constant(l1, l2) / constant
        return coef

    def _best_constant(self, l1: float, l2: float) -> Floats:
        return self.loss.best_constant(l1, l2)

    @cached_property
    def null_point(self) -> LossEvaluation:
        return self.expand(self.null_coef)

    @cached_property
    def null_objective(self) -> float:
        """The objective of the intercept alone."""
        return self.objective(self.null_point)

    @cached_property
    def allows_null(self) -> bool:
        projected = self.penalty.project(self.null_coef)
        return projected is self.null_coef or np.array_equal(projected, self.null_coef)

    @cached_property
    def norms(self) -> Floats:
        return self.design.magnitudes(self.squares, self.loss.weights.sum())

    @cached_property
    def fits_single(self) -> bool:
        """Whether a Gram matrix would be well inside the range of single precision."""
        squares = self.squares[self.squares > 0]
        return bool(squares.min(initial=1) > 1e-20 and squares.max(initial=1) < 1e20)

    def typical_entries(self) -> Floats:
        """Return the root mean square of each column's stored entries."""
        if "typical entries" not in self.cache:
            weights = self.design.filled_shares() * self.loss.weights.sum()
            self.cache["typical entries"] = np.sqrt(self.squares / np.maximum(weights, 1e-300))
        return self.cache["typical entries"]

    def starting_coef(self, start: Floats | None) -> Floats:
        """Return `start`, or else the intercept alone, moved within the bounds."""
        if start is None:
            return self.penalty.project(self.null_coef)
        # No step ever moves the coefficient of an empty column back to zero.
        return self.penalty.project(start * (self.squares > 0)[:, None])

    def value(self, start: Floats | None) -> float:
        """Return the objective where a solver would begin."""
        return self.objective(self.expand(self.starting_coef(start)))

    def expand(self, coef: Floats) -> LossEvaluation:
        return LossEvaluation(self.design, self.loss, coef, self.design.matvec(coef))

    def objective(self, point: LossEvaluation) -> float:
        return point.value + self.penalty.value(point.coef)

    @property
    def has_hessian(self) -> bool:
        """Whether `hessian` costs nothing."""
        return self.is_quadratic and "hessian" in self.cache

    @property
    def has_part_hessian(self) -> bool:
        """Whether the Hessian of `cached_blocks` is known."""
        return "part" in self.cache and "hessian" in self.cache["part"][2]

    def hessian(self, point: LossEvaluation) -> Floats:
        """Return the Hessian of the loss, which the caller must not change."""
        if not self.is_quadratic:
            return point.hessian()
        if "hessian" not in self.cache:
            self.cache["hessian"] = point.hessian()
        return self.cache["hessian"]

    def rounded(self) -> QuantizedDesign | None:
        """Return a faster stand-in for the design, if it has one."""
        if "rounded" not in self.cache:
            self.cache["rounded"] = self.design.rounded(self.squares)
        return self.cache["rounded"]

    def leverages(self) -> Floats:
        if rounded := self.cache.get("rounded"):
            return rounded.leverages
        if "leverages" not in self.cache:
            self.cache["leverages"] = self.design.leverages(self.squares)
        return self.cache["leverages"]

    def cached_blocks(self) -> Indices | None:
        """Return the blocks for which `restricted` costs nothing."""
        return self.cache.get("part", (None,))[0]

    def restricted(self, blocks: Indices) -> "LinearProblem":
        """Return the problem in these blocks alone, given in increasing order."""
        rows = self.penalty.rows_of(blocks)
        if blocks is not self.cached_blocks():
            self.cache.pop("part", None)  # frees the old columns before the new are gathered
            self.cache["part"] = blocks, self.design.take_columns(rows), {}
        _, design, cache = self.cache["part"]
        penalty = self.penalty.take(blocks)
        return replace(
            self, design=design, penalty=penalty, squares=self.squares[rows], cache=cache
        )

    def smoothed_around(self, dual: Floats | None, amount: float) -> "LinearProblem":
        """Return a hinge problem with a proximal term around `dual`, or around zero."""
        dual = np.zeros((self.design.n_rows, self.loss.width)) if dual is None else dual
        return replace(self, loss=self.loss.smoothed_around(dual, amount))

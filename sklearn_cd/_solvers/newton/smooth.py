"""The Newton step of a smooth problem: a factorisation, or preconditioned conjugate gradients."""

from functools import partial

from sklearn_cd._linalg.solves import Operator, conjugate_gradients
from sklearn_cd._matrix.quantized import QuantizedDesign
from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._runtime.costs import PRODUCT_OVERHEAD
from sklearn_cd._solvers.newton.line_search import find_flat
from sklearn_cd._solvers.newton.multiclass.step import SoftmaxStep, softmax_step
from sklearn_cd._solvers.newton.preconditioners import Preconditioner, preconditioner_levels
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats

#: At first the Hessian itself may cost this many products with it, and a sketch of it this many.
EXACT_BUDGET, SKETCH_BUDGET = 8, 50
MAX_PRODUCTS = 500
#: A fit on exact Hessians takes about this many of them.
EXACT_STEPS = 10
#: Products with a rounded design serve for this many steps, each cutting the squared residual by
#: no more than this. A problem that needs more is too ill-conditioned for them.
MAX_ROUNDED_STEPS, ROUNDED_REDUCTION = 25, 1e-8
#: They leave out the rows that add least to the Hessian, up to this share of it.
LIGHT_SHARE = 0.02


class HessianProduct:
    """Multiplies by the Hessian of the objective at a point, and counts the cost."""

    def __init__(
        self, problem: LinearProblem, point: LossEvaluation, rounded: QuantizedDesign | None = None
    ) -> None:
        self._l2, width = problem.penalty.l2[:, None], problem.loss.width
        self._of_loss: Operator = point.hessian_product
        self.cost = 2 * problem.design.n_entries * (1 + (width - 1) / 4) + PRODUCT_OVERHEAD
        self.count = 0
        if rounded:
            self._of_loss = partial(point.hessian_product, rounded=rounded)
            self.cost = rounded.n_entries * (0.2 + 0.1 * width) + PRODUCT_OVERHEAD

    def __call__(self, v: Floats) -> Floats:
        self.count += 1
        return self._of_loss(v) + self._l2 * v


class SmoothStep:
    """Starts on the strongest preconditioner that is cheap, and climbs when it must.

    The next one is built once conjugate gradients have cost as much as it would, so no input
    takes more than a few times as long as it would under the best choice.
    """

    def __init__(self, problem: LinearProblem, target_gap: float) -> None:
        self.problem = problem
        # An exact least-squares solution takes one factorisation, or many products.
        self._is_direct = problem.is_quadratic and target_gap < 1e-12
        self._exact_budget = EXACT_BUDGET * (3 if self._is_direct else 1)
        self._level: Preconditioner | None = None
        self._solve: Operator | None = None
        self._rounded: QuantizedDesign | None = None
        self._softmax: SoftmaxStep | None = None
        self._spent = self._spent_since_build = 0.0
        self._n_steps = self.n_updates = 0

    def target(self, point: LossEvaluation, reduction: float) -> Floats:
        """Return the minimiser of the model, with a squared residual `reduction` times smaller."""
        self._n_steps, self.n_updates = self._n_steps + 1, self.n_updates + len(point.coef)
        if self._softmax and not self._softmax.is_stalled:
            return self._softmax.target(point, reduction)
        problem, levels = self.problem, preconditioner_levels(self.problem, point)
        if self._softmax:
            self._spent, self._softmax = self._softmax.spent, None
        elif self._n_steps == 1 and (softmax := self._softmax_step(point, levels)):
            self._softmax = softmax
            return softmax.target(point, reduction)
        self._choose_design(point, levels)
        rhs = -(point.gradient + problem.penalty.l2[:, None] * point.coef)
        target = point.coef + self._newton_step(point, levels, rhs, reduction)
        if self._rounded and not problem.is_quadratic:
            # A step of the right length lets one pass over X serve for its gradient too.
            found = find_flat(problem, point, point.towards(target, self._rounded))
            return found.point.coef if found.step else target
        return target

    def _softmax_step(
        self, point: LossEvaluation, levels: list[Preconditioner]
    ) -> SoftmaxStep | None:
        """Return the step for many classes, unless the Hessian is cheap."""
        if self.problem.loss.width == 1:
            return None
        if self._due(levels, HessianProduct(self.problem, point).cost).is_exact:
            return None
        budget = EXACT_STEPS * levels[-1].cost if levels[-1].is_exact else float("inf")
        return softmax_step(self.problem, budget)

    def _choose_design(self, point: LossEvaluation, levels: list[Preconditioner]) -> None:
        """Without an L2 term, rounding would lead the iterates out of the row space."""
        problem = self.problem
        if self._n_steps == 1 and problem.penalty.l2.any():
            is_exact = self._due(levels, HessianProduct(problem, point).cost).is_exact
            is_wide = problem.design.n_rows < problem.design.n_columns
            self._rounded = None if is_exact or (self._is_direct and is_wide) else problem.rounded()
        if self._n_steps > MAX_ROUNDED_STEPS:
            self._rounded = None

    def _newton_step(
        self, point: LossEvaluation, levels: list[Preconditioner], rhs: Floats, reduction: float
    ) -> Floats:
        product = self._product(point, reduction)
        level = self._due(levels, product.cost)
        if level.is_exact and self._rounded:
            self._rounded, product = None, HessianProduct(self.problem, point)
        solve = self._preconditioner(level, point, product.cost)
        record(level.name)
        if level.is_exact and (self._spent_since_build == 0 or self.problem.is_quadratic):
            self._spent_since_build = product.cost
            return solve(rhs)
        record("conjugate-gradients", *(["quantized-products"] if self._rounded else []))
        reachable = max(reduction, ROUNDED_REDUCTION) if self._rounded else reduction
        limit = self._products_until_next(levels, level, product.cost)
        step, reached = conjugate_gradients(product, solve, rhs, reachable, limit)
        self._spent += product.count * product.cost
        self._spent_since_build += product.count * product.cost
        if reached <= reachable or not product.count == limit < MAX_PRODUCTS:
            return step
        # A stronger preconditioner is due, and takes over from here.
        left = rhs - product(step)
        return step + self._newton_step(point, levels, left, min(reduction / reached, 0.1))

    def _product(self, point: LossEvaluation, reduction: float) -> HessianProduct:
        rounded = self._rounded
        if rounded and not self.problem.is_quadratic:
            share = min(LIGHT_SHARE, reduction**0.5)
            rounded = rounded.without_light_rows(point.mean_curvature, share)
        return HessianProduct(self.problem, point, rounded)

    def _due(self, levels: list[Preconditioner], product_cost: float) -> Preconditioner:
        """Return the strongest preconditioner that is cheap, or that the products have paid for."""
        found, in_use = levels[0], self._level and self._level.build
        for level in levels:
            allowance = (self._exact_budget if level.is_exact else SKETCH_BUDGET) * product_cost
            if level.build is in_use or level.cost <= max(allowance, self._spent):
                found = level
        return found

    def _products_until_next(
        self, levels: list[Preconditioner], level: Preconditioner, product_cost: float
    ) -> int:
        if level is levels[-1]:
            return MAX_PRODUCTS
        until_next = (levels[levels.index(level) + 1].cost - self._spent) / product_cost
        return int(min(max(until_next + 1, 5), MAX_PRODUCTS))

    def _preconditioner(
        self, level: Preconditioner, point: LossEvaluation, product_cost: float
    ) -> Operator:
        """Build again once the products since the last build have cost as much as that."""
        # What all classes share is a loose fit anyway, and gains less from being fresh.
        cost = level.cost * (1 if level.is_exact or self.problem.loss.width == 1 else 2)
        is_stale = not self.problem.is_quadratic and (
            cost <= self._spent_since_build + 2 * product_cost
        )
        if not (self._solve and self._level) or self._level.build is not level.build or is_stale:
            self._level, self._solve = level, self._build(level, point)
            self._spent_since_build = 0
        return self._solve

    def _build(self, level: Preconditioner, point: LossEvaluation) -> Operator:
        """Build, or for least squares reuse what another target with this penalty built."""
        problem = self.problem
        if not problem.is_quadratic:
            return level.build(problem, point)
        key = level.build, problem.penalty.l2.tobytes()
        if problem.cache.get("preconditioner", (None,))[0] != key:
            problem.cache["preconditioner"] = key, level.build(problem, point)
        return problem.cache["preconditioner"][1]

"""The Newton step of a smooth problem: a factorisation, or preconditioned conjugate gradients."""

from functools import partial

from sklearn_cd._matrix.linalg import Operator, conjugate_gradients
from sklearn_cd._matrix.rounded import RoundedRows
from sklearn_cd._problems.expansion import Expansion
from sklearn_cd._problems.linear import LinearProblem
from sklearn_cd._solvers.tuned.line_search import find_flat
from sklearn_cd._solvers.tuned.preconditioners import Preconditioner, ladder
from sklearn_cd._typing import Floats

#: What Python adds to a Hessian product, in entries.
OVERHEAD = 100_000
#: At first the Hessian itself may cost this many products with it, and a sketch of it this many.
EXACT_BUDGET, SKETCH_BUDGET = 8, 25
MAX_PRODUCTS = 500
#: Products with a rounded design serve for this many steps, each cutting the squared residual by
#: no more than this. A problem that needs more is too ill-conditioned for them.
MAX_ROUGH_STEPS, ROUGH_REDUCTION = 25, 1e-8


class SmoothStep:
    """Starts on the strongest preconditioner that is cheap, and climbs when it must.

    The next one is built once conjugate gradients have cost as much as it would, so no input
    takes more than a few times as long as it would under the best choice.
    """

    def __init__(self, problem: LinearProblem, aim: float) -> None:
        self.problem = problem
        # An exact least-squares solution takes one factorisation, or many products.
        self._budget = EXACT_BUDGET * (2 if problem.is_quadratic and aim < 1e-12 else 1)
        self._rung: Preconditioner | None = None
        self._solve: Operator | None = None
        self._rounded: RoundedRows | None = None
        self._spent = self._spent_since_build = 0.0
        self._n_steps = self.n_updates = 0

    def target(self, point: Expansion, reduction: float) -> Floats:
        """Return the minimiser of the model, with a squared residual `reduction` times smaller."""
        self._n_steps, self.n_updates = self._n_steps + 1, self.n_updates + len(point.coef)
        rhs = -(point.gradient + self.problem.penalty.l2[:, None] * point.coef)
        target = point.coef + self._newton_step(point, rhs, reduction)
        if self._rounded and not self.problem.is_quadratic:
            # A step of the right length lets one pass over X serve for its gradient too.
            found = find_flat(self.problem, point, point.towards(target, self._rounded))
            return found.point.coef if found.step else target
        return target

    def _newton_step(self, point: Expansion, rhs: Floats, reduction: float) -> Floats:
        max_products = self._prepare(point)
        assert self._rung and self._solve
        if self._rung.is_exact and (self._spent_since_build == 0 or self.problem.is_quadratic):
            self._spent_since_build = self._product_cost(point)
            return self._solve(rhs)
        product = partial(self._product, point)
        reachable = max(reduction, ROUGH_REDUCTION) if self._rounded else reduction
        spent = self._spent
        step, reached = conjugate_gradients(product, self._solve, rhs, reachable, max_products)
        n_products = round((self._spent - spent) / self._product_cost(point))
        if reached <= reachable or not max_products == n_products < MAX_PRODUCTS:
            return step
        # A stronger preconditioner is due, and takes over from here.
        return step + self._newton_step(point, rhs - product(step), min(reduction / reached, 0.1))

    def _product(self, point: Expansion, v: Floats) -> Floats:
        cost = self._product_cost(point)
        self._spent, self._spent_since_build = self._spent + cost, self._spent_since_build + cost
        rough = {"rounded": self._rounded} if self._rounded else {}
        return point.hessian_product(v, **rough) + self.problem.penalty.l2[:, None] * v

    def _product_cost(self, point: Expansion) -> float:
        design, width = self.problem.design, self.problem.loss.width
        if self._rounded:
            return design.n_entries * point.curved_share * (0.2 + 0.1 * width) + OVERHEAD
        return 2 * design.n_entries * (1 + (width - 1) / 4) + OVERHEAD

    def _prepare(self, point: Expansion) -> int:
        """Build a preconditioner if one is due, and return how many products may follow."""
        rungs = ladder(self.problem, point)
        if self._rung is None and not self._affordable(rungs, point).is_exact:
            self._rounded = self.problem.rounded() if allows_rounding(self.problem) else None
        rung, product_cost = self._affordable(rungs, point), self._product_cost(point)
        if rung.is_exact or self._n_steps >= MAX_ROUGH_STEPS:
            self._rounded = None
        is_new = self._rung is None or self._rung.build is not rung.build
        # What all classes share is a loose fit anyway, and gains less from being fresh.
        is_stale = (
            rung.cost * (1 if rung.is_exact else self.problem.loss.width)
            <= self._spent_since_build + 2 * product_cost
        )
        if is_new or (is_stale and not self.problem.is_quadratic):
            self._rung, self._solve = rung, self._build(rung, point)
            self._spent_since_build = 0
        if rung is rungs[-1]:
            return MAX_PRODUCTS
        until_next = (rungs[rungs.index(rung) + 1].cost - self._spent) / product_cost
        return int(min(max(until_next + 1, 5), MAX_PRODUCTS))

    def _affordable(self, rungs: list[Preconditioner], point: Expansion) -> Preconditioner:
        product_cost, found = self._product_cost(point), rungs[0]
        for rung in rungs:
            allowance = (self._budget if rung.is_exact else SKETCH_BUDGET) * product_cost
            found = rung if rung.cost <= max(allowance, self._spent) else found
        return found

    def _build(self, rung: Preconditioner, point: Expansion) -> Operator:
        """Build, or for least squares reuse what another target with this penalty built."""
        problem = self.problem
        if not problem.is_quadratic:
            return rung.build(problem, point)
        key = rung.build, problem.penalty.l2.tobytes()
        if problem.cache.get("preconditioner", (None,))[0] != key:
            problem.cache["preconditioner"] = key, rung.build(problem, point)
        return problem.cache["preconditioner"][1]


def allows_rounding(problem: LinearProblem) -> bool:
    """Without an L2 term, rounding would lead the iterates out of the row space."""
    return bool(problem.penalty.l2.any())

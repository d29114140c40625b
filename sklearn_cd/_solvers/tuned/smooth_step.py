"""The Newton step of a smooth problem: a factorisation, or preconditioned conjugate gradients."""

from sklearn_cd._matrix.linalg import Operator, conjugate_gradients
from sklearn_cd._problems.expansion import Expansion
from sklearn_cd._problems.linear import LinearProblem
from sklearn_cd._solvers.tuned.preconditioners import Preconditioner, ladder
from sklearn_cd._typing import Floats

#: What Python adds to a Hessian product, in entries.
OVERHEAD = 100_000
#: At first, a preconditioner may cost this many Hessian products.
FIRST_BUDGET = 8
MAX_PRODUCTS = 500


class SmoothStep:
    """Starts on the strongest preconditioner that is cheap, and climbs when it must.

    The next one is built once conjugate gradients have cost as much as it would, so no input
    takes more than a few times as long as it would under the best choice.
    """

    def __init__(self, problem: LinearProblem, aim: float) -> None:
        self.problem = problem
        width = problem.loss.width
        self._product_cost = 2 * problem.design.n_entries * (1 + (width - 1) / 4) + OVERHEAD
        # An exact least-squares solution takes one factorisation, or many products.
        self._budget = FIRST_BUDGET * (5 if problem.is_quadratic and aim < 1e-12 else 1)
        self._rung: Preconditioner | None = None
        self._solve: Operator | None = None
        self._spent = self._spent_since_build = 0.0
        self.n_updates = 0

    def target(self, point: Expansion, reduction: float) -> Floats:
        """Return the minimiser of the model, with a squared residual `reduction` times smaller."""
        l2 = self.problem.penalty.l2[:, None]
        rhs = -(point.gradient + l2 * point.coef)
        max_products = self._prepare(point)
        assert self._rung and self._solve
        self.n_updates += len(rhs)
        if self._rung.is_exact and (self._spent_since_build == 0 or self.problem.is_quadratic):
            self._spent_since_build = self._product_cost
            return point.coef + self._solve(rhs)
        step, n_products = conjugate_gradients(
            lambda v: point.hessian_product(v) + l2 * v, self._solve, rhs, reduction, max_products
        )
        self._spent += n_products * self._product_cost
        self._spent_since_build += n_products * self._product_cost
        return point.coef + step

    def _prepare(self, point: Expansion) -> int:
        """Build a preconditioner if one is due, and return how many products may follow."""
        rungs = ladder(self.problem, point)
        budget = max(self._budget * self._product_cost, self._spent / 3)
        level = max([0] + [i for i, rung in enumerate(rungs) if rung.cost <= budget])
        rung = rungs[level]
        is_new = self._rung is None or self._rung.build is not rung.build
        is_stale = rung.cost <= 3 * (self._spent_since_build + self._product_cost)
        if is_new or (is_stale and not self.problem.is_quadratic):
            self._rung, self._solve = rung, self._build(rung, point)
            self._spent_since_build = 0
        if level + 1 == len(rungs):
            return MAX_PRODUCTS
        until_next = (3 * rungs[level + 1].cost - self._spent) / self._product_cost
        return int(min(max(until_next + 1, 5), MAX_PRODUCTS))

    def _build(self, rung: Preconditioner, point: Expansion) -> Operator:
        """Build, or for least squares reuse what another target with this penalty built."""
        problem = self.problem
        if not problem.is_quadratic:
            return rung.build(problem, point)
        key = rung.build, problem.penalty.l2.tobytes()
        if problem.cache.get("preconditioner", (None,))[0] != key:
            problem.cache["preconditioner"] = key, rung.build(problem, point)
        return problem.cache["preconditioner"][1]

"""An interior-point method for the problems that are linear programs, such as a quantile's.

It is that of Portnoy and Koenker, "The Gaussian Hare and the Laplacian Tortoise", with Mehrotra's
corrector, on a growing set of columns. Newton steps on a smoothed loss have no curvature until they
have found the samples that are fitted exactly, and find only a few at a time.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sklearn_cd._kernels.vectors import inner
from sklearn_cd._linalg.roots import PivotedRoot, gram_root, stacked_root
from sklearn_cd._linalg.solves import Operator, damped_solver
from sklearn_cd._matrix.products import EPS
from sklearn_cd._problems.base import Certificate
from sklearn_cd._problems.linear.certificate import certify, tol_scale
from sklearn_cd._problems.linear.conditioning import is_ill_conditioned
from sklearn_cd._problems.linear.evaluation import DualPoint, LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.linear.traits import least_slopes
from sklearn_cd._problems.penalties.ranking import lowest
from sklearn_cd._runtime.memory import can_factorise
from sklearn_cd._solvers.newton.outer import Iterate
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats, Indices

MAX_STEPS = 100
#: The first set has this many columns, and each later one at most twice as many as the last.
FIRST_SIZE = 200
#: A step goes this share of the way to the boundary.
STEP_SHARE = 0.9995
#: Points are certified once the barrier's gap is under the first share of the objective. Under the
#: second, the dual variables are also tried on their limits.
NEAR, VERY_NEAR = 1e-3, 1e-8
#: Columns are added once the true gap is this many times the barrier's.
OUTGROWN = 30


def is_linear_program(problem: LinearProblem) -> bool:
    """Return whether the loss is an absolute error, tilted or not, and there is no L2 term."""
    loss, penalty = problem.loss, problem.penalty
    if loss.is_differentiable or penalty.l2.any() or not penalty.is_elastic_net:
        return False
    return least_slopes(problem) > 0 and not loss.conjugate_kink()


def interior_steps(problem: LinearProblem, point: LossEvaluation) -> Iterator[Iterate]:
    """The start only suggests the first columns. Ends where rounding or memory stops it."""
    record("interior-point")
    # The barrier only nears the intercept-only model, and that is cheap to check in these cases.
    if problem.allows_null and (problem.is_all_penalised or not problem.null_objective):
        found = certify(problem, problem.null_point)
        if found.gap <= found.rounding:
            yield Iterate(problem.null_point, found, problem.design.n_columns)
            return
    columns, best_gap = np.flatnonzero(point.coef), np.inf
    if problem.has_free_intercept:
        columns = np.union1d(columns, [problem.design.n_features])
    excess = _excess(problem, point.dual)
    columns = _grown(columns, excess, -np.inf)
    while len(columns) and can_factorise(len(columns)):
        program, larger = _Program(problem, columns), columns
        for gap, objective in program.steps():
            if gap < min(NEAR * objective, best_gap):
                point, found, dual = _check(problem, program, gap < VERY_NEAR * objective)
                yield Iterate(point, found, len(columns))
                best_gap = max(min(best_gap, found.gap), gap)
                if found.gap > max(OUTGROWN * gap, found.rounding):
                    larger = _grown(columns, _excess(problem, dual), 0.0)
                if len(larger) > len(columns):
                    break
            elif best_gap == np.inf:
                yield _uncertified(problem, program)
        if len(larger) == len(columns):
            return
        columns = larger


def _excess(problem: LinearProblem, dual: DualPoint) -> Floats:
    """Return how far each column at zero is from being held there, per unit of its length."""
    gradient, penalty = dual.gradient, problem.penalty
    pulls = np.abs(penalty.min_norm_subgradients(np.zeros_like(gradient), gradient))[:, 0]
    excess = np.where(pulls > 0, pulls, np.minimum(np.abs(gradient[:, 0]) - penalty.l1, 0))
    lengths = np.sqrt(problem.squares)
    return np.divide(excess, lengths, out=np.full(len(excess), -np.inf), where=lengths > 0)


def _grown(columns: Indices, excess: Floats, floor: float) -> Indices:
    """Add the columns of most excess, if any other is over the floor."""
    others = np.setdiff1d(np.flatnonzero(excess > -np.inf), columns)
    if not (excess[others] > floor).any():
        return columns
    return np.union1d(columns, others[lowest(-excess[others], max(len(columns), FIRST_SIZE))])


def _uncertified(problem: LinearProblem, program: "_Program") -> Iterate:
    point = problem.expand(program.solution())
    objective = problem.objective(point)
    found = Certificate(point.coef, objective, objective, tol_scale(problem, objective), 0.0)
    return Iterate(point, found, len(program.columns))


def _check(
    problem: LinearProblem, program: "_Program", is_very_near: bool
) -> tuple[LossEvaluation, Certificate, DualPoint]:
    coef = program.solution()
    is_null = not coef[: problem.design.n_features].any()
    point = problem.null_point if is_null else problem.expand(coef)
    dual = DualPoint(point, program.dual())
    found = certify(problem, point, dual)
    if is_very_near and found.gap > found.rounding:
        other = certify(problem, point, DualPoint(point, program.dual(is_rounded=True)))
        found = min(found, other, key=lambda certificate: certificate.gap)
    return point, found, dual


class _Step(NamedTuple):
    coef: Floats
    parts: Floats
    rooms: Floats


class _Program:
    """Minimises a sum of terms max(lower * r, upper * r), each of one residual r.

    The samples' terms come first. Then each L1 term and each bound has one in its coefficient: a
    bound is a slope too steep to climb. `parts` holds the residuals' negative and positive parts,
    and `rooms` the dual variables' distances from `lower` and from `upper`.
    """

    def __init__(self, whole: LinearProblem, columns: Indices) -> None:
        self.columns, self._whole = columns, whole
        self._problem = problem = whole.restricted(columns)
        self._design, self._n = problem.design, problem.design.n_rows
        self._is_ill_conditioned = is_ill_conditioned(problem)
        targets, _, lower, upper = problem.loss.conjugate_terms()
        slopes = np.maximum(-lower, upper)
        steep = 2 * problem.norms * inner(slopes, slopes / problem.loss.weights) ** 0.5
        self._owners, *terms = _penalty_terms(problem, steep)
        self._targets, self._lower, self._upper = map(np.append, (targets, lower, upper), terms)
        self._widths = self._upper - self._lower
        self._coef = whole.starting_coef(None)[columns]
        self._centre()

    def _centre(self) -> None:
        """Start on the central path of the terms, though not yet with a feasible dual point."""
        residuals = self._scores(self._coef) - self._targets
        sizes, widths = np.abs(residuals), self._widths
        barrier = (sizes * widths)[: self._n].mean() or widths[: self._n].mean()
        shifts = barrier / widths
        lesser = shifts * (1 + 2 * shifts / (sizes + np.hypot(sizes, 2 * shifts)))
        self._parts = lesser + np.maximum([-residuals, residuals], 0)
        self._rooms = barrier / self._parts

    def steps(self) -> Iterator[tuple[float, float]]:
        """After each step yield the barrier's gap, and the objective that goes with it."""
        for _ in range(MAX_STEPS):
            with np.errstate(all="ignore"):
                if not self._advance():
                    return
            parts, floor = self._parts, EPS * self._whole.null_objective
            objective = inner(parts[1], self._upper) - inner(parts[0], self._lower)
            gap = inner(parts, self._rooms)
            yield gap, max(objective, floor / NEAR**2)
            if gap <= EPS * NEAR * max(objective, floor):
                return

    def _advance(self) -> bool:
        parts, rooms = self._parts, self._rooms
        curvatures = 1 / (parts / rooms).sum(axis=0)
        if not np.isfinite(curvatures.sum()):
            return False
        solve, duals = self._solver(curvatures), self._duals()
        misfit = self._scores(self._coef) - self._targets - (parts[1] - parts[0])

        def towards(changes: Floats) -> _Step:
            """Return the Newton step that asks for these changes of parts * rooms."""
            pulls = changes / rooms
            moves = curvatures * (misfit + pulls[0] - pulls[1])
            step = -solve(self._gradient(duals + moves))
            moves += curvatures * self._scores(step)
            of_rooms = np.array([moves, -moves])
            return _Step(step, pulls - parts / rooms * of_rooms, of_rooms)

        products = parts * rooms
        step = towards(-products)
        primal, dual = self._lengths(step, 1.0)
        left = inner(parts + primal * step.parts, rooms + dual * step.rooms) / products.sum()
        step = towards(left**3 * products.mean() - products - step.parts * step.rooms)
        primal, dual = self._lengths(step, STEP_SHARE)
        if not np.isfinite(step.parts.sum() + step.rooms[0].sum() + step.coef.sum()):
            return False
        self._coef = self._coef + primal * step.coef
        self._parts, self._rooms = parts + primal * step.parts, rooms + dual * step.rooms
        return True

    def _lengths(self, step: _Step, share: float) -> tuple[float, float]:
        falls = -(step.parts / self._parts).min(), -(step.rooms / self._rooms).min()
        return share / max(falls[0], share), share / max(falls[1], share)

    def _solver(self, curvatures: Floats) -> Operator:
        on_rows, diagonal = curvatures[: self._n], self._by_column(curvatures)
        if self._is_ill_conditioned:
            root = stacked_root(gram_root(self._design, on_rows), np.diag(np.sqrt(diagonal)))
            return PivotedRoot(root).solve
        hessian = self._design.gram(on_rows)
        hessian.flat[:: len(hessian) + 1] += diagonal
        return damped_solver(hessian, EPS * len(hessian))

    def _scores(self, coef: Floats) -> Floats:
        return np.append(self._design.matvec(coef), coef[self._owners])

    def _gradient(self, duals: Floats) -> Floats:
        return self._design.rmatvec(duals[: self._n, None]) + self._by_column(duals)[:, None]

    def _by_column(self, values: Floats) -> Floats:
        return np.bincount(self._owners, values[self._n :], len(self.columns))

    def _duals(self) -> Floats:
        below, above = self._rooms
        return np.where(below < above, self._lower + below, self._upper - above)

    def _is_on_kink(self, terms: slice, units: Floats | float) -> Floats:
        """Of a term's residual and its dual variable's room, the smaller is on its way to zero."""
        parts, rooms = self._parts[:, terms], self._rooms[:, terms]
        return rooms.min(axis=0) / self._widths[terms] > parts.max(axis=0) * units

    def solution(self) -> Floats:
        """Return all the coefficients, with those that near zero or a bound put on it."""
        whole, rest = self._whole, slice(self._n, None)
        sizes = np.sqrt(self._problem.squares / whole.loss.weights.sum())
        held = np.flatnonzero(self._is_on_kink(rest, sizes[self._owners]))
        coef = np.zeros_like(whole.null_coef)
        coef[self.columns] = self._coef
        coef[self.columns[self._owners[held]], 0] = self._targets[rest][held]
        return whole.penalty.project(coef)

    def dual(self, is_rounded: bool = False) -> Floats:
        """Return the samples' dual variables, if asked with those that near a limit put on it."""
        rows = slice(self._n)
        lower, upper = self._lower[rows], self._upper[rows]
        duals = self._duals()[rows].clip(lower, upper)
        if is_rounded:
            limits = np.where(self._rooms[0, rows] < self._rooms[1, rows], lower, upper)
            duals = np.where(self._is_on_kink(rows, 1.0), duals, limits)
        return duals[:, None]


def _penalty_terms(problem: LinearProblem, steep: Floats) -> tuple[Indices, Floats, Floats, Floats]:
    """Return each term's column, kink and two slopes. The loss is never as steep as `steep`."""
    penalty, zeros = problem.penalty, np.zeros(len(steep))
    l1 = np.minimum(penalty.l1, steep)
    terms = [(zeros, -l1, l1)]
    if penalty.lower is not None and penalty.upper is not None:
        terms += [(penalty.lower, -2 * steep, zeros), (penalty.upper, zeros, 2 * steep)]
    kinks, lower, upper = np.concatenate(terms, axis=1)
    # A slope under the rounding error of the gradient is none.
    kept = np.flatnonzero(np.isfinite(kinks) & (upper - lower > EPS * np.tile(steep, len(terms))))
    return kept % len(steep), kinks[kept], lower[kept], upper[kept]

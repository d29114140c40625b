"""The primal-dual method of Portnoy and Koenker, "The Gaussian Hare and the Laplacian Tortoise",
with Mehrotra's corrector.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from sklearn_cd._kernels.vectors import inner
from sklearn_cd._linalg.roots import PivotedRoot, gram_root, stacked_root
from sklearn_cd._linalg.solves import Operator, damped_solver
from sklearn_cd._matrix.products import EPS
from sklearn_cd._problems.linear.conditioning import is_ill_conditioned
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._typing import Floats, Indices

MAX_STEPS = 100
#: A step goes this share of the way to the boundary.
STEP_SHARE = 0.9995
#: A point is worth certifying once the barrier's gap is under this share of the objective.
NEAR = 1e-3


class Step(NamedTuple):
    coef: Floats
    parts: Floats
    rooms: Floats


class Program:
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
        self._coef = whole.starting_coef(None)[columns]
        # Where the bounds rule out zero, an L2 term pulls against them too.
        steep += problem.penalty.l2 * np.abs(self._coef[:, 0])
        self._owners, *terms = _penalty_terms(problem, steep)
        self._targets, self._lower, self._upper = map(np.append, (targets, lower, upper), terms)
        self._widths = self._upper - self._lower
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
        floor = EPS * self._whole.null_objective
        for _ in range(MAX_STEPS):
            with np.errstate(all="ignore"):
                if not self._advance():
                    return
            gap, objective = self._gap_and_objective()
            yield gap, max(objective, floor / NEAR**2)
            if gap <= EPS * NEAR * max(objective, floor):
                return

    def _gap_and_objective(self) -> tuple[float, float]:
        parts = self._parts
        objective = inner(parts[1], self._upper) - inner(parts[0], self._lower)
        return inner(parts, self._rooms), objective

    def _advance(self) -> bool:
        if not (towards := self._linearised(0.0)):
            return False
        parts, rooms, misfit = self._parts, self._rooms, self._misfit()
        products, gradient = parts * rooms, self._gradient(self._duals())
        step = towards(-products, misfit, gradient)
        primal, dual = self._lengths(step, 1.0)
        left = inner(parts + primal * step.parts, rooms + dual * step.rooms) / products.sum()
        changes = left**3 * products.mean() - products - step.parts * step.rooms
        step = towards(changes, misfit, gradient)
        return self._take(step, *self._lengths(step, STEP_SHARE))

    def _linearised(self, convexities: Floats | float) -> Callable[..., Step] | None:
        """Return a function that gives Newton steps, for terms smoothed by `convexities`.

        A step asks for `changes` of parts * rooms, and for the misfit and the gradient to vanish.
        """
        rooms, ratios = self._rooms, self._parts / self._rooms
        curvatures = 1 / (ratios.sum(axis=0) + convexities)
        if not np.isfinite(curvatures.sum()):
            return None
        solve = self._solver(curvatures)

        def towards(changes: Floats, misfit: Floats, gradient: Floats) -> Step:
            pulls = changes / rooms
            moves = curvatures * (misfit + pulls[0] - pulls[1])
            step = -solve(gradient + self._gradient(moves))
            moves += curvatures * self._scores(step)
            of_rooms = np.array([moves, -moves])
            return Step(step, pulls - ratios * of_rooms, of_rooms)

        return towards

    def _misfit(self) -> Floats:
        return self._scores(self._coef) - self._targets - (self._parts[1] - self._parts[0])

    def _take(self, step: Step, primal: float, dual: float) -> bool:
        if not np.isfinite(step.parts.sum() + step.rooms[0].sum() + step.coef.sum()):
            return False
        self._coef = self._coef + primal * step.coef
        self._parts = self._parts + primal * step.parts
        self._rooms = self._rooms + dual * step.rooms
        return True

    def _lengths(self, step: Step, share: float) -> tuple[float, float]:
        falls = -(step.parts / self._parts).min(), -(step.rooms / self._rooms).min()
        return share / max(falls[0], share), share / max(falls[1], share)

    def _solver(self, curvatures: Floats) -> Operator:
        on_rows = curvatures[: self._n]
        diagonal = self._by_column(curvatures) + self._problem.penalty.l2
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
        sums = np.bincount(self._owners, values[self._n :], len(self.columns))
        return sums.astype(np.float64, copy=False)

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

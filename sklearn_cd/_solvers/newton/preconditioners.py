"""Approximate inverses of the Hessian of a smooth problem, from the cheapest to the exact.

Costs are counted in the entries that a product with the design reads in the same time.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sklearn_cd._linalg.solves import Operator, damped_solver, rough_solver, shortest_solver
from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.linear.traits import column_cap, is_like_text
from sklearn_cd._runtime.costs import factor_cost
from sklearn_cd._runtime.memory import can_factorise
from sklearn_cd._solvers.newton.frequent_columns import frequent_block, frequent_block_cost
from sklearn_cd._solvers.newton.hessians import fix_common_shift, hessian_cost
from sklearn_cd._solvers.newton.multiclass.sparse import full_class_blocks, has_class_blocks
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats

#: A sketch of the Hessian costs this many passes, within limits on its rows for each column.
SKETCH_PASSES, FEWEST_ROWS, MOST_ROWS = 4, 4, 20
#: On data like text, a column is scaled if it has more curvature than this many typical rows.
FLOOR_ROWS = 4


class Preconditioner(NamedTuple):
    #: What `route_` calls it.
    name: str
    build: Callable[[LinearProblem, LossEvaluation], Operator]
    cost: float
    is_exact: bool = False


def preconditioner_levels(problem: LinearProblem, point: LossEvaluation) -> list[Preconditioner]:
    """Return the preconditioners that fit, each stronger and dearer than the one before."""
    design, size = problem.design, len(point.coef) * problem.hessian_width
    levels = []
    n_curved = int(point.curved_share * design.n_rows)
    if problem.loss.width == 1 and design.n_rows < size and can_factorise(design.n_rows):
        setup = 0 if "kernel" in problem.cache else design.row_gram_cost()
        levels.append(Preconditioner("row-gram", _by_samples, setup + factor_cost(n_curved)))
    if can_factorise(size):
        cost = hessian_cost(problem, point) + factor_cost(size)
        levels = [level for level in levels if level.cost < cost / 8]
        levels.append(Preconditioner("cholesky", _exact, cost, is_exact=True))
    if problem.is_quadratic and not problem.penalty.l2.any():
        # Only these keep the iterates in the row space, where the shortest solution is.
        return levels or [Preconditioner("uniform-diagonal", _uniform, 0)]
    if has_class_blocks(problem):
        share = min(_sketch_size(problem) / design.n_rows, 1)
        cost = problem.loss.width * (design.gram_cost(share) + factor_cost(design.n_columns))
        if all(cost < level.cost / 1.5 for level in levels):
            levels.insert(0, Preconditioner("class-blocks", _by_classes, cost))
    if can_factorise(design.n_columns) and design.n_columns < design.n_rows:
        share = min(_sketch_size(problem) / design.n_rows, point.curved_share)
        cost = 0.5 * (design.gram_cost(share) + factor_cost(design.n_columns))
        if all(cost < level.cost / 1.5 for level in levels):
            levels.insert(0, Preconditioner("sampled-hessian", _sketched, cost))
    cost = frequent_block_cost(problem)
    if cost < min((level.cost / 8 for level in levels), default=np.inf):
        levels.insert(0, Preconditioner("frequent-columns", frequent_block, cost))
    # The diagonal takes one pass, but a fresh one is little better than a stale one.
    return [Preconditioner("diagonal", _diagonal, 10 * design.n_entries), *levels]


def _sketch_size(problem: LinearProblem) -> int:
    design = problem.design
    n_rows = SKETCH_PASSES * design.n_rows * design.n_entries / design.gram_cost()
    return int(min(max(n_rows, FEWEST_ROWS * design.n_columns), MOST_ROWS * design.n_columns))


def _exact(problem: LinearProblem, point: LossEvaluation) -> Operator:
    width = problem.hessian_width
    hessian = np.array(problem.hessian(point))
    hessian.flat[:: len(hessian) + 1] += np.repeat(problem.penalty.l2, width)
    if problem.is_quadratic or (width == 1 and not problem.penalty.l2.any()):
        solve = shortest_solver(hessian, problem.design.n_features)
    else:
        fix_common_shift(hessian, np.flatnonzero(problem.penalty.l2 == 0), problem.loss)
        solve = damped_solver(hessian, 1e-15 * len(hessian))
    return lambda rhs: solve(rhs.reshape(len(rhs) * width, -1)).reshape(rhs.shape)


def _centred_metric(inverse: Floats, means: Floats) -> Operator:
    """Return a diagonal operator in the variables where the intercept absorbs the means."""

    def apply(rhs: Floats) -> Floats:
        result = (rhs - means[:, None] * rhs[-1]) * inverse[:, None]
        result[-1] -= np.einsum("j,jk->k", means, result)
        return result

    return apply


def _diagonal(problem: LinearProblem, point: LossEvaluation) -> Operator:
    """The diagonal that the Hessian would have if the columns were centred."""
    sums, squares = point.hessian_moments()
    diagonal = squares + problem.penalty.l2
    means = np.zeros_like(sums)
    if problem.design.constant and diagonal[-1] > 0:
        means[:-1] = sums[:-1] * (problem.design.constant / diagonal[-1])
        diagonal = np.maximum(diagonal - means**2 * diagonal[-1], 1e-10 * diagonal)
    if is_like_text(problem):
        record("floored-diagonal")
        diagonal = _floored(diagonal, problem.penalty.l2, problem.design.n_rows)
    return _centred_metric(1 / np.where(diagonal > 0, diagonal, 1.0), means)


def _floored(diagonal: Floats, l2: Floats, n_rows: int) -> Floats:
    """Raise the light columns to one multiple of their L2 terms.

    In the null space of a wide X the Hessian is the L2 term alone. Scaling every column would
    spread that single eigenvalue into many small ones.
    """
    energies = np.maximum(diagonal[l2 > 0] / l2[l2 > 0] - 1, 0)
    return np.maximum(diagonal, (1 + column_cap(energies, FLOOR_ROWS / n_rows)) * l2)


def _uniform(problem: LinearProblem, point: LossEvaluation) -> Operator:
    """Treats all features alike, as the length of a solution does."""
    inverse = np.full(len(point.coef), 1 / (problem.squares.mean() or 1.0))
    means = np.zeros_like(inverse)
    if problem.has_free_intercept:
        sums = point.hessian_moments()[0]
        means[:-1], inverse[-1] = sums[:-1] / sums[-1], 1 / problem.squares[-1]
    return _centred_metric(inverse, means)


def _sketched(problem: LinearProblem, point: LossEvaluation) -> Operator:
    """The Hessian of a sample of the rows, shared by all classes."""
    gram = point.sketched_gram(_sketch_size(problem), problem.leverages(), problem.fits_single)
    gram.flat[:: len(gram) + 1] += problem.penalty.l2
    return rough_solver(gram, problem.loss.width)


def _by_classes(problem: LinearProblem, point: LossEvaluation) -> Operator:
    return full_class_blocks(problem, point, _sketch_size(problem))


def _by_samples(problem: LinearProblem, point: LossEvaluation) -> Operator:
    """The Woodbury identity, on the Gram matrix of the rows."""
    design = problem.design
    metric, kernel = _row_kernel(problem)
    rows = np.flatnonzero(point.mean_curvature)
    roots = np.sqrt(point.curvature[rows])
    system = kernel.take(rows, axis=0).take(rows, axis=1) * roots * roots.T
    system.flat[:: len(rows) + 1] += 1
    solve = damped_solver(system, 1e-15) if len(rows) else np.copy

    def apply(rhs: Floats) -> Floats:
        pull = np.zeros((design.n_rows, 1))
        pull[rows] = roots * solve(roots * design.matvec(metric(rhs))[rows])
        return metric(rhs - design.rmatvec(pull))

    return apply


def _row_kernel(problem: LinearProblem) -> tuple[Operator, Floats]:
    """Return M, the inverse of the L2 terms with a floor under them, and A @ M @ A.T."""
    design, weights = problem.design, problem.loss.weights
    floor = 1e-7 * min(problem.loss.curvature_bound, 1) * problem.squares.sum() / design.n_rows
    inverse = 1 / np.maximum(problem.penalty.l2, floor or 1.0)
    if problem.has_free_intercept:
        inverse[-1] = 1e3 / problem.squares[-1]
    if not np.array_equal(problem.cache.get("kernel", (None,))[0], inverse):
        kernel, means = design.row_gram(inverse), np.zeros_like(inverse)
        if problem.has_free_intercept:
            sums, shares = design.rmatvec(weights[:, None])[:, 0], weights / weights.sum()
            means[:-1] = sums[:-1] / sums[-1]
            kernel -= shares @ kernel
            kernel -= (kernel @ shares)[:, None] - design.constant**2 * inverse[-1]
        problem.cache["kernel"] = inverse, _centred_metric(inverse, means), kernel
    return problem.cache["kernel"][1:]

"""A full block for each class on a sparse X, such as a table of one-hot columns."""

import numpy as np

from sklearn_cd._kernels.sampling import sampled_weights
from sklearn_cd._linalg.solves import Operator
from sklearn_cd._matrix.design import Design
from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._solvers.newton.multiclass.block_solves import BlockSolver
from sklearn_cd._solvers.newton.multiclass.blocks import block_room, full_block
from sklearn_cd._typing import Floats

#: A shift of all classes is taken to have this share of a column's squares as curvature, at least.
LEAST_SHIFT_CURVATURE = 1e-8


def has_class_blocks(problem: LinearProblem) -> bool:
    design, width = problem.design, problem.loss.width
    if not (isinstance(design, Design) and design.is_sparse and problem.loss.is_shift_invariant):
        return False
    fits = 2 * width * design.n_columns**2 <= block_room(design.n_rows, width)
    return fits and problem.loss.is_log_loss and problem.is_all_penalised and problem.fits_single


def full_class_blocks(problem: LinearProblem, point: LossEvaluation, n_rows: int) -> Operator:
    """Return the inverse of each class's own Hessian, estimated from about `n_rows` rows."""
    design, l2, blocks = problem.design, problem.penalty.l2, []
    for curvature in point.curvature.T:
        weights = np.ascontiguousarray(curvature)
        if n_rows < design.n_rows:
            weights = sampled_weights(weights, problem.leverages(), n_rows)
        blocks.append(full_block(design.gram(weights), l2))
    solve = BlockSolver(blocks, np.ones_like(l2))
    # The loss is blind to a shift of all classes, which has the L2 term alone.
    of_shift = np.where(l2 > 0, l2 + LEAST_SHIFT_CURVATURE * problem.squares, np.inf)[:, None]

    def apply(rhs: Floats) -> Floats:
        mean = rhs.mean(axis=1, keepdims=True)
        result = solve(rhs - mean)
        return result + (mean / of_shift - result.mean(axis=1, keepdims=True))

    return apply

"""What an explicit Hessian costs, and how to make a softmax's invertible."""

from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.losses import Loss
from sklearn_cd._typing import Floats, Indices


def hessian_cost(problem: LinearProblem, point: LossEvaluation) -> float:
    width = problem.hessian_width
    return problem.design.gram_cost(point.curved_share) * max(width * (width - 1) // 2, 1)


def fix_common_shift(hessian: Floats, rows: Indices, loss: Loss) -> None:
    """Give curvature to a shift of all classes at once, to which the softmax is blind."""
    if loss.is_shift_invariant:
        width = loss.width
        blocks = hessian.reshape(len(hessian) // width, width, -1, width)
        diagonal = hessian.diagonal().reshape(-1, width)[rows]
        blocks[rows, :, rows, :] += diagonal.mean(axis=1)[:, None, None] / width

"""The Newton step of a softmax model with an L2 term, on a dense X."""

import numpy as np

from sklearn_cd._linalg.solves import conjugate_gradients
from sklearn_cd._matrix.design import Design
from sklearn_cd._matrix.quantized import QuantizedDesign
from sklearn_cd._problems.linear.evaluation import LOSS_WORK, LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._runtime.costs import PRODUCT_OVERHEAD
from sklearn_cd._runtime.threads import interruptible
from sklearn_cd._solvers.newton.multiclass.blocks import ClassBlocks
from sklearn_cd._solvers.newton.multiclass.sampled import SampledHessian, class_thresholds
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats

#: The sampled Hessian has this many pairs for each coefficient, over the reduction asked of a step.
OVERSAMPLING = 0.3
#: A step is never asked for more than this: the next, on a fresh Hessian, gains faster.
BEST_REDUCTION = 1e-3
#: The first damping, as a share of the one that would make every full step safe.
FIRST_DAMPING = 3e-3
#: After a full step that share is multiplied by this, and after others by more or less.
RELAXATION = 0.6
#: What conjugate gradients add to a product, for each coefficient.
VECTOR_COST = 40
MAX_PRODUCTS = 100
#: A problem that takes more steps is too ill-conditioned for a sample, or for 16 bits.
MAX_STEPS = 80


class SoftmaxStep:
    """Conjugate gradients on a sampled Hessian, with a block for each class.

    The L2 term of the model is raised in proportion to the gradient, which keeps a step out of the
    directions whose curvature is yet to come: Doikov, "Minimizing Quasi-Self-Concordant Functions
    by Gradient Regularization of Newton Method".
    """

    def __init__(self, problem: LinearProblem, design: QuantizedDesign, budget: float) -> None:
        self._problem, self._design, self._budget = problem, design, budget
        # The points of a path hand the blocks on.
        if "class blocks" not in problem.cache:
            problem.cache["class blocks"] = ClassBlocks(design)
        self._blocks = problem.cache["class blocks"]
        inverse = 1 / np.where(problem.penalty.l2 > 0, problem.penalty.l2, np.inf)
        stiffness = problem.squares @ inverse
        # A pair of this importance adds as much curvature as the L2 term does.
        self._l2_importance = np.count_nonzero(problem.squares * inverse) / stiffness
        # The gradient's norm in this metric is how far a step on the L2 term alone moves a score.
        self._metric = inverse * (stiffness / problem.loss.weights.sum())
        self._damping, self._n_steps = FIRST_DAMPING, 0
        self._last: tuple[Floats, Floats] | None = None
        #: The cost of all steps so far.
        self.spent = 0.0

    @property
    def is_stalled(self) -> bool:
        return self._n_steps >= MAX_STEPS or self.spent > self._budget

    def target(self, point: LossEvaluation, reduction: float) -> Floats:
        """Return the minimiser of the model, with a squared residual `reduction` times smaller."""
        record("class-blocks", "conjugate-gradients", "sampled-pairs")
        l2, reduction = self._problem.penalty.l2, max(reduction, BEST_REDUCTION)
        # The loss is blind to a shift of all classes, and the penalty is least without one.
        coef = _centred(point.coef)
        rhs = -_centred(point.gradient + l2[:, None] * coef)
        self._adapt_damping(coef)
        factor = 1 + self._damping * np.sqrt(np.einsum("j,jk,jk->", self._metric, rhs, rhs))
        draw = point, OVERSAMPLING / reduction, factor * self._l2_importance
        hessian = interruptible(LOSS_WORK * point.curvature.size, self._hessian, *draw)
        step = self._solve(hessian, factor * l2, rhs, reduction)
        self._last, self._n_steps = (coef, step), self._n_steps + 1
        return coef + step

    def _adapt_damping(self, coef: Floats) -> None:
        """Damp more if the line search cut the last step short, and less if it went further."""
        if self._last:
            start, step = self._last
            taken = np.abs(coef - start).sum() / (np.abs(step).sum() or 1.0)
            self._damping *= RELAXATION / np.clip(taken, 0.2, 5)

    def _hessian(self, point: LossEvaluation, oversampling: float, ridge: float) -> SampledHessian:
        loss, leverages = self._problem.loss, self._blocks.leverages
        n_pairs, least = oversampling * len(point.coef), ridge / oversampling
        thresholds = class_thresholds(point.curvature, leverages, n_pairs, least)
        terms = point.derivative, point.curvature, leverages, thresholds
        return SampledHessian(self._design, loss.labels, loss.weights, *terms)  # type: ignore[attr-defined]

    def _solve(self, hessian: SampledHessian, l2: Floats, rhs: Floats, reduction: float) -> Floats:
        cost = hessian.n_pairs * len(l2) / 2 + VECTOR_COST * rhs.size + PRODUCT_OVERHEAD
        blocks, n_products = self._blocks, 0
        self.spent += blocks.refresh(hessian, l2, cost)

        def product(direction: Floats) -> Floats:
            nonlocal n_products
            n_products += 1
            return interruptible(cost, hessian.product, direction) + l2[:, None] * direction

        step, _ = conjugate_gradients(
            product, lambda residual: _centred(blocks.solve(residual)), rhs, reduction, MAX_PRODUCTS
        )
        self.spent += blocks.charge(n_products, cost)
        return step


def softmax_step(problem: LinearProblem, budget: float) -> SoftmaxStep | None:
    """Return the step, if it suits this problem with a smooth penalty. It stalls at `budget`."""
    loss, design = problem.loss, problem.design
    if not (loss.is_log_loss and loss.is_shift_invariant and isinstance(design, Design)):
        return None
    l2, squares = problem.penalty.l2[: design.n_features], problem.squares[: design.n_features]
    # The blocks are in single precision, and need the L2 term to be within its range.
    if not (problem.fits_single and squares.any() and ((l2 > 1e-20) & (l2 < 1e20)).all()):
        return None
    if not problem.cache.get("rounded"):
        problem.cache["rounded"] = design.quantized(problem.squares)
    quantized = problem.rounded()
    return SoftmaxStep(problem, quantized, budget) if quantized else None


def _centred(values: Floats) -> Floats:
    return values - np.einsum("jk->j", values)[:, None] / values.shape[1]

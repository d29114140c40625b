"""What the client knows of a loss at one point, fetched in as few rounds as it can be.

A Newton step asks for the value and the gradient, then for the duality gap, then for the Hessian.
The first round also brings the Hessian that is likely to be wanted, and sums that bound the gap,
so most steps take no other.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sklearn_cd._distributed.chunks import Chunks
from sklearn_cd._distributed.hessians import Hessian
from sklearn_cd._distributed.shard import Shard
from sklearn_cd._distributed.specs import DualSpec, LossSpec, PointRef
from sklearn_cd._problems.losses import Loss
from sklearn_cd._runtime.caching import cached_property
from sklearn_cd._typing import Floats, Indices

#: With more classes, the intercepts' columns of the Hessian costs more than the rounds it saves.
MAX_INTERCEPTS = 10
#: Gross outliers make the bound on the gap loose. This much looseness is not worth a round.
MAX_CHI_SQUARED = 100


@dataclass
class PrefetchPlan:
    """What the solver of one problem is likely to ask next."""

    #: Whether the certificate will project out a free intercept.
    needs_intercept_columns: bool
    #: Whether it will scale the dual point, as it does for an L1 term.
    needs_chi_squared: bool
    #: Whether steps may use the Hessian of a sample, or of a point nearby.
    takes_stand_ins: bool
    #: The columns of the next Hessian.
    columns: Indices | None = None
    #: Whether the next line search will refuse the full step.
    is_searching: bool = False


@dataclass(eq=False)
class RemoteLoss:
    """Stands in for a `Loss`, whose traits it takes from the loss of the pooled rows."""

    pooled: Loss
    spec: LossSpec
    chunks: Chunks
    plan: PrefetchPlan
    #: Whether the pooled rows have the whole data's best constant score.
    is_pooled_exactly: bool

    def __post_init__(self) -> None:
        self.width = self.pooled.width
        self.curvature_bound = self.pooled.curvature_bound
        self.coupling = self.pooled.coupling
        self.self_concordance = self.pooled.self_concordance
        self.has_asymptote = self.pooled.has_asymptote
        self.is_differentiable = self.pooled.is_differentiable
        self.is_quadratic = self.pooled.is_quadratic
        self.is_shift_invariant = self.pooled.is_shift_invariant
        self.is_piecewise_quadratic = self.pooled.is_piecewise_quadratic
        self.is_log_loss = self.pooled.is_log_loss
        self.weights = self.pooled.weights

    def typical_curvature(self) -> float:
        return self.pooled.typical_curvature()


class Summary(NamedTuple):
    value: float
    gradient: Floats
    #: The squared norm of the derivative, as `DualPoint.norm` measures it.
    dual_squares: float
    #: The squared norm of the derivative under the inverse of the curvature.
    chi_squared: float
    n_curved: float


class PointCache:
    """Coefficients, directions and gradients here cover all the columns."""

    def __init__(
        self, loss: RemoteLoss, coef: Floats, spacing: int = 1, stand_in: Hessian | None = None
    ) -> None:
        """The first round brings a Hessian from one row in `spacing`, or none if that is 0."""
        self.loss, self.ref = loss, PointRef(loss.spec, coef)
        self._ask, self._spacing = loss.chunks.ask, spacing
        self._exact: Hessian | None = None
        #: Good enough for a step, though not for a certificate.
        self._stand_in = stand_in
        #: The Hessian's columns for the intercepts, of shape (n_columns, width, width).
        self._intercept_columns: Floats | None = None

    @cached_property
    def summary(self) -> Summary:
        loss, plan, coef = self.loss, self.loss.plan, self.ref.coef
        block = plan.columns if self._spacing and loss.is_differentiable else None
        is_whole = block is not None and len(block) == len(coef) and self._spacing == 1
        intercepts = plan.needs_intercept_columns and loss.width <= MAX_INTERCEPTS and not is_whole
        *sums, self._intercept_columns, matrix = self._ask(
            Shard.summary,
            self.ref,
            size=intercepts * coef.size * loss.width + self._hessian_size(block),
            chi_squared=plan.needs_chi_squared,
            intercepts=intercepts,
            block=block,
            spacing=self._spacing,
        )
        if block is not None and self._spacing > 1:
            self._stand_in = Hessian(block, matrix, coef).of_sample(loss.chunks.squares)
        elif block is not None:
            self._remember(block, matrix)
        return Summary(*sums)

    def _hessian_size(self, columns: Indices | None) -> int:
        return 0 if columns is None else (len(columns) * self.loss.width) ** 2

    def _remember(self, columns: Indices, matrix: Floats) -> Hessian:
        size, width = self.ref.coef.shape
        self._exact = Hessian(columns, matrix, self.ref.coef)
        if self._exact.is_whole:
            self._intercept_columns = matrix[:, -width:].reshape(size, width, width)
        return self._exact

    def hessian(self, columns: Indices, for_step: bool = False) -> Floats:
        """Return a new array, which the caller may change. One `for_step` need not be exact."""
        _ = self.summary  # it may bring the Hessian
        if self._intercept_columns is not None and columns.tolist() == [
            len(self._intercept_columns) - 1
        ]:
            return self._intercept_columns[-1].copy()
        if self._exact and self._exact.covers(columns):
            return self._exact.block(columns)
        if self._stand_in and self._stand_in.covers(columns):
            if for_step:
                return self._stand_in.block(columns)
            self.loss.plan.takes_stand_ins = False
        size = self._hessian_size(columns)
        (matrix,) = self._ask(Shard.hessian, self.ref, size=size, columns=columns)
        return self._remember(columns, matrix).block(columns)

    def hessian_near(self, coef: Floats) -> Hessian | None:
        """Return what can stand in for the Hessian at another point, if anything."""
        known = self._exact or self._stand_in
        if known is None or not self.loss.plan.takes_stand_ins:
            return None
        return known.carried_to(coef, self.summary.value)

    def known_product(self, direction: Floats) -> Floats | None:
        """Return the Hessian times a direction, if that takes no round."""
        if self._exact and self._exact.is_whole:
            product = np.einsum("ij,j->i", self._exact.matrix, direction.ravel())
            return product.reshape(direction.shape)
        if self._intercept_columns is not None and not direction[:-1].any():
            return np.einsum("jkl,l->jk", self._intercept_columns, direction[-1])
        return None

    def loss_gap(self, dual: DualSpec, scale: float) -> float:
        """Return the loss's share of the duality gap, or an upper bound on it."""
        bound = self._gap_bound(dual, scale)
        if bound is not None:
            return bound
        return self._ask(Shard.loss_gap, self.ref, dual, scale=scale)[0]

    def _gap_bound(self, dual: DualSpec, scale: float) -> float | None:
        """Bound the gap without a round, if `dual` is the derivative d after an intercept step t.

        For the logistic and softmax losses the gap is a Kullback-Leibler divergence, which is at
        most the chi-squared one: the squared norm of scale * (d + H t) - d under the inverse of
        the curvature H. For least squares it is half of that norm. Without a step, a hinge's
        gap has a closed form. Any other loss takes a round.
        """
        if dual.origin is not self.ref or dual.scale != 1 or len(dual.steps) > 1:
            return None
        summary, length = self.summary, 0.0
        is_hinge = self.loss.is_piecewise_quadratic and not self.loss.is_quadratic
        if is_hinge and not dual.steps:
            corner = scale * summary.dual_squares / (2 * self.loss.curvature_bound)
            return (1 - scale) * max(summary.value - corner, 0.0)
        if not (self.loss.is_log_loss or self.loss.is_quadratic):
            return None
        if scale != 1:
            if not summary.chi_squared <= MAX_CHI_SQUARED * summary.value:
                return None
            length += (1 - scale) * np.sqrt(summary.chi_squared)
        for ref, step in dual.steps:
            if (
                ref is not self.ref
                or self._intercept_columns is None
                or not self._is_short_shift(step)
            ):
                return None
            length += np.sqrt(
                abs(np.einsum("k,kl,l->", step[-1], self._intercept_columns[-1], step[-1]))
            )
        return float(length**2)

    def _is_short_shift(self, step: Floats) -> bool:
        """Return whether a step moves the intercepts alone, and keeps the dual in its domain."""
        reach = self.loss.chunks.layout.constant * np.abs(step[-1]).max()
        return bool(reach and not step[:-1].any() and self.loss.self_concordance * reach < 1)

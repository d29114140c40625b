"""What the client knows of a loss at one point, fetched in as few rounds as it can be.

A Newton step asks for the value and the gradient, then for the duality gap, then for the Hessian.
The first round also brings the Hessian that is likely to be wanted, and sums that bound the gap,
so most steps take no other.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sklearn_cd._distributed.chunks import Chunks
from sklearn_cd._distributed.hessians import Hessian
from sklearn_cd._distributed.recipes import DualSpec, LossSpec, PointRef
from sklearn_cd._distributed.shard import Shard
from sklearn_cd._problems.losses import Loss
from sklearn_cd._runtime.caching import cached_property
from sklearn_cd._typing import Floats, Indices

#: With more classes, the intercepts' strip of the Hessian costs more than the rounds it saves.
MAX_STRIP_WIDTH = 10
#: Gross outliers make the bound on the gap loose. This much looseness is not worth a round.
MAX_MISFIT = 100


@dataclass
class PrefetchPlan:
    """What the solver of one problem is likely to ask next."""

    #: Whether the certificate will project out a free intercept.
    needs_strip: bool
    #: Whether it will scale the dual point, as it does for an L1 term.
    needs_misfit: bool
    #: Whether steps may use the Hessian of a sample, or of a point nearby.
    takes_stand_ins: bool
    #: The columns of the next Hessian.
    columns: Indices | None = None
    #: Whether the next line search will refuse the full step.
    is_searching: bool = False


@dataclass(frozen=True, eq=False)
class RemoteLoss:
    """Stands in for a `Loss`, whose constants it takes from the loss of the pooled rows."""

    pooled: Loss
    recipe: LossSpec
    chunks: Chunks
    forecast: PrefetchPlan

    def __getattr__(self, name: str) -> Any:
        return getattr(self.pooled, name)


class Summary(NamedTuple):
    value: float
    gradient: Floats
    #: The squared norm of the derivative, as `DualPoint.norm` measures it.
    dual_squares: float
    #: The squared norm of the derivative under the inverse of the curvature.
    misfit: float
    n_curved: float


class Evaluation:
    """Coefficients, directions and gradients here cover all the columns."""

    def __init__(
        self, loss: RemoteLoss, coef: Floats, spacing: int = 1, stand_in: Hessian | None = None
    ) -> None:
        """The first round brings a Hessian from one row in `spacing`, or none if that is 0."""
        self.loss, self.site = loss, PointRef(loss.recipe, coef)
        self._ask, self._spacing = loss.chunks.ask, spacing
        self._exact: Hessian | None = None
        #: Good enough for a step, though not for a certificate.
        self._stand_in = stand_in
        #: The Hessian's columns for the intercepts, of shape (n_columns, width, width).
        self._strip: Floats | None = None

    @cached_property
    def summary(self) -> Summary:
        loss, forecast, coef = self.loss, self.loss.forecast, self.site.coef
        block = forecast.columns if self._spacing and loss.is_differentiable else None
        is_whole = block is not None and len(block) == len(coef) and self._spacing == 1
        strip = forecast.needs_strip and loss.width <= MAX_STRIP_WIDTH and not is_whole
        *sums, self._strip, matrix = self._ask(
            Shard.summary,
            self.site,
            size=strip * coef.size * loss.width + self._hessian_size(block),
            misfit=forecast.needs_misfit,
            strip=strip,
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
        size, width = self.site.coef.shape
        self._exact = Hessian(columns, matrix, self.site.coef)
        if self._exact.is_whole:
            self._strip = matrix[:, -width:].reshape(size, width, width)
        return self._exact

    def hessian(self, columns: Indices, for_step: bool = False) -> Floats:
        """Return a new array, which the caller may change. One `for_step` need not be exact."""
        _ = self.summary  # it may bring the Hessian
        if self._strip is not None and columns.tolist() == [len(self._strip) - 1]:
            return self._strip[-1].copy()
        if self._exact and self._exact.covers(columns):
            return self._exact.block(columns)
        if self._stand_in and self._stand_in.covers(columns):
            if for_step:
                return self._stand_in.block(columns)
            self.loss.forecast.takes_stand_ins = False
        size = self._hessian_size(columns)
        (matrix,) = self._ask(Shard.hessian, self.site, size=size, columns=columns)
        return self._remember(columns, matrix).block(columns)

    def hessian_near(self, coef: Floats) -> Hessian | None:
        """Return what can stand in for the Hessian at another point, if anything."""
        known = self._exact or self._stand_in
        if known is None or not self.loss.forecast.takes_stand_ins:
            return None
        return known.carried_to(coef, self.summary.value)

    def known_product(self, direction: Floats) -> Floats | None:
        """Return the Hessian times a direction, if that takes no round."""
        if self._exact and self._exact.is_whole:
            product = np.einsum("ij,j->i", self._exact.matrix, direction.ravel())
            return product.reshape(direction.shape)
        if self._strip is not None and not direction[:-1].any():
            return np.einsum("jkl,l->jk", self._strip, direction[-1])
        return None

    def loss_gap(self, dual: DualSpec, scale: float) -> float:
        """Return the loss's share of the duality gap, or an upper bound on it."""
        bound = self._gap_bound(dual, scale)
        if bound is not None:
            return bound
        return self._ask(Shard.loss_gap, self.site, dual, scale=scale)[0]

    def _gap_bound(self, dual: DualSpec, scale: float) -> float | None:
        """Bound the gap without a round, if `dual` is the derivative d after an intercept step t.

        For the logistic and softmax losses the gap is a Kullback-Leibler divergence, which is at
        most the chi-squared one: the squared norm of scale * (d + H t) - d under the inverse of
        the curvature H. For least squares it is half of that norm. Without a step, a hinge's
        gap has a closed form.
        """
        if dual.origin is not self.site or dual.scale != 1 or len(dual.steps) > 1:
            return None
        summary, length = self.summary, 0.0
        if self.loss.self_concordance == np.inf and not dual.steps:
            rounded = scale * summary.dual_squares / (2 * self.loss.curvature_bound)
            return (1 - scale) * max(summary.value - rounded, 0.0)
        if scale != 1:
            if not summary.misfit <= MAX_MISFIT * summary.value:
                return None
            length += (1 - scale) * np.sqrt(summary.misfit)
        for site, step in dual.steps:
            if site is not self.site or self._strip is None or not self._is_short_shift(step):
                return None
            length += np.sqrt(abs(np.einsum("k,kl,l->", step[-1], self._strip[-1], step[-1])))
        return float(length**2)

    def _is_short_shift(self, step: Floats) -> bool:
        """Return whether a step moves the intercepts alone, and keeps the dual in its domain."""
        reach = self.loss.chunks.layout.constant * np.abs(step[-1]).max()
        return bool(reach and not step[:-1].any() and self.loss.self_concordance * reach < 1)

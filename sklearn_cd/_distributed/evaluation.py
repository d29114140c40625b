"""What the client knows of a loss at one point, fetched in as few rounds as it can be.

A Newton step asks for the value and the gradient, then for the duality gap, then for the Hessian.
The first round also brings the Hessian that is likely to be wanted, and sums that bound the gap,
so most steps take no other.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sklearn_cd._distributed.chunks import Chunks
from sklearn_cd._distributed.recipes import DualRecipe, LossRecipe, Site
from sklearn_cd._distributed.shard import Shard
from sklearn_cd._problems.losses import Loss
from sklearn_cd._typing import Floats, Indices

#: With more classes, the intercepts' strip of the Hessian costs more than the rounds it saves.
MAX_STRIP_WIDTH = 10
#: Gross outliers make the bound on the gap loose. This much looseness is not worth a round.
MAX_MISFIT = 100


@dataclass
class Forecast:
    """What the solver of one problem is likely to ask next."""

    #: Whether the certificate will project out a free intercept.
    needs_strip: bool
    #: The columns of the next Hessian.
    columns: Indices | None = None


@dataclass(frozen=True, eq=False)
class RemoteLoss:
    """Stands in for a `Loss`, whose constants it takes from the loss of the pooled rows."""

    pooled: Loss
    recipe: LossRecipe
    chunks: Chunks
    forecast: Forecast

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

    def __init__(self, loss: RemoteLoss, coef: Floats, looks_ahead: bool = True) -> None:
        """Without `looks_ahead`, a step from this point is too unlikely to pay for a Hessian."""
        self.loss, self.site = loss, Site(loss.recipe, coef)
        self._ask, self._looks_ahead = loss.chunks.ask, looks_ahead
        #: Some columns, and the Hessian in them.
        self._block: tuple[Indices, Floats] | None = None
        #: The Hessian's columns for the intercepts, of shape (n_columns, width, width).
        self._strip: Floats | None = None

    @cached_property
    def summary(self) -> Summary:
        loss = self.loss
        ahead = loss.forecast.columns if self._looks_ahead and loss.smoothness < np.inf else None
        is_whole = ahead is not None and len(ahead) == len(self.site.coef)
        strip = loss.forecast.needs_strip and loss.width <= MAX_STRIP_WIDTH and not is_whole
        *sums, self._strip, hessian = self._ask(Shard.summary, self.site, strip=strip, block=ahead)
        if ahead is not None:
            self._remember(ahead, hessian)
        return Summary(*sums)

    def _remember(self, columns: Indices, hessian: Floats) -> None:
        size, width = self.site.coef.shape
        self._block = columns, hessian
        if len(columns) == size:
            self._strip = hessian[:, -width:].reshape(size, width, width)

    def hessian(self, columns: Indices) -> Floats:
        """Return a new array, which the caller may change."""
        _ = self.summary  # it may bring the Hessian
        if self._strip is not None and columns.tolist() == [len(self._strip) - 1]:
            return self._strip[-1].copy()
        if self._block is None or not np.isin(columns, self._block[0]).all():
            self._remember(columns, self._ask(Shard.hessian, self.site, columns=columns)[0])
        assert self._block is not None
        (known, hessian), width = self._block, self.loss.width
        entries = (known.searchsorted(columns)[:, None] * width + np.arange(width)).ravel()
        return hessian[np.ix_(entries, entries)]

    def known_product(self, direction: Floats) -> Floats | None:
        """Return the Hessian times a direction, if that takes no round."""
        if self._block is not None and len(self._block[0]) == len(direction):
            return np.einsum("ij,j->i", self._block[1], direction.ravel()).reshape(direction.shape)
        if self._strip is not None and not direction[:-1].any():
            return np.einsum("jkl,l->jk", self._strip, direction[-1])
        return None

    def loss_gap(self, dual: DualRecipe, scale: float) -> float:
        """Return the loss's share of the duality gap, or an upper bound on it."""
        bound = self._gap_bound(dual, scale)
        if bound is not None:
            return bound
        return self._ask(Shard.loss_gap, self.site, dual, scale=scale)[0]

    def _gap_bound(self, dual: DualRecipe, scale: float) -> float | None:
        """Bound the gap without a round, if `dual` is the derivative d after an intercept step t.

        For the logistic and softmax losses the gap is a Kullback-Leibler divergence, which is at
        most the chi-squared one: the squared norm of scale * (d + H t) - d under the inverse of
        the curvature H. For least squares it is half of that norm.
        """
        if dual.origin is not self.site or dual.scale != 1 or len(dual.steps) > 1:
            return None
        summary, length = self.summary, 0.0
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
        return bool(reach and not step[:-1].any() and self.loss.growth * reach < 1)

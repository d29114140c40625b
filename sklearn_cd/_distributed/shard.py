"""What runs on a worker: one chunk as an in-memory design, and the questions put to it.

Each question returns a tuple of sums over the chunk's rows, none with an entry for each row.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sklearn_cd._distributed.layout import Layout
from sklearn_cd._distributed.recipes import DualRecipe, LossRecipe, Site
from sklearn_cd._estimators.linear.samples import Samples
from sklearn_cd._problems.expansion import DualPoint, Expansion
from sklearn_cd._problems.losses import HingeLoss, Loss
from sklearn_cd._typing import Floats, Indices


class Shard:
    """A chunk for the length of one task."""

    def __init__(self, layout: Layout, samples: Samples, stored: Mapping[str, Floats]) -> None:
        self._layout, self._estimator, self._stored = layout, layout.estimator, stored
        self._samples = replace(samples)
        vars(self._samples).update(layout.statistics)
        self._design = layout.design(samples.X)
        self._expansions: dict[Site, Expansion] = {}

    def _loss(self, recipe: LossRecipe) -> Loss:
        loss = self._estimator._losses(self._samples)[recipe.index]
        if not recipe.smoothing:
            return loss
        assert isinstance(loss, HingeLoss)
        centre = (
            self._stored[recipe.centre.name] if recipe.centre else np.zeros((loss.n_samples, 1))
        )
        return loss.smoothed_around(centre, recipe.smoothing)

    def _at(self, site: Site) -> Expansion:
        if site not in self._expansions:
            scores = self._design.matvec(site.coef)
            self._expansions[site] = Expansion(
                self._design, self._loss(site.loss), site.coef, scores
            )
        return self._expansions[site]

    def dual_values(self, dual: DualRecipe) -> Floats:
        values = self._at(dual.origin).derivative
        for site, direction in dual.steps:
            values = values + self._at(site).derivative_change(direction)
        return values if dual.scale == 1 else dual.scale * values

    def squares(self, loss: LossRecipe) -> tuple[Floats]:
        return (self._design.moments(self._loss(loss).weights)[1],)

    def summary(
        self, site: Site, misfit: bool, strip: bool, block: Indices | None, spacing: int
    ) -> tuple[Any, ...]:
        """Return the fields of `Summary`, then the strip and the block of the Hessian, if asked."""
        point = self._at(site)
        return (
            point.value,
            point.gradient,
            point.dual.norm**2,
            _misfit(point) if misfit else np.inf,
            point.curved_share * self._design.n_rows,
            self._intercept_strip(point) if strip else None,
            None if block is None else self.hessian(site, block, spacing)[0],
        )

    def _intercept_strip(self, point: Expansion) -> Floats:
        size, width = point.coef.shape
        if width == 1:
            return self._design.rmatvec(self._design.constant * point.curvature)[:, :, None]
        units = np.zeros((width, size, width))
        units[:, -1] = np.eye(width)
        return np.stack([point.hessian_product(unit) for unit in units], axis=-1)

    def hessian(self, site: Site, columns: Indices, spacing: int = 1) -> tuple[Floats]:
        """With a `spacing` over 1, estimate it from one row in that many."""
        if spacing == 1:
            return (self._at(site).restricted(columns).hessian(),)
        rows = np.arange(0, self._design.n_rows, spacing)
        part = Shard(self._layout, self._samples.take(rows), {})
        return (part.hessian(site, columns)[0] * (self._design.n_rows / len(rows)),)

    def hessian_product(self, site: Site, direction: Floats) -> tuple[Floats]:
        return (self._at(site).hessian_product(direction),)

    def hessian_moments(self, site: Site) -> tuple[Floats, Floats]:
        return self._at(site).hessian_moments()

    def sketched_gram(
        self, site: Site, share: float, squares: Floats, rough: bool
    ) -> tuple[Floats]:
        n_rows, leverages = (
            int(np.ceil(share * self._design.n_rows)),
            self._design.leverages(squares),
        )
        return (self._at(site).sketched_gram(n_rows, leverages, rough),)

    def dual_summary(self, site: Site, dual: DualRecipe) -> tuple[Floats, float]:
        point = DualPoint(self._at(site), self.dual_values(dual))
        return point.gradient, point.norm**2

    def loss_gap(self, site: Site, dual: DualRecipe, scale: float) -> tuple[float]:
        return (DualPoint(self._at(site), self.dual_values(dual)).loss_gap(scale),)


def _misfit(point: Expansion) -> float:
    """Return the sum over the samples of their largest squared derivative over curvature."""
    if point.loss.growth == np.inf:
        return np.inf
    with np.errstate(all="ignore"):
        ratios = point.derivative**2 / np.maximum(point.curvature, 1e-300)
        return float(ratios.max(axis=1).sum() if point.loss.width > 1 else ratios.sum())

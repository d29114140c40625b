"""What runs on a worker: one chunk as an in-memory design, and the questions put to it.

Each question returns a tuple of sums over the chunk's rows, none with an entry for each row.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from dask.sizeof import sizeof
from numpy.typing import NDArray
from scipy import sparse
from sklearn.base import BaseEstimator

from sklearn_cd._distributed.labels import Labels
from sklearn_cd._distributed.recipes import DualRecipe, LossRecipe, Site
from sklearn_cd._distributed.survey import Survey
from sklearn_cd._estimators.inputs import check_features, check_finite
from sklearn_cd._estimators.linear.base import LinearModel
from sklearn_cd._estimators.linear.samples import Samples
from sklearn_cd._matrix.dense import DenseDesign
from sklearn_cd._matrix.design import Design
from sklearn_cd._matrix.sparse import SparseDesign, stored_lines
from sklearn_cd._problems.expansion import DualPoint, Expansion
from sklearn_cd._problems.linear import LinearProblem
from sklearn_cd._problems.losses import HingeLoss, Loss
from sklearn_cd._solvers.base import Settings
from sklearn_cd._solvers.driver import solve
from sklearn_cd._typing import Floats, Indices

ROUGH = Settings(tol=0.03, max_iter=6)


@sizeof.register(Samples)
def _sizeof_samples(samples: Samples) -> int:
    return sizeof(samples.X) + samples.y.nbytes + samples.weights.nbytes


@dataclass(frozen=True)
class Layout:
    """What all chunks must agree on, so that their losses and designs add up to the whole."""

    #: Makes the losses. It has no fitted attribute but `classes_`.
    estimator: LinearModel
    class_weights: Floats | None
    #: The whole data's values of the cached properties of `Samples`.
    statistics: Mapping[str, Any]
    constant: float
    shift: Floats
    shift_first: bool = False

    def survey(self, block: Any, labels: Labels) -> Survey | None:
        X = self._features(block)
        samples = self._weighted(X, labels)
        if samples is None or samples.rows is not None:  # the survey reads only weighted rows
            check_finite(self.estimator, X)
        return None if samples is None else Survey.of(samples)

    def samples(self, block: Any, labels: Labels) -> Samples | None:
        """Return the rows that have weight, if any. A sparse X is returned shifted."""
        samples = self._weighted(self._features(block), labels)
        if samples is None or not (sparse.issparse(samples.X) and self.shift.any()):
            return samples
        ones = sparse.csr_array(np.ones((len(samples.y), 1)))
        shifted = samples.X - ones @ sparse.csr_array(self.shift[None])
        return replace(samples, X=shifted.tocsr())

    def _features(self, block: Any) -> Any:
        X = check_features(BaseEstimator(), block, reset=True)
        if X.shape[1] != len(self.shift):
            raise ValueError(f"A chunk of X has {X.shape[1]} columns, not {len(self.shift)}.")
        is_ready = sparse.issparse(X) or (X.flags.forc and X.flags.aligned)
        return X if is_ready else np.array(X, order="C")

    def _weighted(self, X: Any, labels: Labels) -> Samples | None:
        if X.shape[0] != len(labels.y):
            raise ValueError(f"A chunk of X has {X.shape[0]} rows, not {len(labels.y)}.")
        y: NDArray[Any] = labels.y
        weights, classes = labels.weights, getattr(self.estimator, "classes_", None)
        if classes is not None:
            y = (y == classes[1]).astype(np.intp) if len(classes) == 2 else classes.searchsorted(y)
        if self.class_weights is not None:
            weights = weights * self.class_weights[y]
        samples = Samples(X, y, weights, self.class_weights)
        return samples.with_positive_weights() if weights.any() else None

    def design(self, X: Any) -> Design:
        if sparse.issparse(X):
            return SparseDesign(stored_lines(X), X.format == "csr", self.shift, self.constant)
        # An array that came from another worker, or from disk, may lie at any address.
        X = X if X.flags.aligned else X.copy()
        return DenseDesign(X, self.shift, self.constant, self.shift_first)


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

    def rough_fit(self, recipe: LossRecipe, n_rows: int) -> tuple[Floats, float] | None:
        """Fit about `n_rows` rows. Return the solution times their weight, and their weight."""
        layout, n_all = self._layout, self._design.n_rows
        rows = np.random.default_rng(0).choice(n_all, min(n_rows, n_all), replace=False)
        samples = self._samples.take(np.sort(rows))
        if len(samples.present_classes) < len(layout.statistics["present_classes"]):
            return None
        part, weight = Shard(layout, samples, {}), samples.total_weight
        loss, total = part._loss(recipe), layout.statistics["total_weight"]
        l1, l2 = np.multiply(self._estimator._strengths(total, recipe.index), weight / total)
        penalty = self._estimator._penalty(part._design.n_features, l1, l2, loss.width)
        problem = LinearProblem(part._design, loss, penalty, part.squares(recipe)[0])
        return weight * solve(problem, "working-set", ROUGH).certificate.solution, weight

    def squares(self, loss: LossRecipe) -> tuple[Floats]:
        return (self._design.moments(self._loss(loss).weights)[1],)

    def summary(self, site: Site, strip: bool, block: Indices | None) -> tuple[Any, ...]:
        """Return the fields of `Summary`, then the strip and the block of the Hessian, if asked."""
        point = self._at(site)
        return (
            point.value,
            point.gradient,
            point.dual.norm**2,
            _misfit(point),
            point.curved_share * self._design.n_rows,
            self._intercept_strip(point) if strip else None,
            None if block is None else point.restricted(block).hessian(),
        )

    def _intercept_strip(self, point: Expansion) -> Floats:
        size, width = point.coef.shape
        if width == 1:
            return self._design.rmatvec(self._design.constant * point.curvature)[:, :, None]
        units = np.zeros((width, size, width))
        units[:, -1] = np.eye(width)
        return np.stack([point.hessian_product(unit) for unit in units], axis=-1)

    def hessian(self, site: Site, columns: Indices) -> tuple[Floats]:
        return (self._at(site).restricted(columns).hessian(),)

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

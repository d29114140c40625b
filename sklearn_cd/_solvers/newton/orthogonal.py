"""Newton steps by orthogonal factorisations, for columns that a Gram matrix cannot resolve.

Nearly dependent columns and gross outliers both give a Hessian whose condition number is beyond
double precision. These steps work on its square root, with gradients in twice the precision
(Bjorck, "Stability Analysis of the Method of Seminormal Equations for Linear Least Squares
Problems"). They have no damping and no floor under the curvature, and they are slow.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sklearn_cd._kernels.vectors import inner
from sklearn_cd._linalg.factorisations import lstsq
from sklearn_cd._linalg.roots import LEAST_PIVOT, PivotedRoot
from sklearn_cd._matrix.products import EPS
from sklearn_cd._problems.linear.certificate import FAINT_L1, ILL_CONDITIONED, certify
from sklearn_cd._problems.linear.conditioning import is_ill_conditioned, unrestrained_columns
from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._problems.penalties.elastic_net import ElasticNetPenalty
from sklearn_cd._runtime.memory import can_factorise
from sklearn_cd._solvers.newton.outer import MAX_IDLE_STEPS, Iterate
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats, Indices

#: The most multiplications that a step's factorisation of the design may take.
MAX_WORK = 1e12
#: The steps on Gram matrices that find the support first, and that outliers are allowed to take.
SUPPORT_STEPS, PATIENT_STEPS = 3, 60
#: A step's active set changes at most this many times.
MAX_CHANGES = 30
MAX_BISECTIONS, MAX_STEP = 200, 8.0


def has_orthogonal_steps(problem: LinearProblem) -> bool:
    width = problem.hessian_width
    size, n_models = len(problem.null_coef) * width, problem.loss.width // width
    work = size**2 * (problem.design.n_rows + size * (width**2 + MAX_CHANGES * n_models))
    is_local = problem.design.is_local
    has_majorant = problem.penalty.is_elastic_net or problem.penalty.is_group_lasso
    return is_local and has_majorant and work <= MAX_WORK and can_factorise(size)


def gram_steps(problem: LinearProblem) -> int | None:
    """Return how many ordinary steps to take before these, or None for all that help."""
    columns = unrestrained_columns(problem)
    if not (columns < problem.design.n_features).any() or not has_orthogonal_steps(problem):
        return None
    if is_ill_conditioned(problem):
        return 0 if problem.penalty.is_smooth() else SUPPORT_STEPS
    return PATIENT_STEPS


def orthogonal_steps(
    problem: LinearProblem, point: LossEvaluation, target_gap: float
) -> Iterator[Iterate]:
    """The design must be accurate. Each point is certified by the step that starts from it."""
    record("qr-newton")
    n_idle, root = 0, None
    while n_idle < MAX_IDLE_STEPS:
        if root is None or not problem.is_quadratic:
            root = point.hessian_root()
        target, step = _model_minimiser(problem, point, root)
        predicted = point.dual_after(step, point)
        found = [certify(problem, point), certify(problem, point, predicted)]
        if not found[1].meets(target_gap) and problem.penalty.thresholds().any():
            found.append(certify(problem, point, predicted, weak=FAINT_L1))
        best = min(found, key=lambda certificate: certificate.gap)
        yield Iterate(point, replace(best, obstacle=ILL_CONDITIONED), len(point.coef))
        moved = _search(problem, point, target)
        fall = best.objective - problem.objective(moved)
        n_idle = 0 if fall > best.rounding else n_idle + 1
        point = moved if fall >= -best.rounding else point


def _model_minimiser(
    problem: LinearProblem, point: LossEvaluation, root: Floats
) -> tuple[Floats, Floats]:
    """Return the minimiser, and the step to it, which has digits that the minimiser cannot hold."""
    penalty = problem.penalty.majorant(point.coef, point.gradient, problem.squares)
    width = problem.hessian_width  # the targets of least squares are taken one by one
    penalty = ElasticNetPenalty(penalty.l1, penalty.l2, width, penalty.lower, penalty.upper)
    target, step = np.empty((2, *point.coef.shape))
    for first in range(0, problem.loss.width, width):
        scores = slice(first, first + width)
        model = _ActiveSet(point, scores, root, penalty.unblocked())
        model.minimise()
        if problem.is_quadratic and problem.penalty.free_rows().all():
            model.shorten(problem.design.n_features)
        target[:, scores], step[:, scores] = (v.reshape(-1, width) for v in (model.x, model.step))
    return target, step


class _ActiveSet:
    """Minimises gradient @ step + |root @ step|^2 / 2 + penalty(x + step), for an elastic net."""

    def __init__(
        self, point: LossEvaluation, scores: slice, root: Floats, penalty: Penalty
    ) -> None:
        self._root, self._penalty, self._dual_norm = root, penalty, point.dual.norm
        self.x = point.coef[:, scores].flatten()[:, None]
        self._gradient = point.gradient[:, scores].flatten()[:, None]
        self.step = np.zeros_like(self.x)

    def minimise(self) -> None:
        is_stationary = False
        # Values that have just been let off their kinks are a hair away from them.
        inside = self.x.copy()
        for _ in range(MAX_CHANGES):
            lower, upper = self._penalty.smooth_region(inside)
            residuals = self._penalty.min_norm_subgradients(inside, self._gradient)
            if is_stationary:
                entering = (lower == upper) & (residuals != 0)
                if not entering.any():
                    return
                away = inside - np.sign(residuals) * np.maximum(2 * EPS * np.abs(inside), 1e-300)
                inside, is_stationary = np.where(entering, away, inside), False
                continue
            free, before = np.flatnonzero(lower < upper), self.x.copy()
            stopped = self._advance(free, residuals[free], lower[free], upper[free])
            has_moved = self.x != before
            has_moved[stopped] = True
            inside, is_stationary = np.where(has_moved, self.x, inside), not len(stopped)

    def _advance(self, free: Indices, residuals: Floats, lower: Floats, upper: Floats) -> Indices:
        """Step towards the minimiser over the free values. Return those that a kink stopped."""
        if not len(free):
            return free
        direction, image, length = self._direction(free, residuals)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            ends = np.where(direction > 0, upper, lower)
            shares = np.where(direction != 0, (ends - self.x[free]) / direction, np.inf)[:, 0]
        length = min(length, shares.min())
        if length == np.inf:  # the model falls for ever, and the line search must end the step
            length = 1.0
        stopped = shares <= length
        self.step[free] += length * direction
        self.x[free] = np.clip(self.x[free] + length * direction, lower, upper)
        self.x[free[stopped]] = ends[stopped]
        self._gradient = self._gradient + length * (self._root.T @ image)
        return free[stopped]

    def _direction(self, free: Indices, residuals: Floats) -> tuple[Floats, Floats, float]:
        """Return a direction, root @ direction, and the length at which the model is lowest.

        The image comes from the orthogonal factor: the product itself would cancel.
        """
        ridge = np.diag(np.sqrt(self._penalty.l2[free]))[self._penalty.l2[free] > 0]
        factor = PivotedRoot(np.vstack([self._root[:, free], ridge]))
        null, whitened = factor.null_space(), factor.whiten(residuals)
        slopes = null.T @ residuals
        # A null vector is exact only for columns that differ from these by rounding error.
        errors = (np.linalg.norm(whitened) + self._dual_norm) * np.abs(null).T @ factor.lengths
        errors += np.abs(null).T @ (np.abs(residuals) + np.abs(self._gradient[free]))
        slopes[np.abs(slopes) <= LEAST_PIVOT * errors] = 0
        if slopes.any() and self._penalty.l1[free].any():
            return -null @ slopes / np.abs(slopes).max(), np.zeros((len(self._root), 1)), np.inf
        image = -factor.basis[: len(self._root)] @ whitened
        return -factor.solve(residuals), image, 1.0

    def shorten(self, n_measured: int) -> None:
        """Move along the dependent directions, to where the first values are shortest."""
        null = PivotedRoot(self._root).null_space()
        if null.size:
            self.x -= null @ lstsq(null[:n_measured], self.x[:n_measured])


def _search(problem: LinearProblem, start: LossEvaluation, target: Floats) -> LossEvaluation:
    """Return the point just past the lowest on the way to `target`.

    An outlier that the step brings to its margin must be seen by the next Hessian.
    """
    if problem.is_quadratic:
        return problem.expand(target)
    ray, penalty = start.towards(target), problem.penalty

    def is_falling(step: float) -> bool:
        point = ray.at(step)
        pulls = penalty.min_norm_subgradients(point.coef, np.zeros_like(target))
        return ray.slope(point) + inner(pulls, ray.direction) < 0

    low, high = 0.0, 1.0
    while penalty.is_smooth() and high < MAX_STEP and is_falling(high):
        low, high = high, 2 * high
    if not is_falling(high):
        for _ in range(MAX_BISECTIONS):
            middle = (low + high) / 2
            if not low < middle < high:
                break
            low, high = (middle, high) if is_falling(middle) else (low, middle)
    return problem.expand(ray.at(high).coef)

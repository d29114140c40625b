"""Newton models of a problem with a non-smooth penalty, as coordinate problems."""

from abc import ABC, abstractmethod
from typing import cast

import numpy as np
from scipy.linalg import blas

from sklearn_cd._kernels.vectors import inner
from sklearn_cd._linalg.solves import damped_solver
from sklearn_cd._matrix.products import EPS
from sklearn_cd._problems.formulations.features import LeastSquaresFormulation, PrimalFormulation
from sklearn_cd._problems.formulations.group_curvature import matrix_curvatures
from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.oracles.base import CoordinateOracle
from sklearn_cd._problems.oracles.exact_blocks import ExactBlocks
from sklearn_cd._problems.oracles.gram import GramOracle
from sklearn_cd._problems.penalties.group import GroupPenalty
from sklearn_cd._runtime.costs import factor_cost
from sklearn_cd._solvers.quadratic.active_set import subspace_minimise
from sklearn_cd._typing import Floats, Indices

MAX_ACTIVE_SET_STEPS, MAX_HALVINGS = 8, 4
#: Where the loss is locally flat, this share of a column's squares keeps the model bounded below.
CURVATURE_FLOOR = 1e-12
#: The share of the coordinates that move in a sweep under an L1 term, and the fixed cost of a step.
MOVING_SHARE, STEP_COST = 0.25, 30


class Model(ABC):
    #: Its name in `route_`.
    name: str
    coordinates: CoordinateOracle
    #: The entries that a sweep reads.
    sweep_cost: float

    @abstractmethod
    def coef(self) -> Floats:
        """Return the problem's coefficients at the model's current point."""

    def members(self) -> Indices:
        """Return the block of the problem's penalty that holds each coordinate."""
        return np.arange(self.coordinates.n_coordinates, dtype=np.intp)

    def update_multipliers(self, last_image: Floats) -> float:
        """Update any multipliers in the image, and in an earlier one. Return the squared change."""
        return 0.0

    def uncap(self) -> bool:
        """Give every sample its whole curvature. Return whether that changed any."""
        return False

    def has_fallen(self) -> bool:
        """Return whether the uncapped model is no higher than at its start."""
        return True

    def subspace_cost(self) -> float:
        """Return the cost of `subspace_minimise`."""
        return np.inf

    def subspace_minimise(self) -> bool:
        """Minimise over the values that are off their kinks; return whether none reached one."""
        return False


class ColumnModel(Model):
    """Weighted least squares on the columns themselves."""

    name = "column-model"

    def __init__(self, problem: LinearProblem, point: LossEvaluation) -> None:
        self._form = LeastSquaresFormulation(problem, point.coef, point, loose=True)
        self.coordinates, self.sweep_cost = self._form.coordinates, 2 * problem.n_entries
        if self._form.block_hessians is not None:
            self.coordinates = ExactBlocks(self.coordinates, self._form.block_hessians)

    def coef(self) -> Floats:
        return self._form.coef()


class LossModel(Model):
    """The loss itself, for a multinomial problem whose Hessian is too large to hold."""

    name = "loss-model"

    def __init__(self, problem: LinearProblem, point: LossEvaluation) -> None:
        self._loss = problem.loss
        self.coordinates = PrimalFormulation(problem, point.coef).coordinates
        self.sweep_cost = 6 * problem.n_entries

    def coef(self) -> Floats:
        return np.array(self.coordinates.x).reshape(-1, self._loss.width)


class GramModel(Model):
    """An explicit Hessian. With one score, a free intercept is eliminated from it."""

    name = "gram-model"

    def __init__(self, problem: LinearProblem, point: LossEvaluation, hessian: Floats) -> None:
        self._start = point.coef
        penalty, gradient, x = problem.penalty, point.gradient.ravel(), point.coef.ravel()
        floor = CURVATURE_FLOOR * np.repeat(problem.squares, problem.loss.width)
        self._intercept: tuple[float, Floats] | None = None
        if problem.has_free_intercept and problem.loss.width == 1 and len(x) > 1:
            curvature = max(hessian[-1, -1], floor[-1])
            means = hessian[-1, :-1] / curvature
            self._intercept = -gradient[-1] / curvature, means
            root = hessian[-1, :-1] / np.sqrt(curvature)
            hessian = blas.dger(-1.0, root, root, a=hessian[:-1, :-1].T).T
            gradient, x, floor = gradient[:-1] - means * gradient[-1], x[:-1], floor[:-1]
            penalty = penalty.take(np.arange(penalty.n_blocks - 1, dtype=np.intp))
        else:
            hessian = hessian.copy()
        hessian.flat[:: len(x) + 1] = np.maximum(hessian.diagonal(), floor)
        self._hessian, self._penalty = hessian, penalty.unblocked()
        blocks, lipschitz = None, hessian.diagonal().copy()
        if not penalty.is_elastic_net:
            hessians, lipschitz = matrix_curvatures(hessian, self._penalty.starts)
            blocks = hessians if penalty.is_group_lasso else None
        self._gram = GramOracle(hessian, gradient, x, self._penalty, lipschitz)
        self.coordinates = self._gram if blocks is None else ExactBlocks(self._gram, blocks)
        self.sweep_cost = gram_sweep_cost(len(x), problem.penalty.is_smooth())

    def members(self) -> Indices:
        return super().members() // (self._start.shape[1] if self._penalty.is_elastic_net else 1)

    def coef(self) -> Floats:
        x, coef = np.asarray(self.coordinates.x), self._start.flatten()
        if self._intercept is not None:
            alone, means = self._intercept
            coef[-1] += alone - inner(means, x - coef[:-1])
        coef[: len(x)] = x
        return coef.reshape(self._start.shape)

    def subspace_cost(self) -> float:
        if not (self._penalty.is_elastic_net or self._penalty.is_group_lasso):
            return np.inf
        return factor_cost(int(np.count_nonzero(self.coordinates.x)))

    def subspace_minimise(self) -> bool:
        penalty = self._penalty
        if penalty.is_elastic_net:
            return subspace_minimise(self._gram, MAX_ACTIVE_SET_STEPS)
        x = np.array(self.coordinates.x)[:, None]
        lower, upper = penalty.smooth_region(x)
        free = np.flatnonzero(lower < upper)
        if not len(free):
            return True
        system = self._hessian.take(free, axis=0).take(free, axis=1)
        system.flat[:: len(free) + 1] += penalty.l2[free]
        _add_norm_hessians(system, cast(GroupPenalty, penalty), x, free)
        residuals = penalty.min_norm_subgradients(x, np.asarray(self.coordinates.image))
        step = np.zeros_like(x)
        step[free] = -damped_solver(system, 4 * EPS * len(free))(residuals[free])
        return self._step_groups(x, step, lower, upper)

    def _step_groups(self, x: Floats, step: Floats, lower: Floats, upper: Floats) -> bool:
        """Take one guarded Newton step, in which a group that would turn round stops at zero."""
        penalty = self._penalty
        for n_halvings in range(MAX_HALVINGS):
            end = x + step / 2**n_halvings
            turned = (penalty.block_sums(x * end) < 0)[:, 0]
            clipped = np.clip(end, lower, upper)
            clipped[np.repeat(turned, np.diff(penalty.starts)) & (penalty.thresholds() > 0)] = 0
            if self._try_point(clipped.ravel()):
                return not n_halvings and np.array_equal(clipped, end)
        return False

    def _try_point(self, candidate: Floats) -> bool:
        """Move to `candidate` unless the model would rise by more than rounding error."""
        gram, value = self._gram, self._penalty.value
        x, image = np.array(gram.x), np.array(gram.image)
        gram.jump(candidate)
        rise = 0.5 * inner(candidate - x, image + np.asarray(gram.image))
        if rise + value(candidate) <= (1 + 8 * EPS) * value(x):
            return True
        gram.jump(x)
        return False


def gram_sweep_cost(size: int, is_smooth: bool) -> float:
    """The matrix is in the cache, and at a kink most coordinates stay put."""
    return size * (size * (0.5 if is_smooth else MOVING_SHARE / 2) + STEP_COST)


def _add_norm_hessians(system: Floats, penalty: GroupPenalty, x: Floats, free: Indices) -> None:
    """Add factor * (I - u u') / |w| for each group, on the values `free`, where u = w / |w|."""
    blocks = np.searchsorted(penalty.starts, free, side="right") - 1
    lengths = np.sqrt(penalty.block_sums(np.square(x[:, 0])))[blocks]
    lengths[lengths == 0] = np.inf
    curvatures = penalty.norm_factors[blocks] / lengths
    roots = np.sqrt(curvatures) * x[free, 0] / lengths
    rows, columns = np.nonzero(blocks[:, None] == blocks)
    system[rows, columns] += (rows == columns) * curvatures[rows] - roots[rows] * roots[columns]

"""The proximal Newton step: the choice of a model, its minimiser, and a line search."""

from dataclasses import replace
from functools import partial
from math import log

import numpy as np

from sklearn_cd._matrix.design import Design
from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.losses import Loss
from sklearn_cd._problems.penalties.elastic_net import confined
from sklearn_cd._runtime.costs import ROUND_OVERHEAD
from sklearn_cd._runtime.memory import can_factorise, fits_in_memory
from sklearn_cd._solvers.newton.hessians import fix_common_shift, hessian_cost
from sklearn_cd._solvers.newton.line_search import search
from sklearn_cd._solvers.quadratic.descent import minimise
from sklearn_cd._solvers.quadratic.inner import InnerSolver
from sklearn_cd._solvers.quadratic.models import ColumnModel, GramModel, LossModel, Model
from sklearn_cd._solvers.quadratic.multi_task import multi_task_model
from sklearn_cd._solvers.quadratic.truncated.coefficients import ActiveCoefficients
from sklearn_cd._solvers.quadratic.truncated.model import (
    RELAX,
    TIGHTEN,
    TruncatedHessianModel,
    Trust,
    suits_truncation,
)
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats

#: A Hessian is formed if it costs no more than this many sweeps over the columns.
USUAL_SWEEPS = 8
#: Building a model takes this many sweeps: over its columns or matrix, or over a truncated Hessian.
SETUP_SWEEPS, TRUNCATED_SETUP_SWEEPS = 4, 20
#: A sampled Hessian has at least this many rows for each coefficient that moves, and grows with
#: every step. It is not worth more than the given share of the rows.
SKETCH_ROWS, SKETCH_GROWTH, MAX_SKETCH = 12, 1.15, 0.8
#: The reductions to which a sampled model is solved at most, and a cheap one at least.
SAMPLED, EXACT = 1e-4, 1e-13
#: The box on a step, in scores. Towards zero it grows later, by the last factor.
FIRST_RADIUS, MAX_RADIUS, INWARD_LAG = 2.0, 1e6, 32
FIRST_DAMPING = 1e-3
#: With one score, truncation pays once the loss is down to this share of the intercept's, or once
#: the models need this many sweeps.
NEARLY_SEPARATED, MANY_SWEEPS = 0.15, 12
#: The memory that must be free for each pair of a truncated Hessian: four times what it takes.
FLOATS_PER_PAIR = 12
#: Truncation only approximates a multinomial Hessian. Each shortened step makes it seem dearer.
HANDICAP = 1.1


class ProximalStep:
    """Steps on a problem, or on parts of it, that learn from the steps before.

    Sweeps run on the columns until they have cost more than a Hessian would have. A Hessian is
    sampled if it would cost much more than the passes over the whole problem that follow a step.
    A step that the line search had to shorten confines or damps the next.
    """

    def __init__(self, whole: LinearProblem) -> None:
        self.n_updates = 0
        self._whole, self._inner = whole, InnerSolver(whole)
        self._sweeps_needed: float = USUAL_SWEEPS
        self._hessian_budget = 0.75 * whole.design.pass_cost + 3 * ROUND_OVERHEAD
        self._sketch_scale = self._handicap = 1.0
        self._damping, self._radius, self._trust = 0.0, FIRST_RADIUS, Trust()

    @property
    def is_needed(self) -> bool:
        """A smooth problem needs these steps only to give `inner_solver` its models."""
        whole = self._whole
        has_model = isinstance(whole.design, Design) or can_factorise(whole.null_coef.size)
        return not whole.penalty.is_smooth() or (self._inner.is_named and has_model)

    def take(
        self, problem: LinearProblem, point: LossEvaluation, reduction: float
    ) -> tuple[LossEvaluation, Floats, float]:
        """Return the next point, the model's minimiser, and the fall that was promised.

        The model counts as solved once a sweep gains `reduction` times what the first did.
        """
        model, is_sampled = self._model(problem, point, reduction)
        # An exact solve may save a step, with its pass and any new Hessian.
        step_cost = self._whole.design.pass_cost
        step_cost += 0 if is_sampled or problem.is_quadratic else hessian_cost(problem, point)
        if 3 * model.subspace_cost() + 4 * ROUND_OVERHEAD < step_cost:
            reduction = min(reduction, EXACT)
        blocks = None if problem.design is self._whole.design else self._whole.cached_blocks()
        reduction = max(reduction, SAMPLED) if is_sampled else reduction
        n_updates = minimise(model, reduction, partial(self._inner.on_model, blocks=blocks))
        self.n_updates += n_updates
        if not isinstance(model, GramModel):
            n_sweeps = n_updates / max(model.coordinates.n_coordinates, 1)
            self._sweeps_needed = max(n_sweeps, self._sweeps_needed + n_sweeps / 4)
        target = model.coef()
        end, promised, step = search(problem, point, target)
        # A smooth problem's search seldom ends at exactly 1.
        self._adapt(problem, step > 0.5, abs(promised) / (problem.objective(point) or 1))
        return end, target, promised

    def _adapt(self, problem: LinearProblem, is_full: bool, promise: float) -> None:
        self._sketch_scale *= SKETCH_GROWTH if is_full else 2
        self._radius = min(max(self._radius * (2 if is_full else 0.5), FIRST_RADIUS), MAX_RADIUS)
        if not is_full and problem.loss.width > 1:
            self._handicap *= HANDICAP
        self._trust = self._trust.after(promise, is_full)
        if not (problem.is_quadratic or _takes_box(problem)):
            tighter = max(TIGHTEN * self._damping, FIRST_DAMPING)
            self._damping = RELAX * self._damping if is_full else tighter

    def _boxed(self, problem: LinearProblem, point: LossEvaluation) -> LinearProblem:
        """Keep each coefficient from moving its samples' scores by much more than the radius.

        A rare feature's samples can all be where the loss is flat. The model then overshoots,
        most of all towards zero, so the box grows later on that side.
        """
        if not _takes_box(problem):
            return problem
        record("box")
        with np.errstate(divide="ignore"):
            units = 1 / problem.typical_entries()
        if problem.has_free_intercept:
            units[-1] = np.inf
        coef, outwards = point.coef[:, 0], self._radius
        inwards = max(min(outwards, 2 * FIRST_RADIUS), outwards / INWARD_LAG)
        down, up = (np.where(sign * coef > 0, inwards, outwards) * units for sign in (1, -1))
        return replace(problem, penalty=confined(problem.penalty, coef - down, coef + up))

    def _model(
        self, problem: LinearProblem, point: LossEvaluation, reduction: float
    ) -> tuple[Model, bool]:
        """Return the cheapest model, and whether its Hessian is sampled."""
        size, width, sweeps = point.coef.size, problem.loss.width, self._sweeps_needed
        if problem.is_quadratic and width > 1:
            return multi_task_model(problem, point, sweeps + SETUP_SWEEPS), False
        passes = sweeps * (1 + self._inner.gradients_per_step(size))
        on_columns = (passes + SETUP_SWEEPS) * problem.n_entries * min(width, 3)
        if active := self._active(problem, point):
            on_columns = (passes / 2 + TRUNCATED_SETUP_SWEEPS) * active.most_pairs * self._handicap
        if can_factorise(size):
            cost = 0.0 if problem.has_hessian else hessian_cost(problem, point)
            share = self._sampled_share(problem, point, cost, reduction)
            on_gram = share * cost + size**2 * (SETUP_SWEEPS + sweeps / 8)
            has_columns = active or problem.design.has_cheap_columns
            if on_gram <= on_columns + 5 * ROUND_OVERHEAD or not has_columns:
                hessian = self._hessian(problem, point, share)
                return GramModel(self._boxed(problem, point), point, hessian), share < 1
        if active:
            return TruncatedHessianModel(problem, point, active, self._trust), False
        return (ColumnModel if width == 1 else LossModel)(self._boxed(problem, point), point), False

    def _active(self, problem: LinearProblem, point: LossEvaluation) -> ActiveCoefficients | None:
        """Return the coefficients of a truncated Hessian, if that would beat the columns."""
        if not suits_truncation(problem):
            return None
        is_weak = point.value < NEARLY_SEPARATED * self._whole.null_objective
        if problem.loss.width == 1 and not (is_weak or self._sweeps_needed > MANY_SWEEPS):
            return None
        active = ActiveCoefficients(problem, point)
        return active if fits_in_memory(FLOATS_PER_PAIR * active.most_pairs) else None

    def _sampled_share(
        self, problem: LinearProblem, point: LossEvaluation, cost: float, reduction: float
    ) -> float:
        """Return the share of the rows from which to form the Hessian."""
        design, budget = problem.design, self._hessian_budget
        if design.is_sparse or problem.loss.width > 1 or cost <= budget:
            return 1.0
        n_moving = max(int(np.count_nonzero(point.coef)), design.n_columns / 3)
        n_curved = point.curved_share * design.n_rows
        share = self._sketch_scale * max(2 * budget / cost, SKETCH_ROWS * n_moving / n_curved)
        # A step on a sample cuts the squared residual by its ratio of coefficients to rows.
        # The exact Hessian of all of a quadratic ends the search.
        fewest = 4 if problem.is_quadratic and design is self._whole.design else 1
        n_steps = max(log(reduction) / log(min(n_moving / (share * n_curved), 0.5)), fewest)
        one_pass = self._whole.design.pass_cost + 3 * ROUND_OVERHEAD
        is_cheaper = n_steps * (share * cost / 2 + one_pass) < cost
        return share if is_cheaper and share < MAX_SKETCH else 1.0

    def _hessian(self, problem: LinearProblem, point: LossEvaluation, share: float) -> Floats:
        if share < 1:
            record("sampled-hessian")
            n_rows = int(share * point.curved_share * problem.design.n_rows)
            hessian = point.sketched_gram(n_rows, self._whole.leverages(), problem.fits_single)
        else:
            hessian = problem.hessian(point)
        if problem.loss.width > 1:
            free = np.flatnonzero(problem.penalty.free_rows())
            fix_common_shift(hessian, free, problem.loss)
        if self._damping:
            bound = _damping_unit(problem.loss) * np.repeat(problem.squares, problem.loss.width)
            hessian.flat[:: len(hessian) + 1] += min(self._damping, 1) * bound
        return hessian


def _damping_unit(loss: Loss) -> float:
    """A barely smoothed hinge is far below its bound at nearly every sample."""
    return (
        loss.typical_curvature() if loss.curvature_bound == np.inf else min(loss.curvature_bound, 2)
    )


def _takes_box(problem: LinearProblem) -> bool:
    loss, is_elastic_net = problem.loss, problem.penalty.is_elastic_net
    return problem.design.is_sparse and loss.has_asymptote and loss.width == 1 and is_elastic_net

"""The dual of an SVM with few samples, solved on the Gram matrix of its rows.

There it is a quadratic program in a box. An active-set method solves that whatever the units of
the columns, where sweeps stall and Newton steps in the primal find the margin a sample at a time.
"""

from collections.abc import Iterator

import numpy as np

from sklearn_cd._problems.base import Certificate
from sklearn_cd._problems.formulations.dual import certify_pair
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.oracles.gram import GramOracle
from sklearn_cd._problems.penalties.elastic_net import ElasticNetPenalty
from sklearn_cd._runtime.costs import factor_cost
from sklearn_cd._runtime.memory import can_factorise
from sklearn_cd._solvers.quadratic.active_set import subspace_minimise
from sklearn_cd._solvers.quadratic.sweeps import MomentumSweeps
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats

MAX_ROUNDS, MAX_IDLE_ROUNDS, MAX_ACTIVE_SET_STEPS = 40, 4, 8
USUAL_FACTORISATIONS = 5
#: Once the relative gap is under the first, a round is idle if it leaves over this share of it.
NEAR_GAP, IDLE_SHARE = 1e-3, 0.7
#: A margin that is short by less than this is put down to rounding.
ROUNDED_MARGIN = 1e-6


def kernel_cost(problem: LinearProblem) -> float:
    """Return the usual cost of `kernel_steps` in entries; inf if it does not fit the problem."""
    design, penalty = problem.design, problem.penalty
    is_svm = problem.loss.is_piecewise_quadratic and penalty.is_smooth() and penalty.l2.all()
    if not (is_svm and design.n_rows <= design.n_columns and can_factorise(design.n_rows)):
        return np.inf
    return design.row_gram_cost() + USUAL_FACTORISATIONS * factor_cost(design.n_rows)


def kernel_steps(problem: LinearProblem, dual: Floats | None) -> Iterator[Certificate]:
    """Yield a certificate after each round, starting from a dual point or from zero."""
    record("kernel-qp")
    program, best_gap, n_idle = _Program(problem, dual), np.inf, 0
    for _ in range(MAX_ROUNDS):
        program.improve()
        yield (found := program.certify())
        is_idle = found.gap < NEAR_GAP * found.objective and not found.gap < IDLE_SHARE * best_gap
        n_idle, best_gap = n_idle + 1 if is_idle else 0, min(best_gap, found.gap)
        if n_idle == MAX_IDLE_ROUNDS:
            return


class _Program:
    """Minimises the conjugate of the loss at u, plus the penalty at w = -A.T @ u / l2."""

    def __init__(self, problem: LinearProblem, dual: Floats | None) -> None:
        self._problem, zeros = problem, np.zeros(problem.design.n_rows)
        self._tilts, convexities, lower, upper = problem.loss.conjugate_terms()
        kinks = zeros + problem.loss.conjugate_kink()
        self._box = ElasticNetPenalty(kinks, convexities, 1, lower, upper)
        self._hessian = problem.design.row_gram(1 / problem.penalty.l2)
        self._dual, self._coef = zeros, np.zeros((problem.design.n_columns, 1))
        self._move_to(zeros if dual is None else np.clip(dual[:, 0], lower, upper))

    def _move_to(self, dual: Floats) -> None:
        """The gradient comes from X, so that each round corrects the last one's rounding error."""
        design, l2 = self._problem.design, self._problem.penalty.l2[:, None]
        change = design.rmatvec((self._dual - dual)[:, None]) / l2
        self._dual, self._coef = dual, self._coef + change
        self._gradient = self._tilts - design.matvec(self._coef)[:, 0]

    def improve(self) -> None:
        curvatures = self._hessian.diagonal().copy()
        model = GramOracle(self._hessian, self._gradient, self._dual, self._box, curvatures)
        MomentumSweeps(model).run(2)
        subspace_minimise(model, MAX_ACTIVE_SET_STEPS)
        self._move_to(np.array(model.x))

    def certify(self) -> Certificate:
        """Where the classes separate, margins that round to under 1 can be most of the objective.

        A slightly longer w clears them.
        """
        dual, gradient = self._dual[:, None], self._gradient[:, None]
        found = [certify_pair(self._problem, self._coef, dual)]
        shortfall = np.abs(self._box.min_norm_subgradients(dual, gradient)).max()
        if not self._problem.loss.is_differentiable and 0 < shortfall < ROUNDED_MARGIN:
            found.append(certify_pair(self._problem, self._coef * (1 + 4 * shortfall), dual))
        return min(found, key=lambda certificate: certificate.gap)

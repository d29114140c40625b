"""Poses a linear model's problems on Dask collections, for the estimator to solve."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator

from sklearn_cd._distributed.design import RemoteDesign
from sklearn_cd._distributed.prefetch import PrefetchPlan, RemoteLoss
from sklearn_cd._distributed.problem import RemoteProblem, require_gram
from sklearn_cd._distributed.shard import Shard
from sklearn_cd._distributed.specs import LossSpec
from sklearn_cd._estimators.dask.loading import Check, load
from sklearn_cd._estimators.dask.start import average
from sklearn_cd._estimators.run import Run
from sklearn_cd._inputs.checks import require_targets
from sklearn_cd._models.spec import ModelSpec, Strengths
from sklearn_cd._problems.losses import Loss
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._typing import Data, Floats

SOLVERS = ("auto", "newton", "working-set")
#: A solver on all the columns starts with their Hessian if it costs at most this many rounds.
FIRST_ROUNDS = 12


class DaskFit:
    """Building it reads the data once. The estimator and its `check` stay on the client."""

    def __init__(
        self,
        estimator: BaseEstimator,
        spec: ModelSpec,
        strengths: Strengths,
        check: Check,
        run: Run,
        *data: Data,
    ) -> None:
        X, y, weights, offset = data
        _check_solver(run)
        require_targets(estimator, y)
        self._spec = spec
        self.pooled, self._chunks, self._rough_fits = load(
            estimator, spec, strengths, check, X, y, sample_weight=weights, offset=offset
        )
        self.problems = self._problems(strengths, spec.family.can_pool and offset is None)
        self.run = _prepared(run, self.problems)

    def _problems(self, strengths: Strengths, is_pooled_exactly: bool) -> list[RemoteProblem]:
        chunks, design = self._chunks, RemoteDesign(self._chunks)
        cache: dict[str, Any] = {}
        problems = []
        for index, (loss, penalty) in enumerate(self._spec.terms(self.pooled, strengths)):
            plan = _plan(self._spec, loss, penalty)
            remote = RemoteLoss(loss, LossSpec(index), chunks, plan, is_pooled_exactly)
            if loss.weights is self.pooled.weights:
                problems.append(RemoteProblem(design, remote, penalty, chunks.squares, cache))
            else:
                own_squares = chunks.ask(Shard.squares, remote.spec)[0]
                problems.append(RemoteProblem(design, remote, penalty, own_squares))
        return problems

    def with_rough_starts(self, starts: list[Floats | None]) -> list[Floats | None]:
        """Replace the cold starts by the average of the rough fits, where that is better."""
        if not self._rough_fits or self.run.settings.max_iter == 0:
            return starts
        model = average(self._rough_fits, self.pooled.classes.tolist())
        if model is None:
            return starts
        guesses = self._spec.solutions(self.pooled, self.problems, model)
        return [
            problem.judged(guess) if start is None else start
            for problem, start, guess in zip(self.problems, starts, guesses, strict=True)
        ]

    def rounds_at(self, times: Floats) -> NDArray[np.intp]:
        """Return the passes over X that had ended at some times since the fit began."""
        return np.searchsorted(self._chunks.round_ends, self.run.started_at + times, "right")


def _check_solver(run: Run) -> None:
    if run.solver not in SOLVERS:
        raise ValueError(
            f"Solver {run.solver!r} has no distributed form. The solvers that take a Dask "
            f"collection are {list(SOLVERS)}. If X fits in memory, pass X.compute()."
        )


def _plan(spec: ModelSpec, loss: Loss, penalty: Penalty) -> PrefetchPlan:
    has_l1 = bool(penalty.thresholds().any())
    return PrefetchPlan(
        needs_intercept_columns=spec.intercept.is_free,
        needs_chi_squared=has_l1,
        # A hinge's Hessian jumps. Without a penalty, the certificate needs the exact one.
        takes_stand_ins=0 < loss.self_concordance < np.inf and (has_l1 or bool(penalty.l2.any())),
    )


def _prepared(run: Run, problems: list[RemoteProblem]) -> Run:
    """Return the run with its solver chosen, and foresee the first Hessian of each problem."""
    solver = run.solver_for(problems[0])
    solver = solver if solver in SOLVERS else "newton"  # in place of a dual solver
    for problem in problems:
        design, is_smooth = problem.design, problem.penalty.is_smooth()
        if solver == "newton" and not is_smooth:
            require_gram(problem.null_coef.size, "Use solver='working-set'")
        is_cheap = problem.loss.width**2 * design.gram_cost() <= FIRST_ROUNDS * design.pass_cost
        is_shared = problem.is_quadratic and problem is not problems[0]
        if (solver == "newton" or is_smooth) and is_cheap and not is_shared:
            problem.loss.plan.columns = design.indices
    return replace(run, solver=solver)

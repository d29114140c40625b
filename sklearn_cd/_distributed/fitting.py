"""A linear estimator's `fit` on Dask collections. The estimator still defines the model."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sklearn_cd._distributed import MODELS
from sklearn_cd._distributed.chunks import Chunks
from sklearn_cd._distributed.design import RemoteDesign
from sklearn_cd._distributed.evaluation import PrefetchPlan, RemoteLoss
from sklearn_cd._distributed.loading import Loaded, load
from sklearn_cd._distributed.problem import RemoteProblem, require_gram
from sklearn_cd._distributed.recipes import LossSpec
from sklearn_cd._distributed.shard import Shard
from sklearn_cd._distributed.start import average
from sklearn_cd._estimators.inputs import require_targets
from sklearn_cd._estimators.linear.base import LinearModel
from sklearn_cd._estimators.linear.samples import Samples
from sklearn_cd._estimators.run import Run
from sklearn_cd._problems.losses import Loss
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._typing import Data, Floats

SOLVERS = ("auto", "newton", "working-set")
#: A solver on all the columns starts with their Hessian if it costs at most this many rounds.
FIRST_ROUNDS = 12
#: Attributes with an entry for each sample, which an earlier fit may have left.
LEFT_OUT = ("dual_coef_", "support_")


def fit_distributed(estimator: LinearModel, run: Run, X: Data, y: Data, weights: Data) -> None:
    _check_has_form(estimator, run)
    require_targets(estimator, y)
    loaded = load(estimator, X, y, weights)
    pooled, chunks = loaded.pooled, loaded.chunks
    problems = _problems(estimator, pooled, chunks)
    run = _prepared(run, problems)
    starts = estimator._starts(pooled, problems)
    if loaded.rough_fits and run.settings.max_iter != 0:
        starts = _with_rough_starts(estimator, loaded, problems, starts)
    snapshot = partial(estimator._snapshot, pooled, problems)
    results = estimator._solve(run, problems, starts, snapshot)
    for name in LEFT_OUT:
        estimator.__dict__.pop(name, None)
    LinearModel._set_solution(estimator, pooled, problems, results)
    estimator._report(results, estimator._objective_scale(pooled.total_weight))
    checked_at = run.started_at + estimator.history_["time"]
    estimator.history_["n_rounds"] = np.searchsorted(chunks.round_ends, checked_at, "right")


def _check_has_form(estimator: LinearModel, run: Run) -> None:
    if run.solver not in SOLVERS:
        raise ValueError(
            f"Solver {run.solver!r} has no distributed form. The solvers that take a Dask "
            f"collection are {list(SOLVERS)}. If X fits in memory, pass X.compute()."
        )
    if getattr(estimator, "multi_class", None) == "crammer_singer":
        raise ValueError(
            f"multi_class='crammer_singer' has no distributed form. {MODELS} with "
            "multi_class='ovr' take a Dask collection."
        )


def _problems(estimator: LinearModel, pooled: Samples, chunks: Chunks) -> list[RemoteProblem]:
    design = RemoteDesign(chunks)
    cache: dict[str, Any] = {}
    problems = []
    for index, loss in enumerate(estimator._losses(pooled)):
        l1, l2 = estimator._strengths(pooled.total_weight, index)
        penalty = estimator._penalty(design.n_features, l1, l2, loss.width)
        remote = RemoteLoss(loss, LossSpec(index), chunks, _forecast(estimator, loss, penalty))
        if loss.weights is pooled.weights:
            problems.append(RemoteProblem(design, remote, penalty, chunks.squares, cache))
        else:
            own_squares = chunks.ask(Shard.squares, remote.recipe)[0]
            problems.append(RemoteProblem(design, remote, penalty, own_squares))
    return problems


def _forecast(estimator: LinearModel, loss: Loss, penalty: Penalty) -> PrefetchPlan:
    has_l1 = bool(penalty.thresholds().any())
    return PrefetchPlan(
        needs_strip=estimator._has_free_intercept(),
        needs_misfit=has_l1,
        # A hinge's Hessian jumps. Without a penalty, the certificate needs the exact one.
        takes_stand_ins=0 < loss.self_concordance < np.inf and (has_l1 or bool(penalty.l2.any())),
    )


def _with_rough_starts(
    estimator: LinearModel,
    loaded: Loaded,
    problems: list[RemoteProblem],
    starts: list[Floats | None],
) -> list[Floats | None]:
    model = average(loaded.rough_fits, estimator.classes_.tolist())
    if model is None:
        return starts
    guesses = estimator._solutions(loaded.pooled, problems, model)
    return [
        problem.judged(guess) if start is None else start
        for problem, start, guess in zip(problems, starts, guesses, strict=True)
    ]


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
            problem.loss.forecast.columns = design.indices
    return replace(run, solver=solver)

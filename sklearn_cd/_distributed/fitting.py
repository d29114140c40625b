"""A linear estimator's `fit` on Dask collections. The estimator still defines the model."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import is_classifier

from sklearn_cd._distributed import MODELS
from sklearn_cd._distributed.blocks import blank_row, known_lengths, measure_lengths, row_blocks
from sklearn_cd._distributed.chunks import Chunks
from sklearn_cd._distributed.design import RemoteDesign
from sklearn_cd._distributed.evaluation import Forecast, RemoteLoss
from sklearn_cd._distributed.labels import checked_labels, pooled_labels
from sklearn_cd._distributed.parts import Parts
from sklearn_cd._distributed.problem import RemoteProblem, require_gram
from sklearn_cd._distributed.recipes import LossRecipe
from sklearn_cd._distributed.shard import Layout, Shard
from sklearn_cd._distributed.start import rough_start
from sklearn_cd._estimators.inputs import check_features, require_targets
from sklearn_cd._estimators.linear.base import LinearModel
from sklearn_cd._estimators.linear.samples import Samples
from sklearn_cd._estimators.run import Run
from sklearn_cd._typing import Data

SOLVERS = ("auto", "newton", "working-set")
#: A solver on all the columns starts with their Hessian if it costs at most this many rounds.
FIRST_ROUNDS = 12
#: Attributes with an entry for each sample, which an earlier fit may have left.
LEFT_OUT = ("dual_coef_", "support_")


def fit_distributed(estimator: LinearModel, run: Run, X: Data, y: Data, weights: Data) -> None:
    _check_has_form(estimator, run)
    require_targets(estimator, y)
    blocks = row_blocks(X, "X")
    row = check_features(estimator, blank_row(X), reset=True)
    lengths = known_lengths(X) or measure_lengths(blocks)
    if not any(lengths):
        raise ValueError("Found array with 0 sample(s) while a minimum of 1 is required.")
    blocks = Parts(blocks.graph, [key for key, n in zip(blocks.keys, lengths, strict=True) if n])
    labels = checked_labels(y, weights, lengths, is_classifier(estimator))
    pooled = _pooled_samples(estimator, labels, row)
    chunks = Chunks(blocks, labels, _layout(estimator, pooled), estimator._has_free_intercept())

    problems = _problems(estimator, pooled, chunks)
    run = _prepared(run, problems)
    starts = [
        rough_start(problem) if start is None and run.settings.max_iter != 0 else start
        for problem, start in zip(problems, estimator._starts(pooled, problems), strict=True)
    ]
    snapshot = partial(estimator._snapshot, pooled, problems)
    results = estimator._solve(run, problems, starts, snapshot)
    for name in LEFT_OUT:
        if name in vars(estimator):
            delattr(estimator, name)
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


def _pooled_samples(estimator: LinearModel, labels: Parts, row: Any) -> Samples:
    """Return the pooled rows as checked samples, with an empty X of the right width and type."""
    pooled = pooled_labels(labels, is_classifier(estimator))
    empty = sparse.csr_array((len(pooled.y), row.shape[1]), dtype=row.dtype)
    return estimator._samples(empty, pooled.y, pooled.weights).with_positive_weights()


def _layout(estimator: LinearModel, pooled: Samples) -> Layout:
    bare = type(estimator)(**estimator.get_params(deep=False))
    statistics: dict[str, Any] = {"total_weight": pooled.total_weight}
    if is_classifier(estimator):
        bare.classes_, statistics["present_classes"] = estimator.classes_, pooled.present_classes
    else:
        statistics["target_means"] = pooled.target_means
    constant, no_shift = estimator._intercept_column()[0], np.zeros(pooled.X.shape[1])
    return Layout(bare, pooled.class_weights, statistics, constant, no_shift)


def _problems(estimator: LinearModel, pooled: Samples, chunks: Chunks) -> list[RemoteProblem]:
    design, is_free = RemoteDesign(chunks), estimator._has_free_intercept()
    squares = chunks.survey.squares(design.shift, design.constant)
    cache: dict[str, Any] = {}
    problems = []
    for index, loss in enumerate(estimator._losses(pooled)):
        l1, l2 = estimator._strengths(pooled.total_weight, index)
        penalty = estimator._penalty(design.n_features, l1, l2, loss.width)
        remote = RemoteLoss(loss, LossRecipe(index), chunks, Forecast(needs_strip=is_free))
        if loss.weights is pooled.weights:
            problems.append(RemoteProblem(design, remote, penalty, squares, cache))
        else:
            own_squares = chunks.ask(Shard.squares, remote.recipe)[0]
            problems.append(RemoteProblem(design, remote, penalty, own_squares))
    return problems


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

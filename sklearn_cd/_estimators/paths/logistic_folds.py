"""What `LogisticRegressionCV` does on each fold."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sklearn_cd._estimators.path_functions.logistic import fit_logistic_path
from sklearn_cd._estimators.paths.cross_validation import Fold
from sklearn_cd._estimators.paths.scoring import FoldScorer
from sklearn_cd._estimators.run import Run
from sklearn_cd._models.samples import Samples
from sklearn_cd._models.spec import ModelSpec
from sklearn_cd._solvers.base import SMALL_PROBLEM
from sklearn_cd._typing import Floats


class FoldPaths(NamedTuple):
    """One fold's results, by L1 share and then by C."""

    models: Floats
    scores: Floats
    n_iters: NDArray[np.int32]
    messages: list[str | None]


def fold_paths(
    spec: ModelSpec,
    run: Run,
    samples: Samples,
    Cs: Floats,
    ratios: Floats,
    scorer: FoldScorer,
    fold: Fold,
) -> FoldPaths:
    train = spec.usable(samples.take(fold[0]))
    problem = spec.unit_problem(train, run.is_auto)
    if problem.n_entries > SMALL_PROBLEM:  # a score needs no more than `tol`
        run = Run(run.solver, replace(run.settings, is_thorough=False), {})
    paths = [fit_logistic_path(spec, train, problem, run, Cs, ratio) for ratio in ratios]
    scores = [scorer.scores(Cs, path.models, samples, fold[1]) for path in paths]
    return FoldPaths(
        np.array([path.models for path in paths]),
        np.array(scores),
        np.array([path.n_iters for path in paths]),
        [warning for path in paths for warning in path.messages],
    )

"""The search that `LassoCV` and `ElasticNetCV` share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any, ClassVar, cast

import numpy as np
from sklearn.utils import Bunch, Tags, column_or_1d

from sklearn_cd._estimators.linear.elastic_net import ElasticNet
from sklearn_cd._estimators.linear.regressor import LeastSquaresRegressor
from sklearn_cd._estimators.parameters import ARRAY, FRACTION, POSITIVE, Constraint, either
from sklearn_cd._estimators.path_functions.grids import (
    GRID,
    alpha_grid,
    check_alphas,
    largest_alpha,
)
from sklearn_cd._estimators.path_functions.least_squares import PRECOMPUTE
from sklearn_cd._estimators.path_functions.walk import iterate_path, warn_of_points
from sklearn_cd._estimators.paths.choice import within_one_standard_error
from sklearn_cd._estimators.paths.cross_validation import (
    CV_CONSTRAINTS,
    CrossValidated,
    Fold,
    run_for_folds,
)
from sklearn_cd._estimators.paths.fold_threads import fold_threads
from sklearn_cd._estimators.paths.scoring import squared_errors
from sklearn_cd._estimators.run import Run
from sklearn_cd._models.regression import LeastSquares
from sklearn_cd._models.samples import Samples
from sklearn_cd._models.spec import ModelSpec
from sklearn_cd._runtime.threads import borrowed_threads
from sklearn_cd._typing import Data, Float, Floats


class RegressorCV(CrossValidated, LeastSquaresRegressor):
    """Chooses by the mean, over the folds, of each fold's weighted mean squared error."""

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **ElasticNet._constraints,
        **CV_CONSTRAINTS,
        "eps": POSITIVE,
        "alphas": GRID,
        "precompute": PRECOMPUTE,
        "l1_ratio": either(FRACTION, ARRAY),
    }

    eps: Float
    alphas: Data
    _averages_loss = True

    def _ratios(self) -> Floats:
        return np.ones(1)

    def _samples(self, X: Any, y: Data, sample_weight: Data, offset: Data = None) -> Samples:
        samples = super()._samples(X, y, sample_weight, offset)
        if len(samples.targets) > 1:
            raise ValueError(f"For multi-task outputs, use MultiTask{type(self).__name__}")
        if samples.y.ndim > 1:
            return replace(samples, y=column_or_1d(samples.y, warn=True))
        return samples

    def _search(self, run: Run, samples: Samples, folds: Sequence[Fold], routed: Bunch) -> None:
        spec = self._spec()
        ratios, weighted = self._ratios(), spec.usable(samples)
        grids = self._grids(weighted, run, ratios)
        job = partial(_fold_errors, spec, run_for_folds(run), samples, grids, ratios)
        outcomes = self._map_folds(job, folds, fold_threads(samples.X, run))
        errors, messages = zip(*outcomes, strict=True)
        warn_of_points([each for fold in messages for each in fold])
        table = np.array(errors)
        row, column = np.unravel_index(table.mean(axis=0).argmin(), grids.shape)
        if self.one_standard_error:
            column = np.intp(within_one_standard_error(-table[:, row], int(column), grids[row]))
        self.mse_path_ = np.squeeze(np.moveaxis(table, 0, -1))
        self.alphas_ = grids if len(grids) > 1 and isinstance(self.alphas, Integral) else grids[0]
        self.alpha_ = grids[row, column]
        if hasattr(self, "l1_ratio"):
            self.l1_ratio_ = ratios[row]
        self._fit_samples(run, weighted)

    def _grids(self, samples: Samples, run: Run, ratios: Floats) -> Floats:
        """Return a row of alphas for each L1 share."""
        if not isinstance(self.alphas, Integral):
            return np.tile(check_alphas(self.alphas), (len(ratios), 1))
        largest = largest_alpha(self._spec().unit_problem(samples, run.is_auto), run)
        return np.array(
            [alpha_grid(largest, ratio, float(self.eps), int(self.alphas)) for ratio in ratios]
        )

    def _strengths(self) -> tuple[float, float]:
        size, ratio = float(self.alpha_), float(getattr(self, "l1_ratio_", 1))
        return ratio * size, (1 - ratio) * size

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = False
        return tags


def _fold_errors(
    spec: ModelSpec, run: Run, samples: Samples, grids: Floats, ratios: Floats, fold: Fold
) -> tuple[Floats, list[str | None]]:
    """Return the test error at each point of the grids, and what each point has to complain of."""
    train, test = (spec.usable(samples.take(rows)) for rows in fold)
    problem = spec.unit_problem(train, run.is_auto)
    test = replace(test, y=test.y - cast(LeastSquares, spec.family).centres(train))
    errors, messages = np.empty_like(grids), []
    for index, ratio in enumerate(ratios):
        solutions = []
        with borrowed_threads:
            for point in iterate_path(problem, run, grids[index] * train.total_weight, ratio):
                solutions.append((point.rows, point.values))
                messages.append(point.result.warning)
        errors[index] = squared_errors(solutions, problem.design.shift, test)
    return errors, messages

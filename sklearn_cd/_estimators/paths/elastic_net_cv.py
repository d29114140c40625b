"""The lasso and the elastic net, with the penalty chosen by cross-validation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np
from scipy import sparse
from sklearn.utils import Bunch, Tags, column_or_1d

from sklearn_cd._estimators.linear.elastic_net import ElasticNet
from sklearn_cd._estimators.linear.regressor import LinearRegressor
from sklearn_cd._estimators.linear.samples import Samples
from sklearn_cd._estimators.parameters import ARRAY, FRACTION, POSITIVE, Constraint, either
from sklearn_cd._estimators.paths.cross_validation import (
    CV_CONSTRAINTS,
    CrossValidated,
    Fold,
    within_one_standard_error,
)
from sklearn_cd._estimators.paths.docstrings import with_path_docs
from sklearn_cd._estimators.paths.grids import (
    GRID,
    alpha_grid,
    check_alphas,
    check_ratios,
    largest_alpha,
)
from sklearn_cd._estimators.paths.least_squares import PRECOMPUTE, enet_path, lasso_path
from sklearn_cd._estimators.paths.walk import unit_problem, walk, warn_of_points
from sklearn_cd._estimators.run import Run
from sklearn_cd._matrix.linalg import matmul
from sklearn_cd._typing import Data, Floats, Indices


class RegressorCV(CrossValidated, LinearRegressor):
    """Chooses by the mean, over the folds, of each fold's weighted mean squared error."""

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **ElasticNet._constraints,
        **CV_CONSTRAINTS,
        "eps": POSITIVE,
        "alphas": GRID,
        "precompute": PRECOMPUTE,
        "l1_ratio": either(FRACTION, ARRAY),
    }

    eps: float
    alphas: Data

    def _ratios(self) -> Floats:
        return np.ones(1)

    def _samples(self, X: Any, y: Data, sample_weight: Data) -> Samples:
        samples = super()._samples(X, y, sample_weight)
        if len(samples.targets) > 1:
            raise ValueError(f"For multi-task outputs, use MultiTask{type(self).__name__}")
        if samples.y.ndim > 1:
            return replace(samples, y=column_or_1d(samples.y, warn=True))
        return samples

    def _search(self, run: Run, samples: Samples, folds: Sequence[Fold], routed: Bunch) -> None:
        ratios, weighted = self._ratios(), samples.with_positive_weights()
        grids = self._grids(weighted, run, ratios)
        plain = self._for_folds(ElasticNet(), run, precompute=False, l1_ratio=1.0)
        errors, complaints = zip(
            *self._map_folds(_fold_errors, folds, plain, samples, grids, ratios), strict=True
        )
        warn_of_points([each for fold in complaints for each in fold], stacklevel=3)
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
        largest = largest_alpha(unit_problem(self, samples, run), run)
        return np.array(
            [alpha_grid(largest, ratio, self.eps, int(self.alphas)) for ratio in ratios]
        )

    def _strengths(self, total_weight: float, index: int) -> tuple[float, float]:
        size, ratio = float(self.alpha_) * total_weight, float(getattr(self, "l1_ratio_", 1))
        return ratio * size, (1 - ratio) * size

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = False
        return tags


def _fold_errors(
    fold: Fold, model: ElasticNet, samples: Samples, grids: Floats, ratios: Floats
) -> tuple[Floats, list[str | None]]:
    """Return the test error at each point of the grids, and what each point has to complain of."""
    run, train = model._begin(), samples.take(fold[0])
    problem, test = unit_problem(model, train, run), samples.take(fold[1])
    test = replace(test, y=test.y - model._offsets(train))
    errors, complaints = np.empty_like(grids), []
    for index, ratio in enumerate(ratios):
        solutions = []
        for point in walk(problem, run, grids[index] * train.total_weight, ratio):
            solutions.append((point.rows, point.values[:, 0]))
            complaints.append(point.result.complaint)
        errors[index] = _test_errors(solutions, problem.design.shift, test)
    return errors, complaints


def _test_errors(
    solutions: Sequence[tuple[Indices, Floats]], shift: Floats, test: Samples
) -> Floats:
    """Score all the points with one product, which reads only the columns that the path uses."""
    is_used = np.zeros(len(shift) + 1, bool)
    is_used[-1] = is_used[np.concatenate([rows for rows, _ in solutions])] = True
    places, features = is_used.cumsum() - 1, np.flatnonzero(is_used[:-1])
    coefs = np.zeros((len(features) + 1, len(solutions)))
    for index, (rows, values) in enumerate(solutions):
        coefs[places[rows], index] = values
    X, slopes = test.X[:, features], coefs[:-1]
    residuals = (
        X @ slopes if sparse.issparse(X) else matmul(X.astype(np.float64, copy=False), slopes)
    )
    residuals += coefs[-1] - np.einsum("j,jk->k", shift[features], slopes)
    residuals -= test.y[:, None]
    return np.einsum("i,ik,ik->k", test.weights / test.total_weight, residuals, residuals)


@with_path_docs
class LassoCV(RegressorCV):
    """:class:`Lasso`, with the alpha that has the least squared error in cross-validation.

    Parameters
    ----------
    $eps
    $alphas
    $fit_intercept
    $max_iter
    $tol
    $copy_X
    $cv
    $verbose
    $n_jobs
    $positive
    $random_state
    $selection
    $penalty_weights
    $bounds
    $one_standard_error
    $solver
    $solver_parameters

    Attributes
    ----------
    $cv_regression_attributes
    alphas_ : ndarray of shape (n_alphas,)
        The grid, from the largest down.
    mse_path_ : ndarray of shape (n_alphas, n_folds)
        The mean squared error on each test fold.
    $certificate_attributes
    $input_attributes

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_cd import LassoCV
    >>> X, y = load_diabetes(return_X_y=True)
    >>> int((LassoCV(one_standard_error=True).fit(X, y).coef_ != 0).sum())
    6
    """

    path = staticmethod(lasso_path)

    def __init__(
        self,
        *,
        eps: float = 1e-3,
        alphas: Data = 100,
        fit_intercept: bool = True,
        precompute: Any = "auto",
        max_iter: int | None = None,
        tol: float = 1e-4,
        copy_X: bool = True,
        cv: Any = None,
        verbose: int = False,
        n_jobs: int | None = None,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_weights: Data = None,
        bounds: Any = None,
        one_standard_error: bool = False,
        solver: str = "auto",
        n_partitions: int = 8,
        partitioner: Any = "kmeans",
        batch_size: int | None = None,
        solver_options: dict[str, Any] | None = None,
    ) -> None:
        self.eps = eps
        self.alphas = alphas
        self.fit_intercept = fit_intercept
        self.precompute = precompute
        self.max_iter = max_iter
        self.tol = tol
        self.copy_X = copy_X
        self.cv = cv
        self.verbose = verbose
        self.n_jobs = n_jobs
        self.positive = positive
        self.random_state = random_state
        self.selection = selection
        self.penalty_weights = penalty_weights
        self.bounds = bounds
        self.one_standard_error = one_standard_error
        self.solver = solver
        self.n_partitions = n_partitions
        self.partitioner = partitioner
        self.batch_size = batch_size
        self.solver_options = solver_options


@with_path_docs
class ElasticNetCV(RegressorCV):
    """:class:`ElasticNet`, with the penalty that has the least squared error in cross-validation.

    Parameters
    ----------
    l1_ratio : float or array-like, default=0.5
        The share of the penalty that is L1, or the shares to try.
    $eps
    $alphas
    $fit_intercept
    $max_iter
    $tol
    $cv
    $copy_X
    $verbose
    $n_jobs
    $positive
    $random_state
    $selection
    $penalty_weights
    $bounds
    $one_standard_error
    $solver
    $solver_parameters

    Attributes
    ----------
    $cv_regression_attributes
    l1_ratio_ : float
        The L1 share that was chosen.
    alphas_ : ndarray of shape (n_alphas,) or (n_l1_ratios, n_alphas)
        The grid, from the largest down. An automatic one has a row for each of several shares.
    mse_path_ : ndarray of shape (n_l1_ratios, n_alphas, n_folds)
        The mean squared error on each test fold. Axes of length 1 are dropped.
    $certificate_attributes
    $input_attributes

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_cd import ElasticNetCV
    >>> float(ElasticNetCV(l1_ratio=[0.5, 1]).fit(*load_diabetes(return_X_y=True)).l1_ratio_)
    1.0
    """

    path = staticmethod(enet_path)

    def __init__(
        self,
        *,
        l1_ratio: Data = 0.5,
        eps: float = 1e-3,
        alphas: Data = 100,
        fit_intercept: bool = True,
        precompute: Any = "auto",
        max_iter: int | None = None,
        tol: float = 1e-4,
        cv: Any = None,
        copy_X: bool = True,
        verbose: int = 0,
        n_jobs: int | None = None,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_weights: Data = None,
        bounds: Any = None,
        one_standard_error: bool = False,
        solver: str = "auto",
        n_partitions: int = 8,
        partitioner: Any = "kmeans",
        batch_size: int | None = None,
        solver_options: dict[str, Any] | None = None,
    ) -> None:
        self.l1_ratio = l1_ratio
        self.eps = eps
        self.alphas = alphas
        self.fit_intercept = fit_intercept
        self.precompute = precompute
        self.max_iter = max_iter
        self.tol = tol
        self.cv = cv
        self.copy_X = copy_X
        self.verbose = verbose
        self.n_jobs = n_jobs
        self.positive = positive
        self.random_state = random_state
        self.selection = selection
        self.penalty_weights = penalty_weights
        self.bounds = bounds
        self.one_standard_error = one_standard_error
        self.solver = solver
        self.n_partitions = n_partitions
        self.partitioner = partitioner
        self.batch_size = batch_size
        self.solver_options = solver_options

    def _ratios(self) -> Floats:
        ratios = [self.l1_ratio] if isinstance(self.l1_ratio, Real) else self.l1_ratio
        return check_ratios(ratios, "l1_ratio")

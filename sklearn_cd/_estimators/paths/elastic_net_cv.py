"""The lasso and the elastic net, with the penalty chosen by cross-validation."""

from numbers import Real
from typing import Any

from sklearn import linear_model

from sklearn_cd._estimators.path_functions.docstrings import with_path_docs
from sklearn_cd._estimators.path_functions.grids import (
    check_ratios,
)
from sklearn_cd._estimators.path_functions.least_squares import enet_path, lasso_path
from sklearn_cd._estimators.paths.regressor_cv import RegressorCV
from sklearn_cd._typing import Bool, Data, Float, Floats, Int


@with_path_docs
class LassoCV(RegressorCV, linear_model.LassoCV):
    """:class:`Lasso`, with the alpha that has the least squared error in cross-validation.

    Parameters
    ----------
    $cv_regression_parameters
    $copy_X
    $cv
    $cv_solver_parameters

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
        eps: Float = 1e-3,
        alphas: Data = 100,
        fit_intercept: Bool = True,
        precompute: Any = "auto",
        max_iter: Int | None = None,
        tol: Float = 1e-4,
        copy_X: Bool = True,
        cv: Any = None,
        verbose: Int = False,
        n_jobs: Int | None = None,
        positive: Bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_weights: Data = None,
        bounds: Any = None,
        one_standard_error: Bool = False,
        solver: str = "auto",
        inner_solver: str | None = None,
        n_partitions: Int = 8,
        partitioner: Any = "kmeans",
        batch_size: Int | None = None,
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
        self.inner_solver = inner_solver
        self.n_partitions = n_partitions
        self.partitioner = partitioner
        self.batch_size = batch_size
        self.solver_options = solver_options


@with_path_docs
class ElasticNetCV(RegressorCV, linear_model.ElasticNetCV):
    """:class:`ElasticNet`, with the penalty that has the least squared error in cross-validation.

    Parameters
    ----------
    l1_ratio : float or array-like, default=0.5
        The share of the penalty that is L1, or the shares to try.
    $cv_regression_parameters
    $cv
    $copy_X
    $cv_solver_parameters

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
        eps: Float = 1e-3,
        alphas: Data = 100,
        fit_intercept: Bool = True,
        precompute: Any = "auto",
        max_iter: Int | None = None,
        tol: Float = 1e-4,
        cv: Any = None,
        copy_X: Bool = True,
        verbose: Int = 0,
        n_jobs: Int | None = None,
        positive: Bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_weights: Data = None,
        bounds: Any = None,
        one_standard_error: Bool = False,
        solver: str = "auto",
        inner_solver: str | None = None,
        n_partitions: Int = 8,
        partitioner: Any = "kmeans",
        batch_size: Int | None = None,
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
        self.inner_solver = inner_solver
        self.n_partitions = n_partitions
        self.partitioner = partitioner
        self.batch_size = batch_size
        self.solver_options = solver_options

    def _ratios(self) -> Floats:
        ratios = [self.l1_ratio] if isinstance(self.l1_ratio, Real) else self.l1_ratio
        return check_ratios(ratios, "l1_ratio")

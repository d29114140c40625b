"""The multi-task models, with the penalty chosen by cross-validation."""

from numbers import Real
from typing import Any

from sklearn import linear_model

from sklearn_cd._estimators.multi_task.base import MultiTaskModel, with_task_docs
from sklearn_cd._estimators.path_functions.grids import check_ratios
from sklearn_cd._estimators.path_functions.least_squares import enet_path, lasso_path
from sklearn_cd._estimators.paths.regressor_cv import RegressorCV
from sklearn_cd._typing import Bool, Data, Float, Floats, Int


@with_task_docs
class MultiTaskLassoCV(MultiTaskModel, RegressorCV, linear_model.MultiTaskLassoCV):
    """:class:`MultiTaskLasso`, with the alpha that has the least error in cross-validation.

    Parameters
    ----------
    $task_cv_parameters
    $copy_X
    $cv
    $task_cv_solver_parameters

    Attributes
    ----------
    alpha_ : float
        The strength that was chosen.
    alphas_ : ndarray of shape (n_alphas,)
        The grid, from the largest down.
    mse_path_ : ndarray of shape (n_alphas, n_folds)
        The squared error on each test fold, averaged over the samples and the targets.
    $task_attributes

    Examples
    --------
    >>> from sklearn.datasets import load_linnerud
    >>> from sklearn_cd import MultiTaskLassoCV
    >>> MultiTaskLassoCV(alphas=10).fit(*load_linnerud(return_X_y=True)).mse_path_.shape
    (10, 5)
    """

    _single_task_name = "LassoCV"

    path = staticmethod(lasso_path)

    def __init__(
        self,
        *,
        eps: Float = 1e-3,
        alphas: Data = 100,
        fit_intercept: Bool = True,
        max_iter: Int | None = None,
        tol: Float = 1e-4,
        copy_X: Bool = True,
        cv: Any = None,
        verbose: Int = False,
        n_jobs: Int | None = None,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_weights: Data = None,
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
        self.max_iter = max_iter
        self.tol = tol
        self.copy_X = copy_X
        self.cv = cv
        self.verbose = verbose
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.selection = selection
        self.penalty_weights = penalty_weights
        self.one_standard_error = one_standard_error
        self.solver = solver
        self.inner_solver = inner_solver
        self.n_partitions = n_partitions
        self.partitioner = partitioner
        self.batch_size = batch_size
        self.solver_options = solver_options


@with_task_docs
class MultiTaskElasticNetCV(MultiTaskModel, RegressorCV, linear_model.MultiTaskElasticNetCV):
    """:class:`MultiTaskElasticNet`, with the penalty that has the least error in cross-validation.

    Parameters
    ----------
    l1_ratio : float or array-like, default=0.5
        The share of the penalty that is on the lengths, or the shares to try.
    $task_cv_parameters
    $cv
    $copy_X
    $task_cv_solver_parameters

    Attributes
    ----------
    alpha_ : float
        The strength that was chosen.
    l1_ratio_ : float
        The share that was chosen.
    alphas_ : ndarray of shape (n_alphas,) or (n_l1_ratios, n_alphas)
        The grid, from the largest down. An automatic one has a row for each of several shares.
    mse_path_ : ndarray of shape (n_l1_ratios, n_alphas, n_folds)
        The squared error on each test fold, averaged over the samples and the targets. Axes of
        length 1 are dropped.
    $task_attributes

    Examples
    --------
    >>> from sklearn.datasets import load_linnerud
    >>> from sklearn_cd import MultiTaskElasticNetCV
    >>> model = MultiTaskElasticNetCV(l1_ratio=[0.5, 1], alphas=10)
    >>> model.fit(*load_linnerud(return_X_y=True)).mse_path_.shape
    (2, 10, 5)
    """

    _single_task_name = "ElasticNetCV"

    path = staticmethod(enet_path)

    def __init__(
        self,
        *,
        l1_ratio: Data = 0.5,
        eps: Float = 1e-3,
        alphas: Data = 100,
        fit_intercept: Bool = True,
        max_iter: Int | None = None,
        tol: Float = 1e-4,
        cv: Any = None,
        copy_X: Bool = True,
        verbose: Int = 0,
        n_jobs: Int | None = None,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_weights: Data = None,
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
        self.max_iter = max_iter
        self.tol = tol
        self.cv = cv
        self.copy_X = copy_X
        self.verbose = verbose
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.selection = selection
        self.penalty_weights = penalty_weights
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

"""The multi-task lasso and elastic net (Obozinski, Taskar and Jordan, "Joint Covariate Selection
and Joint Subspace Selection for Multiple Classification Problems")."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

from sklearn import linear_model

from sklearn_cd._estimators.linear.base import as_sparse
from sklearn_cd._estimators.linear.elastic_net import ElasticNet
from sklearn_cd._estimators.multi_task.base import MultiTaskModel, with_task_docs
from sklearn_cd._estimators.parameters import Constraint
from sklearn_cd._estimators.path_functions.least_squares import enet_path
from sklearn_cd._inputs.dask import refuse_dask
from sklearn_cd._models.samples import Samples
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._solvers.outputs.results import Results
from sklearn_cd._typing import Bool, Data, Float, Int


@with_task_docs
class MultiTaskElasticNet(MultiTaskModel, linear_model.MultiTaskElasticNet):
    """Least squares on several targets, with a penalty that selects features for all at once.

    With w_j for feature j's coefficients, and sample weights s that sum to S, it minimises::

        sum_i s_i |y_i - x_i @ W - b|^2 / (2 S)
        + alpha sum_j (l1_ratio |w_j|_2 + (1 - l1_ratio) |w_j|^2 / 2)

    Parameters
    ----------
    alpha : float, default=1.0
        The strength of the penalty.
    l1_ratio : float, default=0.5
        The share of the penalty that is on the lengths, rather than their squares.
    $task_parameters

    Attributes
    ----------
    $task_attributes
    $eps_

    Examples
    --------
    >>> from sklearn_cd import MultiTaskElasticNet
    >>> MultiTaskElasticNet(alpha=2.0).fit([[-1.0], [1.0]], [[-3, -4], [3, 4]]).coef_
    array([[1.2],
           [1.6]])
    """

    _constraints: ClassVar[Mapping[str, Constraint]] = ElasticNet._constraints
    _single_task_name = "ElasticNet"

    path = staticmethod(enet_path)

    def __init__(
        self,
        alpha: Float = 1.0,
        *,
        l1_ratio: Float = 0.5,
        fit_intercept: Bool = True,
        copy_X: Bool = True,
        max_iter: Int | None = None,
        tol: Float = 1e-4,
        warm_start: Bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_weights: Data = None,
        solver: str = "auto",
        inner_solver: str | None = None,
        n_partitions: Int = 8,
        partitioner: Any = "kmeans",
        batch_size: Int | None = None,
        solver_options: dict[str, Any] | None = None,
        verbose: Int = 0,
    ) -> None:
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.fit_intercept = fit_intercept
        self.copy_X = copy_X
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start
        self.random_state = random_state
        self.selection = selection
        self.penalty_weights = penalty_weights
        self.solver = solver
        self.inner_solver = inner_solver
        self.n_partitions = n_partitions
        self.partitioner = partitioner
        self.batch_size = batch_size
        self.solver_options = solver_options
        self.verbose = verbose

    @with_task_docs
    def fit(self, X: Data, y: Data, sample_weight: Data = None, check_input: bool = True) -> Self:
        """Fit the model.

        Parameters
        ----------
        $X
        y : array-like of shape (n_samples, n_targets)
            The targets.
        $sample_weight
        check_input : bool, default=True
            Ignored, as in :class:`ElasticNet`.

        Returns
        -------
        $fitted
        """
        refuse_dask(X, type(self).__name__)
        return self._fit(X, y, sample_weight)

    @property
    def sparse_coef_(self) -> Any:
        """The coefficients as a sparse matrix, with a row for each target."""
        return as_sparse(self.coef_)

    def _strengths(self) -> tuple[float, float]:
        alpha, ratio = float(self.alpha), float(self.l1_ratio)
        return alpha * ratio, alpha * (1 - ratio)

    def _set_solution(
        self, samples: Samples, problems: Sequence[LinearProblem], results: Results
    ) -> None:
        super()._set_solution(samples, problems, results)
        mean_square = 2 * problems[0].null_objective / samples.total_weight
        self.eps_ = float(self.tol * mean_square * (samples.n_given or len(samples.y)))


@with_task_docs
class MultiTaskLasso(MultiTaskElasticNet, linear_model.MultiTaskLasso):
    """The lasso on several targets, which selects features for all at once.

    With w_j for feature j's coefficients, and sample weights s that sum to S, it minimises::

        sum_i s_i |y_i - x_i @ W - b|^2 / (2 S) + alpha sum_j |w_j|_2

    Parameters
    ----------
    alpha : float, default=1.0
        The strength of the penalty.
    $task_parameters

    Attributes
    ----------
    $task_attributes
    $eps_

    Examples
    --------
    >>> from sklearn_cd import MultiTaskLasso
    >>> MultiTaskLasso(alpha=2.5).fit([[-1.0], [1.0]], [[-3, -4], [3, 4]]).coef_
    array([[1.5],
           [2. ]])
    """

    def __init__(
        self,
        alpha: Float = 1.0,
        *,
        fit_intercept: Bool = True,
        copy_X: Bool = True,
        max_iter: Int | None = None,
        tol: Float = 1e-4,
        warm_start: Bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_weights: Data = None,
        solver: str = "auto",
        inner_solver: str | None = None,
        n_partitions: Int = 8,
        partitioner: Any = "kmeans",
        batch_size: Int | None = None,
        solver_options: dict[str, Any] | None = None,
        verbose: Int = 0,
    ) -> None:
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.copy_X = copy_X
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start
        self.random_state = random_state
        self.selection = selection
        self.penalty_weights = penalty_weights
        self.solver = solver
        self.inner_solver = inner_solver
        self.n_partitions = n_partitions
        self.partitioner = partitioner
        self.batch_size = batch_size
        self.solver_options = solver_options
        self.verbose = verbose
        self.l1_ratio = 1.0

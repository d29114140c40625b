"""Least squares without a penalty."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from scipy import sparse
from sklearn import linear_model

from sklearn_cd._estimators.docstrings import with_shared_docs
from sklearn_cd._estimators.linear.regressor import LeastSquaresRegressor
from sklearn_cd._estimators.parameters import N_JOBS, Constraint
from sklearn_cd._estimators.run import Run
from sklearn_cd._matrix.products import EPS
from sklearn_cd._models.family import Model
from sklearn_cd._models.samples import Samples
from sklearn_cd._models.spec import Strengths
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.linear.spectrum import singular_values
from sklearn_cd._problems.linear.targets import TargetProblems
from sklearn_cd._runtime.threads import borrowed_threads
from sklearn_cd._solvers.outputs.results import Results
from sklearn_cd._typing import Bool, Float, Int


@with_shared_docs
class LinearRegression(LeastSquaresRegressor, linear_model.LinearRegression):
    """Ordinary least squares.

    Minimises, for sample weights s::

        sum_i s_i (y_i - x_i @ w - b)^2

    If columns depend on each other, ``"auto"`` returns the shortest w.

    Parameters
    ----------
    $fit_intercept
    $copy_X
    tol : float, default=1e-6
        The largest duality gap allowed, as a share of the objective. It is also the share of the
        largest singular value under which ``rank_`` counts no other.
    n_jobs : int, default=None
        Ignored: the targets are solved together.
    $positive
    $bounds
    $max_iter
    $solver
    $random_state
    $solver_parameters
    $warm_start
    $verbose

    Attributes
    ----------
    $regressor_attributes
    singular_ : ndarray of shape (min(n_samples, n_features),)
        The singular values of X, once it is centred and weighted. Only set for a dense X in
        memory, without ``positive``.
    rank_ : int
        How many of them are over ``tol`` times the largest. The fit itself uses all that are not
        rounding error.
    n_iter_ : int or list of int
        The epochs or outer steps taken, for each target.
    $certificate_attributes
    $input_attributes

    Examples
    --------
    >>> from sklearn_cd import LinearRegression
    >>> model = LinearRegression().fit([[0, 0], [1, 1], [2, 2]], [1.0, 3.0, 5.0])
    >>> model.coef_.round(6), model.rank_
    (array([1., 1.]), 1)
    """

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **LeastSquaresRegressor._constraints,
        "n_jobs": N_JOBS,
    }

    def __init__(
        self,
        *,
        fit_intercept: Bool = True,
        copy_X: Bool = True,
        tol: Float = 1e-6,
        n_jobs: Int | None = None,
        positive: Bool = False,
        bounds: Any = None,
        max_iter: Int | None = None,
        solver: str = "auto",
        random_state: Any = None,
        inner_solver: str | None = None,
        n_partitions: Int = 8,
        partitioner: Any = "kmeans",
        batch_size: Int | None = None,
        solver_options: dict[str, Any] | None = None,
        warm_start: Bool = False,
        verbose: Int = 0,
    ) -> None:
        self.fit_intercept = fit_intercept
        self.copy_X = copy_X
        self.tol = tol
        self.n_jobs = n_jobs
        self.positive = positive
        self.bounds = bounds
        self.max_iter = max_iter
        self.solver = solver
        self.random_state = random_state
        self.inner_solver = inner_solver
        self.n_partitions = n_partitions
        self.partitioner = partitioner
        self.batch_size = batch_size
        self.solver_options = solver_options
        self.warm_start = warm_start
        self.verbose = verbose

    def _strengths(self) -> Strengths:
        return 0.0, 0.0

    def _objective_scale(self, total_weight: float) -> float:
        return 2.0

    def _begin(self) -> Run:
        for name in ("rank_", "singular_"):
            self.__dict__.pop(name, None)
        return super()._begin()

    def _set_solution(
        self, samples: Samples, problems: Sequence[LinearProblem], results: Results
    ) -> None:
        super()._set_solution(samples, problems, results)
        assert isinstance(problems, TargetProblems)
        if self.positive or sparse.issparse(samples.X):
            return
        with borrowed_threads:
            found = singular_values(problems)
        shape = samples.n_given or len(samples.y), samples.X.shape[1]
        self.singular_ = np.zeros(min(shape), self.coef_.dtype)
        self.singular_[: len(found)] = found
        cutoff = max(float(self.tol), EPS * max(shape)) * found.max(initial=0)
        self.rank_ = int(np.count_nonzero(found > cutoff))

    def _format_model(self, samples: Samples, model: Model) -> tuple[Any, Any]:
        """Unlike `Ridge`, it keeps the axis of a y that has one column."""
        coef, intercept = super()._format_model(samples, model)
        return coef if samples.y.ndim == 1 else model[0], intercept

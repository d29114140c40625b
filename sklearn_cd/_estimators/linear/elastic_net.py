"""Least squares with an L1 penalty, alone or mixed with L2."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from sklearn import linear_model

from sklearn_cd._estimators.docstrings import with_shared_docs
from sklearn_cd._estimators.linear.base import as_sparse
from sklearn_cd._estimators.linear.regressor import LeastSquaresRegressor
from sklearn_cd._estimators.parameters import (
    ARRAY,
    BOOLEAN,
    FRACTION,
    Constraint,
    among,
    either,
    real,
)
from sklearn_cd._estimators.path_functions.least_squares import enet_path
from sklearn_cd._models.samples import Samples
from sklearn_cd._runtime.warn import warn_user
from sklearn_cd._typing import Bool, Data, Float, Int


@with_shared_docs
class ElasticNet(LeastSquaresRegressor, linear_model.ElasticNet):
    """Least squares with a mix of L1 and L2 penalties.

    Minimises, for sample weights s that sum to S::

        sum_i s_i (y_i - x_i @ w - b)^2 / (2 S)
        + alpha l1_ratio |w|_1 + alpha (1 - l1_ratio) |w|^2 / 2

    Parameters
    ----------
    alpha : float, default=1.0
        The strength of the penalty.
    l1_ratio : float, default=0.5
        The share of the penalty that is L1.
    $elastic_net_parameters

    Attributes
    ----------
    $elastic_net_attributes

    Examples
    --------
    >>> from sklearn_cd import ElasticNet
    >>> ElasticNet(alpha=0.5).fit([[-1.0], [1.0]], [-1.0, 1.0]).coef_
    array([0.6])
    """

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **LeastSquaresRegressor._constraints,
        "alpha": real(0),
        "l1_ratio": FRACTION,
        "precompute": either(BOOLEAN, ARRAY),
        "selection": among(["cyclic", "random"]),
    }
    _averages_loss = True

    def __init__(
        self,
        alpha: Float = 1.0,
        *,
        l1_ratio: Float = 0.5,
        fit_intercept: Bool = True,
        precompute: Any = False,
        max_iter: Int | None = None,
        copy_X: Bool = True,
        tol: Float = 1e-4,
        warm_start: Bool = False,
        positive: Bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_weights: Data = None,
        bounds: Any = None,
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
        self.precompute = precompute
        self.max_iter = max_iter
        self.copy_X = copy_X
        self.tol = tol
        self.warm_start = warm_start
        self.positive = positive
        self.random_state = random_state
        self.selection = selection
        self.penalty_weights = penalty_weights
        self.bounds = bounds
        self.solver = solver
        self.inner_solver = inner_solver
        self.n_partitions = n_partitions
        self.partitioner = partitioner
        self.batch_size = batch_size
        self.solver_options = solver_options
        self.verbose = verbose

    @with_shared_docs
    def fit(self, X: Data, y: Data, sample_weight: Data = None, check_input: bool = True) -> Self:
        """Fit the model.

        Parameters
        ----------
        $X_or_dask
        $y
        $sample_weight
        check_input : bool, default=True
            Ignored: the input is always checked, at next to no cost.

        Returns
        -------
        $fitted
        """
        return super().fit(X, y, sample_weight)

    @staticmethod
    def path(X: Data, y: Data, **parameters: Any) -> Any:
        """Compute the elastic-net path.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The training data.
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
            The targets.
        **parameters : dict
            Those of :func:`enet_path`.

        Returns
        -------
        tuple
            What :func:`enet_path` returns.
        """
        return enet_path(X, y, **parameters)

    @property
    def sparse_coef_(self) -> Any:
        """The coefficients as a sparse matrix, with a row for each target."""
        return as_sparse(np.atleast_2d(self.coef_))

    def _check_data(self, X: Data, y: Data, sample_weight: Data, offset: Data = None) -> Samples:
        samples = super()._check_data(X, y, sample_weight, offset)
        if not isinstance(self.precompute, (bool, np.bool_)) and sample_weight is None:
            _check_gram(np.asarray(self.precompute), samples.X, self.fit_intercept)
        return samples

    def _strengths(self) -> tuple[float, float]:
        alpha, ratio = float(self.alpha), float(self.l1_ratio)
        return alpha * ratio, alpha * (1 - ratio)


def _check_gram(gram: NDArray[Any], X: Any, fit_intercept: Bool) -> None:
    """The fit needs no Gram matrix, but one that is not X's points to a mistake of the user's."""
    if not isinstance(X, np.ndarray) or not np.isfinite(X).all():
        return
    size = X.shape[1]
    if fit_intercept and not np.allclose(X.mean(axis=0), 0):
        warn_user(
            "Gram matrix was provided but X was centered to fit intercept: recomputing Gram matrix."
        )
        return
    i, j = size // 2, min(size // 2 + 1, size - 1)
    rtol = 1e-4 if np.float32 in (X.dtype, gram.dtype) else 1e-7
    if gram.shape != (size, size) or not np.isclose(X[:, i] @ X[:, j], gram[i, j], rtol, 1e-5):
        raise ValueError(
            "The Gram matrix given as precompute did not pass validation: it must be X.T @ X, of "
            f"shape {(size, size)}. The entry {(i, j)} was compared."
        )


@with_shared_docs
class Lasso(ElasticNet, linear_model.Lasso):
    """Least squares with an L1 penalty.

    Minimises, for sample weights s that sum to S::

        sum_i s_i (y_i - x_i @ w - b)^2 / (2 S) + alpha |w|_1

    Parameters
    ----------
    alpha : float, default=1.0
        The strength of the penalty.
    $elastic_net_parameters

    Attributes
    ----------
    $elastic_net_attributes

    Examples
    --------
    >>> from sklearn_cd import Lasso
    >>> Lasso(alpha=0.25).fit([[-1.0], [1.0]], [-1.0, 1.0]).coef_
    array([0.75])
    """

    def __init__(
        self,
        alpha: Float = 1.0,
        *,
        fit_intercept: Bool = True,
        precompute: Any = False,
        max_iter: Int | None = None,
        copy_X: Bool = True,
        tol: Float = 1e-4,
        warm_start: Bool = False,
        positive: Bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
        penalty_weights: Data = None,
        bounds: Any = None,
        solver: str = "auto",
        inner_solver: str | None = None,
        n_partitions: Int = 8,
        partitioner: Any = "kmeans",
        batch_size: Int | None = None,
        solver_options: dict[str, Any] | None = None,
        verbose: Int = 0,
    ) -> None:
        super().__init__(
            alpha=alpha,
            fit_intercept=fit_intercept,
            precompute=precompute,
            max_iter=max_iter,
            copy_X=copy_X,
            tol=tol,
            warm_start=warm_start,
            positive=positive,
            random_state=random_state,
            selection=selection,
            penalty_weights=penalty_weights,
            bounds=bounds,
            solver=solver,
            inner_solver=inner_solver,
            n_partitions=n_partitions,
            partitioner=partitioner,
            batch_size=batch_size,
            solver_options=solver_options,
            verbose=verbose,
            l1_ratio=1.0,
        )

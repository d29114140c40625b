"""The linear models on Dask collections.

This file is all that the estimators import, and it does not import Dask: the other modules are
loaded when the first collection arrives.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from sklearn_cd._typing import Data

Method = TypeVar("Method", bound=Callable[..., Any])

MODELS = "Ridge, Lasso, ElasticNet, LogisticRegression, L1LogisticRegression and LinearSVC"


def is_dask(data: Data) -> bool:
    return any(kind.__module__.startswith("dask.") for kind in type(data).__mro__)


def refuse_dask(X: Data, owner: str) -> None:
    """Raise for a Dask collection, which any conversion to an array would gather."""
    if is_dask(X):
        raise ValueError(
            f"{owner} has no distributed form, so it does not take a Dask collection. {MODELS} "
            "do. If X fits in memory, pass X.compute()."
        )


def lazy_on_dask(method: Method) -> Method:
    """Make a method that maps rows of X to predictions return a Dask array for a Dask X."""

    @wraps(method)
    def dispatch(estimator: Any, X: Data) -> Any:
        if not is_dask(X):
            return method(estimator, X)
        from sklearn_cd._distributed.prediction import predict_lazily

        return predict_lazily(estimator, method.__name__, X)

    return cast(Method, dispatch)


def scored_on_dask(method: Method) -> Method:
    """Make scikit-learn's `score` add up its sums on the workers, for a Dask X."""

    @wraps(method)
    def dispatch(estimator: Any, X: Data, y: Data, sample_weight: Data = None) -> Any:
        if not is_dask(X):
            return method(estimator, X, y, sample_weight)
        from sklearn_cd._distributed.scoring import score

        return score(estimator, X, y, sample_weight)

    return cast(Method, dispatch)

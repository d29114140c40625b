"""Tells a Dask collection, without importing Dask."""

from sklearn_cd._typing import Data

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

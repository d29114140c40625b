"""Tells a Dask collection, and one that a shuffle makes, without importing Dask."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from sklearn_cd._typing import Data

MODELS = (
    "LinearRegression, Ridge, Lasso, ElasticNet, PoissonRegressor, GammaRegressor, "
    "TweedieRegressor, RidgeClassifier, LogisticRegression, L1LogisticRegression and LinearSVC"
)
REMEDY = (
    "Persist the frame first, with `frame = frame.persist()`, and then take X, y and the weights "
    "from its columns."
)
#: Inner tasks of the shuffles and joins of frames. Their keys are all that an array keeps of them.
SHUFFLE_TASKS = re.compile(
    "zpartd|shuffle-transfer|hash-join-transfer|inter-broadcastjoin"
    "|(group|split)-(stage-[0-9]+-)?(task|simple)shuffle"
)


def is_dask(data: Data) -> bool:
    return any(kind.__module__.startswith("dask.") for kind in type(data).__mro__)


def refuse_dask(X: Data, owner: str) -> None:
    """Raise for a Dask collection, which any conversion to an array would gather."""
    if is_dask(X):
        raise ValueError(
            f"{owner} has no distributed form, so it does not take a Dask collection. {MODELS} "
            "do. If X fits in memory, pass X.compute()."
        )


def refuse_shuffle_in(keys: Iterable[Any], name: str) -> None:
    """Raise if a shuffle is among the tasks of something that is to be paired by position."""
    names = {key[0] if isinstance(key, tuple) else key for key in keys}
    if any(SHUFFLE_TASKS.search(str(each)) for each in names):
        raise ValueError(
            f"The rows of X, y and the weights cannot be shown to match: {name} comes from a "
            "shuffle (as in merge, set_index or sort_values), whose order Dask does not repeat, "
            f"and they are not all columns of one Dask frame. {REMEDY}"
        )


def refuse_shuffled_beside(X: Data, **columns: Data) -> None:
    """Raise for a shuffled collection that goes with an X in memory."""
    for name, data in columns.items():
        if is_dask(data) and not is_dask(X) and hasattr(type(data), "to_delayed"):
            blocks = data.to_delayed()
            first = blocks.flat[0] if isinstance(blocks, np.ndarray) else blocks[0]
            refuse_shuffle_in(first.dask, name)

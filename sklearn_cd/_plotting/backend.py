"""matplotlib is optional, and is imported only when something is to be drawn."""

from types import ModuleType
from typing import Any

import numpy as np


def import_pyplot() -> ModuleType:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it, or this package with the extra `plot`."
        ) from error
    return pyplot


def axes_for(ax: Any, count: int, size: tuple[float, float] | None = None) -> Any:
    """Return an array of `count` axes: those given, or a column of them in a new figure."""
    pyplot = import_pyplot()
    if ax is None:
        ax = pyplot.subplots(count, sharex=True, figsize=size, layout="constrained")[1]
    if np.size(ax) != count:
        raise ValueError(f"This display needs {count} axes. Got {np.size(ax)}.")
    return np.ravel(ax)

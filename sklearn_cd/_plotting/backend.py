"""matplotlib is optional, and is imported only when something is to be drawn."""

from types import ModuleType


def import_pyplot() -> ModuleType:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it, or this package with the extra `plot`."
        ) from error
    return pyplot

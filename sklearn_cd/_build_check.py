"""Imported first, to explain the failure of an import from a checkout that was never compiled."""

from importlib.util import find_spec
from pathlib import Path

if find_spec("sklearn_cd._cyutility") is None:
    raise ImportError(
        f"{Path(__file__).parent} holds the sources of sklearn_cd, not a compiled package. If you "
        "have installed it, start Python in another folder. To work on the sources, see "
        "CONTRIBUTING.md."
    )

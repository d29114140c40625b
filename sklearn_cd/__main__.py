"""Run a program with the estimators of sklearn_cd in the place of scikit-learn's."""

import os
import runpy
import sys
from importlib.util import find_spec

from sklearn_cd import patch_sklearn

USAGE = "usage: python -m sklearn_cd (script.py | -m module) [arguments ...]"


def main(arguments: list[str]) -> None:
    match arguments:
        case ["-h" | "--help", *_]:
            print(f"{USAGE}\n\n{__doc__}")
        case ["-m", module, *rest]:
            patch_sklearn()
            _run_module(module, rest)
        case [script, *rest] if not script.startswith("-"):
            patch_sklearn()
            _run_script(script, rest)
        case _:
            sys.exit(USAGE)


def _run_module(module: str, arguments: list[str]) -> None:
    if module.startswith(".") or not find_spec(module.partition(".")[0]):
        sys.exit(f"sklearn_cd: there is no module named {module!r}")
    sys.argv[1:] = arguments
    runpy.run_module(module, run_name="__main__", alter_sys=True)


def _run_script(script: str, arguments: list[str]) -> None:
    if not os.path.exists(script):
        sys.exit(f"sklearn_cd: there is no file {script!r}")
    if not sys.flags.safe_path:
        # As under `python script.py`, imports look beside the script, not in the current folder.
        sys.path[0] = os.path.dirname(os.path.realpath(script))
    sys.argv[1:] = arguments
    # An absolute `__file__`, as Python gives, stays true if the script changes folder.
    runpy.run_path(os.path.abspath(script), run_name="__main__")


if __name__ == "__main__":
    main(sys.argv[1:])

"""`patch_sklearn` and `python -m sklearn_cd` give our classes under scikit-learn's names."""

import pickle
import subprocess
import sys
from importlib import import_module
from unittest import mock

import pytest
from joblib.parallel import BACKENDS
from public_classes import NAMESAKES
from sklearn import linear_model

import sklearn_cd
from sklearn_cd import patch_sklearn, to_sklearn, unpatch_sklearn
from sklearn_cd.__main__ import main

PROGRAM = """
import sys

from beside import lasso_module

if __name__ == "__main__":
    assert sys.argv[1:] == ["-m", "--help"]
    assert lasso_module() == "sklearn_cd"
    assert "sklearn.calibration" not in sys.modules
    import sklearn.calibration

    assert sklearn.calibration.LinearSVC.__module__.startswith("sklearn.")
    sys.exit(7)
"""
WORKERS = """
import sklearn_cd
from beside import lasso_module
from joblib import Parallel, delayed

def packages(backend=None):
    found = Parallel(2, backend=backend)(delayed(lasso_module)() for _ in range(4))
    return {name.split(".")[0] for name in [*found, lasso_module()]}

if __name__ == "__main__":
    assert packages() == {"sklearn"}
    sklearn_cd.patch_sklearn()
    assert packages() == packages("multiprocessing") == {"sklearn_cd"}
    sklearn_cd.unpatch_sklearn()
    assert packages() == {"sklearn"}
"""
BESIDE = """
from sklearn import linear_model

def lasso_module():
    return linear_model.Lasso.__module__
"""


@pytest.fixture
def patched():
    patch_sklearn()
    yield
    unpatch_sklearn()


def run(folder, program, *arguments):
    """Run Python in `folder`, with the program and the module that it imports in `folder/app`."""
    (folder / "app").mkdir()
    (folder / "app" / "beside.py").write_text(BESIDE)
    (folder / "app" / "program.py").write_text(program)
    with mock.patch.dict("os.environ", PYTHONSAFEPATH=""):
        where = folder / "app" if "program" in arguments else folder
        return subprocess.run([sys.executable, *arguments], cwd=where, timeout=300).returncode


def public(theirs):
    return getattr(import_module(".".join(theirs.__module__.split(".")[:2])), theirs.__name__)


def test_patching_is_undone_however_often_it_was_done():
    backends = dict(BACKENDS)
    assert all(public(theirs) is theirs for theirs in NAMESAKES.values())
    try:
        patch_sklearn()
        patch_sklearn()
        assert all(public(theirs) is ours for ours, theirs in NAMESAKES.items())
    finally:
        unpatch_sklearn()
    unpatch_sklearn()
    assert all(public(theirs) is theirs for theirs in NAMESAKES.values())
    assert backends == BACKENDS


def test_their_estimators_still_pickle_and_export(patched):
    theirs = pickle.loads(pickle.dumps(to_sklearn(linear_model.Lasso())))
    assert type(theirs) is NAMESAKES[sklearn_cd.Lasso]
    assert linear_model.Lars.__module__.startswith("sklearn.")


def test_a_mock_takes_precedence(patched):
    with mock.patch("sklearn.linear_model.Lasso") as fake:
        assert linear_model.Lasso is fake
    assert linear_model.Lasso is sklearn_cd.Lasso


@pytest.mark.parametrize("target", [["app/program.py"], ["-m", "program"]], ids=" ".join)
def test_a_program_runs_unedited(tmp_path, target):
    assert run(tmp_path, PROGRAM, "-m", "sklearn_cd", *target, "-m", "--help") == 7


@pytest.mark.slow
def test_workers_follow_the_patch(tmp_path):
    assert run(tmp_path, WORKERS, "app/program.py") == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [([], "usage"), (["-m"], "usage"), (["absent.py"], "no file"), (["-m", "absent"], "no module")],
)
def test_a_bad_command_line_is_explained(patched, arguments, message):
    with pytest.raises(SystemExit, match=message):
        main(arguments)

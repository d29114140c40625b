"""Run the installed scikit-learn's own tests with our classes in place of its own.

    python tests/upstream/run.py [pytest options]

Only the cases that use one of our classes or functions are run. A failure is forgiven if
exclusions.py lists that test, and the failure reads as it says there.
"""

import ast
import inspect
import os
import re
import sys
from collections import Counter, defaultdict
from functools import cache
from importlib import import_module
from pathlib import Path

import pytest
import sklearn
from exclusions import EXCLUSIONS, INHERITED

import sklearn_cd

TEST_FILES = [
    "linear_model/_glm/tests/test_glm.py",
    "linear_model/tests/test_base.py",
    "linear_model/tests/test_common.py",
    "linear_model/tests/test_coordinate_descent.py",
    "linear_model/tests/test_huber.py",
    "linear_model/tests/test_logistic.py",
    "linear_model/tests/test_quantile.py",
    "linear_model/tests/test_ridge.py",
    "linear_model/tests/test_sag.py",
    "linear_model/tests/test_sparse_coordinate_descent.py",
    "semi_supervised/tests/test_label_propagation.py",
    "svm/tests/test_sparse.py",
    "svm/tests/test_svm.py",
]
#: The modules from which those files take the estimators.
PATCHED_MODULES = ["linear_model", "svm", "semi_supervised", "semi_supervised._label_propagation"]
REQUIRED_SHARE = 0.75


def substitute():
    """Put our classes and functions in place. Return their names and what they displaced."""
    displaced = {}
    for module in [import_module(f"sklearn.{name}") for name in PATCHED_MODULES]:
        for name, ours in vars(sklearn_cd).items():
            if not name.startswith("_") and callable(ours) and hasattr(module, name):
                displaced[name] = getattr(module, name)
                setattr(module, name, ours)
    return displaced


@cache
def names_used(function):
    """Return the names in a function's body, and in the bodies of the helpers that it calls."""
    definition = ast.parse(inspect.getsource(function)).body[0]
    nodes = [node for statement in definition.body for node in ast.walk(statement)]
    names = {getattr(node, "id", None) or getattr(node, "attr", None) for node in nodes}
    for name in names - {function.__name__}:
        helper = inspect.unwrap(function).__globals__.get(name)
        if inspect.isfunction(helper) and helper.__module__ == function.__module__:
            names = names | names_used(helper)
    return names


def is_ours(value):
    if isinstance(value, list | tuple):
        return any(map(is_ours, value))
    value = getattr(value, "func", value)
    return str(getattr(value, "__module__", "")).startswith("sklearn_cd")


class Tally:
    """A pytest plugin that selects the cases, forgives the listed failures, and counts."""

    def __init__(self, displaced):
        self.displaced = displaced
        self.outcomes = defaultdict(set)

    def pytest_collection_modifyitems(self, items):
        for module in {item.module for item in items}:
            for name, original in self.displaced.items():
                assert getattr(module, name, None) is not original, f"{module} has its own {name}"
        items[:] = [item for item in items if self._uses_ours(item)]

    def _uses_ours(self, item):
        if item.originalname in INHERITED:
            return False
        parameters = list(item.callspec.params.values()) if hasattr(item, "callspec") else []
        return is_ours(parameters) or not names_used(item.function).isdisjoint(self.displaced)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self, item, call):
        report = yield
        test = f"{item.path.stem}::{item.originalname}"
        reason, symptom = EXCLUSIONS.get(test, (None, None))
        if report.failed and reason and re.search(symptom, call.excinfo.exconly()):
            report.outcome, report.wasxfail = "skipped", reason
            self.outcomes[test].add("excluded")
        elif report.when == "call" or not report.passed:
            self.outcomes[test].add(report.outcome)
        return report

    def verdicts(self):
        """Return each test function's worst outcome. It is skipped only if all its cases are."""
        order = ["failed", "excluded", "passed", "skipped"]
        return {test: min(seen, key=order.index) for test, seen in self.outcomes.items()}


def main(options):
    root, tally = Path(sklearn.__file__).parent, Tally(substitute())
    setup = ["-c", os.devnull, f"--rootdir={root}", "-p", "no:cacheprovider", "--disable-warnings"]
    files = [str(root / name) for name in TEST_FILES]
    status = pytest.main([*setup, f"--confcutdir={root}", "-q", *files, *options], plugins=[tally])
    verdicts = tally.verdicts()
    counts = Counter(verdicts.values())
    share = counts["passed"] / max(len(verdicts) - counts["skipped"], 1)
    for test in sorted(test for test in EXCLUSIONS if verdicts.get(test) == "passed"):
        print(f"Passed, though excluded: {test}")
    print(
        f"Test functions of scikit-learn {sklearn.__version__} that use our classes: "
        f"{counts['passed']} passed ({share:.0%} of those run), {counts['excluded']} excluded, "
        f"{counts['failed']} failed, {counts['skipped']} skipped by scikit-learn itself."
    )
    return status or int(share < REQUIRED_SHARE)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""Our public names, and their namesakes in scikit-learn."""

from collections.abc import Iterable
from inspect import signature
from typing import Any

from sklearn import linear_model, semi_supervised, svm

from sklearn_cd._estimators.base import SolverEstimator

#: The public modules of scikit-learn in which the namesakes live.
MODULES = (linear_model, semi_supervised, svm)
#: scikit-learn's classes and functions, each with ours of the same name.
COUNTERPARTS: dict[Any, Any] = {}


def publish(objects: Iterable[Any]) -> None:
    """Make classes and functions known as `sklearn_cd.name`, and pair them with their namesakes."""
    for ours in objects:
        ours.__module__ = "sklearn_cd"
        for module in MODULES:
            if ours.__name__ in module.__all__:
                COUNTERPARTS[vars(module)[ours.__name__]] = ours
        if isinstance(ours, type) and issubclass(ours, SolverEstimator):
            # The inherited table would refuse our solvers, if a subclass had it checked.
            ours._parameter_constraints = dict.fromkeys(signature(ours).parameters, "no_validation")
    _mirror_hierarchy()


def _mirror_hierarchy() -> None:
    """Make `isinstance` relate our classes as it does their namesakes.

    Once scikit-learn is patched, other libraries test against ours. skl2onnx gives the wrong
    probabilities to a `LogisticRegressionCV` that is not a `LogisticRegression`.
    """
    for theirs, ours in COUNTERPARTS.items():
        for parent in getattr(theirs, "__mro__", ())[1:]:
            if parent in COUNTERPARTS:
                COUNTERPARTS[parent].register(ours)

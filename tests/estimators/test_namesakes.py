"""Each class is a subclass of its namesake in scikit-learn, and runs none of its fitting code."""

import copy
import inspect
import pickle
import sys
from typing import get_type_hints

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from public_classes import ESTIMATORS, NAMESAKES, PUBLIC, data_for, quick
from sklearn import config_context
from sklearn.base import clone
from sklearn.utils import check_random_state, estimator_html_repr, get_tags

import sklearn_cd

THEIR_PACKAGES = ("sklearn.linear_model", "sklearn.semi_supervised", "sklearn.svm")
#: The only inherited functions that may run. They describe the estimator.
DESCRIPTIONS = {"__sklearn_tags__", "_get_loss", "_is_multitask"}


def their_calls(action):
    """Return the names of the functions of scikit-learn's models that `action` runs."""
    calls = set()

    def record(frame, event, argument):
        if event == "call" and frame.f_globals.get("__name__", "").startswith(THEIR_PACKAGES):
            calls.add(frame.f_code.co_name)

    before = sys.getprofile()
    sys.setprofile(record)
    try:
        action()
    finally:
        sys.setprofile(before)
    return calls - DESCRIPTIONS


@pytest.mark.parametrize("cls", [cls for cls in ESTIMATORS if cls in NAMESAKES])
def test_a_class_is_a_subclass_of_its_namesake(cls):
    assert issubclass(cls, NAMESAKES[cls])
    for other in NAMESAKES.keys() & ESTIMATORS:
        assert issubclass(cls, other) or not issubclass(NAMESAKES[cls], NAMESAKES[other])


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_no_public_method_comes_from_their_models(cls):
    for name in set(dir(cls)) - {"cv_values_"}:  # in 1.6, a deprecated name for cv_results_
        owner = next(base for base in cls.__mro__ if name in vars(base))
        if owner.__module__.startswith(THEIR_PACKAGES) and not name.startswith("_"):
            value = vars(owner)[name]
            assert not (callable(value) or hasattr(value, "__get__")), f"{owner} gives {name}"


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_none_of_their_code_runs(cls):
    def use():
        model = clone(quick(cls))
        X, y = data_for(model)
        model.fit(X, y).score(X, y)
        for name in ("predict_proba", "predict_log_proba", "decision_function"):
            getattr(model, name, len)(X)
        if hasattr(model, "path"):
            model.path(X, y, alphas=[0.1])

    assert not their_calls(use)


def test_their_code_would_be_seen():
    model = NAMESAKES[sklearn_cd.Ridge]()
    assert "fit" in their_calls(lambda: model.fit(*data_for(model)))


@pytest.mark.parametrize("value", PUBLIC)
def test_the_module_is_the_package(value):
    assert value.__module__ == "sklearn_cd"
    assert pickle.loads(pickle.dumps(value)) is value


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_a_description_claims_nothing_of_theirs(cls):
    model = cls()
    model._validate_params()
    assert not get_tags(model).array_api_support
    assert (
        "scikit-learn.org/"
        not in estimator_html_repr(model).split("</style>")[-1].split("<script")[0]
    )


@pytest.mark.parametrize("name", ["Ridge", "LogisticRegression"])
def test_their_solver_names_leave_the_tags_alone(name):
    cls = getattr(sklearn_cd, name)
    for solver in ("svd", "cholesky", "lbfgs"):
        assert get_tags(cls(solver=solver)) == get_tags(cls())


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_only_the_arguments_of_our_fit_can_be_requested(cls):
    arguments = inspect.signature(cls.fit).parameters
    expected = {
        name for name in arguments if name not in ("self", "X", "y", "check_input", "params")
    }
    with config_context(enable_metadata_routing=True):
        model = cls()
        if expected:
            model.set_fit_request(**dict.fromkeys(expected, True))
        assert model.get_metadata_routing().consumes("fit", {*expected, "check_input"}) == expected


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_annotations_accept_numpy_scalars(cls):
    for name, hint in get_type_hints(cls.__init__).items():
        kinds = {getattr(kind, "__origin__", kind) for kind in getattr(hint, "__args__", [hint])}
        for plain, scalar in [(float, np.floating), (int, np.integer), (bool, np.bool_)]:
            assert plain not in kinds or scalar in kinds, name


@pytest.mark.parametrize("solver", ["newton-cd", "newton-cd-gram"])
@pytest.mark.parametrize("cls", [sklearn_cd.LogisticRegression, sklearn_cd.LogisticRegressionCV])
def test_the_solver_names_of_the_next_scikit_learn(cls, solver):
    X, y = data_for(cls())
    assert_array_equal(quick(cls, solver=solver).fit(X, y).coef_, quick(cls).fit(X, y).coef_)


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_a_default_fit_leaves_the_global_generator_alone(cls):
    model, before = quick(cls), pickle.dumps(check_random_state(None))
    model.fit(*data_for(model))
    assert pickle.dumps(check_random_state(None)) == before


@pytest.mark.parametrize("solver", ["cyclic", "random", "hybrid", "sdca"])
def test_only_an_unseeded_named_solver_draws_its_seed_from_the_global_generator(solver):
    model, shared = sklearn_cd.Ridge(solver=solver, random_state=0), check_random_state(None)
    twin = copy.deepcopy(shared)
    model.fit(*data_for(model))
    assert shared.rand() == twin.rand()
    model.set_params(random_state=None).fit(*data_for(model))
    twin.randint(2**31 - 1)
    assert shared.rand() == twin.rand()

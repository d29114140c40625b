"""Estimators saved by each release, with tools/write_pickles.py, still predict the same."""

import pickle
import pickletools
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from public_classes import ESTIMATORS, data_for, quick
from sklearn.base import BaseEstimator, clone

import sklearn_cd

SAVED = {
    f"{path.stem}-{name}": (name, record)
    for path in sorted((Path(__file__).parents[1] / "pickles").glob("*.pkl"))
    for name, record in pickle.loads(path.read_bytes()).items()
}


@pytest.mark.parametrize(("name", "record"), SAVED.values(), ids=SAVED)
def test_a_saved_estimator_predicts_the_same(name, record):
    model = pickle.loads(record["pickle"])
    assert type(clone(model)) is getattr(sklearn_cd, name)
    for method, expected in record["outputs"].items():
        assert_allclose(getattr(model, method)(record["queries"]), expected, rtol=1e-10)


def test_every_public_estimator_has_been_saved():
    classes = [each for each in vars(sklearn_cd).values() if isinstance(each, type)]
    estimators = {each.__name__ for each in classes if issubclass(each, BaseEstimator)}
    assert estimators == {name for name, _ in SAVED.values()}


@pytest.mark.parametrize(("name", "record"), SAVED.values(), ids=SAVED)
def test_a_saved_estimator_can_be_shown_and_fitted_again(name, record):
    model = pickle.loads(record["pickle"])
    assert repr(model).startswith(name)
    X, y = data_for(model)
    assert model.fit(X[:, : model.n_features_in_], y).converged_


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_a_parameter_that_a_pickle_lacks_gets_its_default(cls):
    model = cls(tol=0.5)
    for name in model.get_params().keys() - {"tol"}:
        delattr(model, name)
    assert pickle.loads(pickle.dumps(model)).get_params() == cls(tol=0.5).get_params()


@pytest.mark.parametrize("cls", ESTIMATORS)
def test_a_pickle_names_nothing_private(cls):
    model = quick(cls)
    saved = pickle.dumps(model.fit(*data_for(model)))
    words = {word for _, word, _ in pickletools.genops(saved) if isinstance(word, str)}
    assert {word for word in words if "sklearn" in word} == {"sklearn_cd"}

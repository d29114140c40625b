"""Estimators saved by each release, with tools/write_pickles.py, still predict the same."""

import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, clone

import sklearn_cd

SAVED = {
    f"{path.stem}-{name}": (name, record)
    for path in sorted(Path(__file__).with_name("pickles").glob("*.pkl"))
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

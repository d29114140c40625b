"""skl2onnx converts our models, and onnxruntime predicts as they do."""

import os
import subprocess
import sys

import numpy as np
import onnxruntime
import pytest
import skl2onnx
from client_cases import for_models, is_linear
from numpy.testing import assert_allclose
from public_classes import ESTIMATORS, NAMESAKES, data_for, quick
from sklearn.base import is_classifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_cd import LogisticRegression, to_sklearn


def assert_runs_the_same(exported, model, X):
    X, has_probabilities = X.astype(np.float32), hasattr(model, "predict_proba")
    graph = skl2onnx.to_onnx(
        exported, X[:1], options={"zipmap": False} if has_probabilities else None
    )
    session = onnxruntime.InferenceSession(
        graph.SerializeToString(), providers=["CPUExecutionProvider"]
    )
    found = session.run(None, {"X": X})
    assert_allclose(found[0].ravel(), model.predict(X).ravel(), atol=1e-5)
    if has_probabilities:
        assert_allclose(found[1], model.predict_proba(X), atol=1e-5)


@for_models(is_linear)
def test_a_converted_model(model, X):
    assert_runs_the_same(to_sklearn(model), model, X)


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize(
    "parameters", [{"solver": "greedy"}, {"fit_intercept": False}, {"bounds": (0, 1)}], ids=str
)
def test_a_search_over_a_pipeline(parameters, n_classes):
    pipeline = make_pipeline(StandardScaler(), LogisticRegression(**parameters))
    X, y = data_for(pipeline, n_classes)
    search = GridSearchCV(pipeline, {"logisticregression__C": [0.1, 1]}, cv=2).fit(X, y)
    assert_runs_the_same(to_sklearn(search), search, X)


def test_classifiers_are_converted_directly_under_the_patch(monkeypatch):
    """This file is the program, since skl2onnx must be imported after the patch."""
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))
    subprocess.run([sys.executable, "-m", "sklearn_cd", __file__], check=True, timeout=300)


if __name__ == "__main__":
    for cls in NAMESAKES.keys() & ESTIMATORS:
        model = quick(cls)
        X, y = data_for(model)
        if is_classifier(model) and is_linear(model.fit(X, y)):
            assert_runs_the_same(model, model, X)

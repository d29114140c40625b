"""The manual's example, which doc/migrating.rst includes."""

import mlflow.sklearn
import numpy as np
import onnxruntime
from skl2onnx import to_onnx
from sklearn.datasets import load_breast_cancer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_cd import LogisticRegression, to_sklearn

X, y = load_breast_cancer(return_X_y=True)
model = make_pipeline(StandardScaler(), LogisticRegression(l1_ratio=0.5)).fit(X, y)
plain = to_sklearn(model)

X32 = X.astype(np.float32)
graph = to_onnx(plain, X32[:1], options={"zipmap": False})
session = onnxruntime.InferenceSession(
    graph.SerializeToString(), providers=["CPUExecutionProvider"]
)
labels, probabilities = session.run(None, {"X": X32})
assert np.allclose(probabilities, model.predict_proba(X), atol=1e-5)

mlflow.sklearn.save_model(plain, "model", pip_requirements=["scikit-learn"])
loaded = mlflow.sklearn.load_model("model")
assert np.allclose(loaded.predict_proba(X), model.predict_proba(X))

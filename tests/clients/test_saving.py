"""skops and mlflow save our models, and give back ones that predict the same."""

import runpy
from pathlib import Path

import mlflow
import pytest
import skops.io
from client_cases import fitted, for_models
from numpy.testing import assert_allclose
from public_classes import data_for, outputs
from sklearn.pipeline import make_pipeline

from sklearn_cd import Lasso, LogisticRegression, LogisticRegressionCV, to_sklearn


def assert_same_outputs(loaded, model, X):
    for name, expected in outputs(model, X).items():
        assert_allclose(getattr(loaded, name)(X), expected, atol=1e-12)


@for_models()
def test_skops_needs_to_trust_only_the_public_name(model, X):
    loaded = skops.io.loads(skops.io.dumps(model), trusted=[f"sklearn_cd.{type(model).__name__}"])
    assert loaded.get_params() == model.get_params()
    assert_same_outputs(loaded, model, X)


@for_models()
def test_skops_trusts_a_converted_model(model, X):
    # skops asks about this type in scikit-learn's own TweedieRegressor too.
    trusted = ["sklearn._loss.loss.HalfTweedieLossIdentity"]
    assert_same_outputs(skops.io.loads(skops.io.dumps(to_sklearn(model)), trusted), model, X)


@pytest.mark.parametrize("cls", [Lasso, LogisticRegressionCV])
@pytest.mark.parametrize("converted", [False, True])
def test_mlflow_saves_and_loads(cls, converted):
    model, X = fitted(cls, 3)
    options = {} if converted else {"skops_trusted_types": [f"sklearn_cd.{cls.__name__}"]}
    saved = to_sklearn(model) if converted else model
    mlflow.sklearn.save_model(saved, "model", pip_requirements=[], **options)
    assert_same_outputs(mlflow.sklearn.load_model("model"), model, X)
    assert_allclose(mlflow.pyfunc.load_model("model").predict(X), model.predict(X))


def test_mlflow_autologs_a_pipeline():
    model = make_pipeline(LogisticRegression(C=0.5))
    X, y = data_for(model)
    mlflow.sklearn.autolog(log_models=False, log_datasets=False)
    try:
        with mlflow.start_run() as run:
            model.fit(X, y)
    finally:
        mlflow.sklearn.autolog(disable=True)
    logged = mlflow.get_run(run.info.run_id).data
    assert logged.params["logisticregression__C"] == "0.5"
    assert logged.metrics["training_score"] == model.score(X, y)


def test_the_example_of_the_manual():
    names = runpy.run_path(Path(__file__).with_name("shipping.py"))
    assert_allclose(names["labels"], names["loaded"].predict(names["X"]))

"""`to_sklearn` gives scikit-learn's own classes, which predict the same."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from public_classes import ESTIMATORS, NAMESAKES, data_for, outputs, quick
from sklearn import config_context, linear_model
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import BaggingClassifier, StackingClassifier
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import SelectFromModel
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import sklearn_cd as cd
from sklearn_cd import to_sklearn

#: Models that scikit-learn can fit too, once their parameters are translated.
SHARED = [
    *(quick(cls) for cls in ESTIMATORS if cls in NAMESAKES),
    cd.L1LogisticRegression(C=0.3),
    cd.LogisticRegression(penalty=None),
    cd.LogisticRegression(alpha=20),
    cd.LogisticRegressionCV(alphas=[10, 30], cv=2, scoring="neg_log_loss"),
    cd.LogisticRegression(penalty="l1", solver="greedy"),
    cd.LogisticRegression(l1_ratio=0.5, solver="lbfgs", dual=True),
    cd.LogisticRegression(solver="newton-cd", fit_intercept=False),
    quick(cd.LogisticRegressionCV, l1_ratios=[0.2, 1], scoring="neg_log_loss"),
    quick(cd.LogisticRegressionCV, penalty="l1", use_legacy_attributes=False),
    cd.PoissonRegressor(solver="newton-cg"),
    cd.LassoCV(alphas=5, cv=2),
    cd.Ridge(positive=True, solver="cholesky"),
    quick(cd.LabelSpreading, kernel="knn"),
]
#: Models that only we can fit, each with a parameter that scikit-learn lacks.
OURS_ONLY = [
    (cd.GroupLasso([0, 0, 1, 1], alpha=0.05), "groups"),
    (cd.GroupLogisticRegression([0, 0, 1, 1]), "groups"),
    (cd.Lasso(0.01, bounds=(0, 0.1)), "bounds"),
    (cd.LogisticRegression(penalty_weights=np.arange(4)), "penalty_weights"),
    (cd.LinearSVC("elasticnet", "smoothed_hinge"), "penalty and loss"),
    (quick(cd.LabelPropagation, kernel="knn", symmetrize=True), "symmetrize"),
]


def assert_same_outputs(theirs, ours, X, atol=1e-12):
    found = outputs(theirs, X)
    for name, expected in outputs(ours, X).items():
        assert found[name].shape == expected.shape
        assert_allclose(found[name], expected, atol=atol)


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("model", [*SHARED, *(model for model, _ in OURS_ONLY)], ids=repr)
def test_a_fitted_copy_predicts_the_same(model, n_classes):
    X, y = data_for(model, n_classes)
    ours = clone(model).fit(X, y)
    before = pickle.dumps(ours)
    theirs = to_sklearn(ours)
    assert b"sklearn_cd" not in pickle.dumps(theirs)
    assert pickle.dumps(ours) == before
    assert_same_outputs(theirs, ours, X + 0.1)


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore:The max_iter was reached")
@pytest.mark.filterwarnings("ignore:Liblinear failed to converge")
@pytest.mark.parametrize("model", SHARED, ids=repr)
def test_an_unfitted_copy_fits_the_same_model(model):
    X, y = data_for(model)
    theirs = to_sklearn(model)
    assert b"sklearn_cd" not in pickle.dumps(theirs)
    with pytest.raises(NotFittedError):
        theirs.predict(X)
    assert_same_outputs(theirs.fit(X, y), clone(model).fit(X, y), X, atol=0.02)


@pytest.mark.parametrize(("model", "lost"), OURS_ONLY, ids=repr)
def test_an_unfitted_copy_warns_of_what_it_loses(model, lost):
    with pytest.warns(UserWarning, match=f"nothing like the {lost} of"):
        theirs = to_sklearn(model)
    theirs.fit(*data_for(model))


@pytest.mark.parametrize(
    "model",
    [
        make_pipeline(SelectFromModel(cd.Lasso(0.01)), cd.GroupLogisticRegression()),
        GridSearchCV(cd.LogisticRegression(bounds=(0, 1)), {"solver": ["auto", "greedy"]}, cv=2),
        GridSearchCV(make_pipeline(cd.LinearSVC()), {"linearsvc": [cd.LogisticRegression()]}, cv=2),
        CalibratedClassifierCV(cd.LinearSVC(), cv=2),
        OneVsRestClassifier(cd.L1LogisticRegression(solver="liblinear")),
        BaggingClassifier(cd.LogisticRegression(), n_estimators=2, random_state=0),
        StackingClassifier([("svm", cd.LinearSVC())], cd.LogisticRegression(), cv=2),
    ],
    ids=lambda model: type(model).__name__,
)
def test_meta_estimators_are_converted_throughout(model):
    X, y = data_for(model, 3)
    ours = clone(model).fit(X, y)
    theirs = to_sklearn(ours)
    assert b"sklearn_cd" not in pickle.dumps(theirs)
    assert_same_outputs(theirs, ours, X)


def test_lambdas_and_frozen_steps_survive_and_no_array_is_shared():
    X, y = data_for(cd.Ridge())
    ridge = cd.Ridge().fit(X, y)
    ours = make_pipeline(FunctionTransformer(lambda X: 2 * X), FrozenEstimator(ridge))
    theirs = to_sklearn(ours)
    assert type(theirs[-1].estimator) is linear_model.Ridge
    assert_allclose(theirs.predict(X), ridge.predict(2 * X))
    theirs[-1].coef_[:] = 0
    assert ridge.coef_.all()


def test_requests_for_metadata_are_kept():
    with config_context(enable_metadata_routing=True):
        theirs = to_sklearn(cd.Ridge().set_fit_request(sample_weight="w"))
        assert theirs.get_metadata_routing().consumes("fit", ["w"]) == {"w"}
    assert b"sklearn_cd" not in pickle.dumps(theirs)


def test_samples_that_no_label_reaches_do_not_vote():
    X = np.array([[0.0], [0.1], [5.0], [5.1], [9.0], [9.1]])
    with pytest.warns(UserWarning, match="no labelled sample"):
        ours = cd.LabelSpreading("knn", n_neighbors=2).fit(X, [0, -1, -1, -1, 1, -1])
    assert_array_equal(to_sklearn(ours).predict_proba([[2.53]]), ours.predict_proba([[2.53]]))


def test_what_cannot_be_converted_is_refused():
    class Mine(cd.Lasso):
        pass

    with pytest.raises(TypeError, match="cannot convert Mine"):
        to_sklearn(Mine())
    with pytest.raises(TypeError, match="instance of an estimator"):
        to_sklearn(cd.Lasso)
    with pytest.raises(ValueError, match="precomputed"):
        to_sklearn(cd.LabelSpreading("precomputed"))

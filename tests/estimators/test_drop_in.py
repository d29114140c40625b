"""The same class and arguments give scikit-learn's model, and work wherever its class does."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
import truth
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import linear_model, svm
from sklearn.base import clone, is_regressor
from sklearn.calibration import CalibratedClassifierCV
from sklearn.datasets import load_wine
from sklearn.ensemble import AdaBoostClassifier, BaggingClassifier, StackingRegressor
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.model_selection import cross_validate
from sklearn.multiclass import OneVsOneClassifier, OneVsRestClassifier
from sklearn.multioutput import MultiOutputRegressor
from sklearn.pipeline import make_pipeline

import sklearn_cd
from sklearn_cd import Lasso, LinearSVC, LogisticRegression, Ridge

X, TARGETS, LABELS = truth.make_data(60)
X = X + 0.3
THREE_LABELS = np.array(["c", "a", "b"])[truth.make_data(60, n_classes=3)[2]]
TWO_TARGETS = np.c_[TARGETS, X[:, 3] + LABELS]
WEIGHTS = np.resize([1.0, 0.5, 2.0, 0.0], len(X))

# scikit-learn's own classes warn of their deprecations and their iteration limits.
pytestmark = [
    pytest.mark.filterwarnings("ignore::FutureWarning"),
    pytest.mark.filterwarnings("ignore:(Liblinear|The max_iter|lbfgs|Inconsistent values)"),
]


def pair(name, **parameters):
    """Return our estimator with default accuracy, and scikit-learn's at its most exact."""
    theirs = getattr(svm if name == "LinearSVC" else linear_model, name)
    exact = {"tol": 1e-10, "max_iter": 50_000, "random_state": 0}
    ours = getattr(sklearn_cd, name)(**parameters)
    if "penalty" in parameters and not hasattr(theirs(), "penalty"):  # removed in 1.10
        parameters.setdefault("l1_ratio", float(parameters.pop("penalty") == "l1"))
    return ours, theirs(**parameters, **exact)


@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize(
    ("name", "parameters", "y"),
    [
        ("Ridge", {"solver": "svd"}, TARGETS),
        ("Ridge", {"solver": "cholesky"}, TARGETS[:, None]),
        ("Ridge", {"alpha": np.array([0.1, 30.0])}, TWO_TARGETS),
        ("Ridge", {"positive": True, "solver": "lbfgs"}, TARGETS),
        ("Lasso", {"alpha": 0.1, "selection": "random"}, TARGETS[:, None]),
        ("Lasso", {"alpha": 0.1, "precompute": True, "copy_X": False}, TARGETS),
        ("ElasticNet", {"alpha": 0.1, "l1_ratio": 0.3, "positive": True}, TWO_TARGETS),
        ("LogisticRegression", {"solver": "newton-cg", "class_weight": "balanced"}, THREE_LABELS),
        ("LogisticRegression", {"solver": "lbfgs", "C": np.inf}, THREE_LABELS),
        ("LogisticRegression", {"solver": "liblinear", "intercept_scaling": 0.2}, LABELS),
        ("LogisticRegression", {"solver": "liblinear", "dual": True}, LABELS),
        ("LogisticRegression", {"solver": "saga", "penalty": "l1"}, LABELS),
        (
            "LogisticRegression",
            {"solver": "saga", "penalty": "elasticnet", "l1_ratio": 0.4},
            LABELS,
        ),
        ("LinearSVC", {"class_weight": {"a": 3.0}, "intercept_scaling": 4}, THREE_LABELS),
        ("LinearSVC", {"class_weight": "balanced", "loss": "hinge"}, LABELS),
        ("LinearSVC", {"penalty": "l1", "dual": False, "C": 0.1}, THREE_LABELS),
        ("LinearSVC", {"multi_class": "crammer_singer", "class_weight": {"a": 3.0}}, THREE_LABELS),
        ("LinearSVC", {"multi_class": "crammer_singer"}, LABELS),
    ],
)
def test_same_model_and_attributes(name, parameters, y, fit_intercept):
    if parameters.get("class_weight") == "balanced" and sklearn.__version__.startswith("1.6."):
        pytest.skip("scikit-learn 1.6 balances the classes without the sample weights")
    ours, theirs = pair(name, fit_intercept=fit_intercept, **parameters)
    ours.fit(X, y, WEIGHTS), theirs.fit(X.copy(), y, WEIGHTS)
    for attribute in ("coef_", "intercept_"):
        found, expected = getattr(ours, attribute), getattr(theirs, attribute)
        if attribute == "intercept_" and ours.solver == "liblinear" and not fit_intercept:
            expected = float(np.sum(expected))  # an array from scikit-learn 1.10
        assert (type(found), np.shape(found)) == (type(expected), np.shape(expected))
        assert_allclose(found, expected, atol=2e-4)
    if theirs.n_iter_ is not None:
        assert np.shape(ours.n_iter_) == np.shape(theirs.n_iter_)
    assert ours.predict(X).shape == theirs.predict(X).shape


@pytest.mark.parametrize(
    "name", ["Ridge", "Lasso", "ElasticNet", "LogisticRegression", "LinearSVC"]
)
def test_takes_scikit_learns_parameters_with_their_defaults(name):
    ours, theirs = pair(name)
    defaults = type(theirs)().get_params()
    defaults.pop("multi_class", None)  # LogisticRegression had one until 1.8
    live = {key: value for key, value in defaults.items() if value != "deprecated"}
    differing = {key for key, value in live.items() if ours.get_params()[key] != value}
    assert differing <= {"solver", "max_iter", "penalty", "l1_ratio"}
    assert ours.set_params(**defaults).fit(X, LABELS).converged_


@pytest.mark.parametrize(("alpha", "C"), [(4, 0.25), (0, np.inf)])
def test_alpha_is_the_inverse_of_C(alpha, C):
    expected = LogisticRegression(C=C, l1_ratio=0.5).fit(X, LABELS).coef_
    for others in {}, dict.fromkeys(["C", "dual", "intercept_scaling"], "deprecated"):
        model = LogisticRegression(alpha=alpha, l1_ratio=0.5, **others)
        assert_array_equal(model.fit(X, LABELS).coef_, expected)
    with pytest.raises(ValueError, match="either alpha or C"):
        LogisticRegression(alpha=alpha, C=C).fit(X, LABELS)


@pytest.mark.parametrize(("alphas", "Cs"), [(3, 3), ([64, 0.5, 0], [1 / 64, 2, np.inf])])
def test_alphas_are_the_inverses_of_Cs(alphas, Cs):
    by_C = sklearn_cd.LogisticRegressionCV(Cs=Cs, use_legacy_attributes=False).fit(X, LABELS)
    model = sklearn_cd.LogisticRegressionCV(alphas=alphas, Cs="deprecated")
    assert not hasattr(model, "C_")
    model.set_params(use_legacy_attributes="deprecated").fit(X, LABELS)
    for name in ("alphas_", "Cs_", "alpha_", "C_", "scores_", "coef_"):
        assert_allclose(getattr(model, name), getattr(by_C, name))
    assert model.alpha_ in model.alphas_
    with pytest.raises(ValueError, match="either alphas or Cs"):
        model.set_params(Cs=Cs).fit(X, LABELS)


def test_a_given_gram_matrix_is_checked():
    centred = X - X.mean(axis=0)
    model = sklearn_cd.Lasso(0.1, precompute=centred.T @ centred)
    assert_allclose(model.fit(centred, TARGETS).coef_, sklearn_cd.Lasso(0.1).fit(X, TARGETS).coef_)
    with pytest.warns(UserWarning, match="recomputing Gram matrix"):
        model.fit(centred + 1, TARGETS)
    for other in (2 * centred, centred[:, 1:]):
        with pytest.raises(ValueError, match="did not pass validation"):
            model.fit(other, TARGETS)


@pytest.mark.parametrize("loss", ["hinge", "squared_hinge", "smoothed_hinge", "joint"])
@pytest.mark.parametrize("y", [LABELS, THREE_LABELS])
def test_dual_coefficients_give_the_model(y, loss):
    parameters = {"multi_class": "crammer_singer"} if loss == "joint" else {"loss": loss}
    model = LinearSVC(C=0.5, **parameters).fit(X, y, WEIGHTS)
    assert_allclose(model.dual_coef_ @ X[model.support_], model.coef_, atol=1e-7)
    assert_allclose(model.dual_coef_.sum(axis=1), model.intercept_, atol=1e-7)
    assert 0 < len(model.support_) <= np.count_nonzero(WEIGHTS)


@pytest.mark.parametrize(
    "solver", sklearn_cd.available_solvers(LinearSVC(multi_class="crammer_singer"))
)
@pytest.mark.parametrize("max_iter", [2, None])
@pytest.mark.filterwarnings("ignore:Solver .* after 2 iterations")
def test_crammer_singer_is_certified(solver, max_iter):
    model = LinearSVC(multi_class="crammer_singer", solver=solver, max_iter=max_iter)
    model.fit(sparse.csr_array(X[:25]), THREE_LABELS[:25])
    truth.assert_certified(model, X[:25], THREE_LABELS[:25])


def test_crammer_singer_converges_on_raw_data():
    X, y = load_wine(return_X_y=True)
    model = LinearSVC(multi_class="crammer_singer").fit(X, y)
    A = np.c_[X, np.ones(len(X))][model.support_]
    own = model.dual_coef_[y[model.support_], np.arange(len(A))]
    assert np.all(model.dual_coef_ <= np.eye(3)[:, y[model.support_]] + 1e-12)
    dual_value = own.sum() - 0.5 * np.sum((model.dual_coef_ @ A) ** 2)
    assert_allclose(truth.objective(model, X, y), dual_value, rtol=1e-6)


@pytest.mark.parametrize(
    ("wrap", "name", "y"),
    [
        (OneVsRestClassifier, "LogisticRegression", THREE_LABELS),
        (OneVsOneClassifier, "LinearSVC", THREE_LABELS),
        (lambda model: CalibratedClassifierCV(model, cv=2), "LinearSVC", LABELS),
        (lambda model: AdaBoostClassifier(model, n_estimators=3), "LogisticRegression", LABELS),
        (lambda model: BaggingClassifier(model, 3, random_state=0), "LogisticRegression", LABELS),
        (lambda model: RFE(model, n_features_to_select=2), "LinearSVC", THREE_LABELS),
        (lambda model: make_pipeline(SelectFromModel(model), Ridge()), "Lasso", 2 * TARGETS),
        (lambda model: make_pipeline(SelectFromModel(model), Ridge()), "ElasticNet", 2 * TARGETS),
        (lambda model: StackingRegressor([("a", model)], model, cv=2), "Ridge", TARGETS),
        (
            lambda model: linear_model.RANSACRegressor(
                model, min_samples=30, max_trials=3, random_state=0
            ),
            "Ridge",
            TARGETS,
        ),
        (MultiOutputRegressor, "Lasso", TWO_TARGETS),
    ],
)
def test_meta_estimators(wrap, name, y):
    ours, theirs = (wrap(model).fit(X, y) for model in pair(name))
    compare = assert_allclose if is_regressor(ours) else assert_array_equal
    compare(ours.predict(X), theirs.predict(X))


def test_select_from_model_knows_that_an_l1_model_is_sparse():
    for model in (sklearn_cd.L1LogisticRegression(C=0.3), LogisticRegression(C=0.3, penalty="l1")):
        selector = SelectFromModel(model).fit(X, LABELS)
        assert_array_equal(selector.get_support(), selector.estimator_.coef_[0] != 0)
        assert selector.threshold_ == 1e-5


@pytest.mark.parametrize("model", [Lasso(alpha=0.1), LogisticRegression()])
def test_sample_weights_are_routed(model):
    with sklearn.config_context(enable_metadata_routing=True):
        model = (
            clone(model).set_fit_request(sample_weight="w").set_score_request(sample_weight=False)
        )
        assert model.get_metadata_routing().consumes("fit", ["w", "sample_weight"]) == {"w"}
        folds = [(np.arange(40), np.arange(40, 60))]
        results = cross_validate(
            model, X, LABELS, cv=folds, params={"w": WEIGHTS}, return_estimator=True
        )
    expected = clone(model).fit(X[:40], LABELS[:40], WEIGHTS[:40])
    assert_array_equal(results["estimator"][0].coef_, expected.coef_)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_feature_names(frame):
    data = frame(dict(zip("abcde", X.T, strict=True)))
    model = Ridge().fit(data, TARGETS)
    assert model.feature_names_in_.tolist() == [*"abcde"]
    with pytest.raises(ValueError, match="same order"):
        model.predict(data[[*"edcba"]])
    with pytest.warns(UserWarning, match="does not have valid feature names"):
        model.predict(X)


@pytest.mark.parametrize("model", [Ridge(), LogisticRegression(), LinearSVC(solver="hybrid")])
def test_a_pickle_names_nothing_of_ours_but_the_class(model):
    model = clone(model).set_params(random_state=0).fit(X, LABELS)
    assert b"sklearn_cd" not in pickle.dumps(vars(model))
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict(X), model.predict(X))


@pytest.mark.parametrize("solver", ["auto", "liblinear", "shuffled"])
def test_solver_attribute_repeats_the_fit(solver):
    model = LogisticRegression(solver=solver, random_state=0).fit(X, LABELS)
    assert model.solver_ != "auto"
    assert_array_equal(
        clone(model).set_params(solver=model.solver_).fit(X, LABELS).coef_, model.coef_
    )


def test_history_ends_at_each_problems_certificate():
    model = Ridge(solver="cyclic").fit(X, TWO_TARGETS)
    history = pd.DataFrame(model.history_)
    assert list(history) == ["n_updates", "time", "objective", "gap", "problem"]
    assert history["time"].is_monotonic_increasing
    last = history.groupby("problem").last()
    assert_array_equal(last["objective"], model.objective_)
    assert_array_equal(last["gap"], model.dual_gap_)


def test_sparsify_keeps_predictions_and_warm_starts():
    model = LogisticRegression(l1_ratio=1, C=0.2, warm_start=True).fit(X, THREE_LABELS)
    coef, expected = model.coef_, model.predict_proba(X)
    assert sparse.issparse(model.sparsify().coef_)
    assert_allclose(model.predict_proba(sparse.csr_array(X)), expected)
    assert_allclose(model.fit(X, THREE_LABELS).sparsify().densify().coef_, coef, atol=1e-8)


def test_the_estimators_carry_the_path_function():
    coefs = Lasso.path(X, TARGETS, l1_ratio=1.0, alphas=[0.1])[1]
    assert_allclose(coefs[:, 0], Lasso(alpha=0.1, fit_intercept=False).fit(X, TARGETS).coef_)

"""Each score is that of a separate fit on its fold, and the choices are scikit-learn's."""

import time
import warnings

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from path_cases import SMALL, TALL, WIDE, feature_terms, make_data
from scipy import sparse
from sklearn import clone, config_context, linear_model
from sklearn.metrics import accuracy_score, log_loss, make_scorer
from sklearn.model_selection import GroupKFold, KFold, StratifiedKFold
from sklearn.utils.estimator_checks import parametrize_with_checks

from sklearn_cd import ElasticNet, ElasticNetCV, LassoCV, LogisticRegression, LogisticRegressionCV
from sklearn_cd._estimators.paths import fold_threads


def logistic_cv(**parameters):
    defaults = {"Cs": [0.05, 0.5, 5], "cv": 3, "use_legacy_attributes": False}
    return LogisticRegressionCV(**defaults | parameters)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    ("shape", "parameters"),
    [
        (WIDE, {}),
        (WIDE, feature_terms(WIDE[1])),
        (TALL, {"positive": True}),
        (TALL, {"fit_intercept": False}),
        (SMALL, {"solver": "greedy"}),
    ],
)
def test_each_error_is_that_of_a_separate_fit(shape, parameters, container):
    X, y = make_data(shape, density=0.5)
    X[:, 3], y = X[:, 3] + 100, y + 1000 * parameters.get("fit_intercept", True)
    X[10:, 4] = 0  # empty in the first training fold
    weights, parameters = np.arange(len(y)) % 3, {"tol": 1e-10, **parameters}
    model = ElasticNetCV(l1_ratio=[0.5, 1], alphas=12, eps=0.05, cv=3, **parameters)
    model.fit(container(X), y, weights)
    for fold, (train, test) in enumerate(KFold(3).split(X)):
        for row, column in [(0, 3), (1, 0), (1, 11)]:
            plain = ElasticNet(model.alphas_[row, column], l1_ratio=[0.5, 1][row], **parameters)
            errors = plain.fit(X[train], y[train], weights[train]).predict(X[test]) - y[test]
            expected = np.average(errors**2, weights=weights[test])
            assert_allclose(model.mse_path_[row, column, fold], expected, rtol=1e-4)
    plain = ElasticNet(model.alpha_, l1_ratio=model.l1_ratio_, **parameters).fit(X, y, weights)
    assert_allclose(model.objective_, plain.objective_)


@pytest.mark.parametrize("scoring", [None, "neg_log_loss"])
@pytest.mark.parametrize("n_classes", [2, 3])
def test_each_score_is_that_of_a_separate_fit(n_classes, scoring):
    X, y = make_data(SMALL, n_classes)
    weights, shared = 1 + np.arange(40) % 3, {"class_weight": {0: 2}, **feature_terms(8)}
    model = logistic_cv(l1_ratios=[0, 1], scoring=scoring, **shared).fit(X, y, weights)
    for fold, (train, test) in enumerate(StratifiedKFold(3).split(X, y)):
        for ratio, column in np.ndindex(2, 3):
            plain = LogisticRegression(C=model.Cs_[column], l1_ratio=ratio, **shared)
            plain.fit(X[train], y[train], weights[train])
            expected = plain.score(X[test], y[test], weights[test])
            if scoring:
                expected = -log_loss(
                    y[test], plain.predict_proba(X[test]), sample_weight=weights[test]
                )
            assert_allclose(model.scores_[fold, ratio, column], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("LassoCV", {"alphas": 9}),
        ("LassoCV", {"alphas": 9, "positive": True, "fit_intercept": False}),
        ("ElasticNetCV", {"alphas": 9, "l1_ratio": [0.2, 0.9]}),
        ("ElasticNetCV", {"alphas": [0.1, 1, 0.01], "l1_ratio": [0, 0.9]}),
    ],
)
# scikit-learn 1.6 has no duality gap at l1_ratio=0, and warns.
@pytest.mark.filterwarnings("ignore:(Coordinate descent without L1|Objective did not converge)")
def test_regression_attributes_are_scikit_learns(name, parameters):
    data = (*make_data(SMALL), np.arange(40) % 3)
    ours = globals()[name](**parameters).fit(*data)
    if parameters["alphas"] == 9 and linear_model.LassoCV().alphas is None:
        pytest.skip("an integer `alphas` needs a later scikit-learn")
    theirs = getattr(linear_model, name)(tol=1e-12, max_iter=10**5, **parameters).fit(*data)
    for attribute in ("alphas_", "alpha_", "mse_path_", "coef_", "intercept_"):
        found, expected = (np.asarray(getattr(each, attribute)) for each in (ours, theirs))
        assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
        assert_allclose(found, expected, 1e-6)
    assert getattr(ours, "l1_ratio_", None) == getattr(theirs, "l1_ratio_", None)


@pytest.mark.skipif(
    not hasattr(linear_model.LogisticRegressionCV(), "use_legacy_attributes"),
    reason="the layout of scikit-learn 1.8 and later",
)
@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"l1_ratios": (0.0,), "refit": False, "class_weight": "balanced"},
        {"use_legacy_attributes": False, "fit_intercept": False},
    ],
)
@pytest.mark.filterwarnings("ignore:Cs?_ was deprecated")
def test_logistic_attributes_are_scikit_learns(n_classes, parameters):
    X, y = make_data(SMALL, n_classes)
    y = np.array(list("cab"))[y]
    parameters = {"Cs": [5, 0.05, 0.5], "scoring": "neg_log_loss", "cv": 3, **parameters}
    if hasattr(linear_model.LogisticRegressionCV(), "alphas"):  # 1.10, whose changes we list
        parameters = {"use_legacy_attributes": True, "l1_ratios": (0.0,)} | parameters
        parameters.pop("class_weight", None)
    ours = clone(LogisticRegressionCV(**parameters)).fit(X, y)
    theirs = linear_model.LogisticRegressionCV(solver="newton-cg", tol=1e-9, **parameters)
    with warnings.catch_warnings(action="ignore"):
        theirs.fit(X, y)
    assert ours.n_iter_.shape == theirs.n_iter_.shape
    for attribute in ("Cs_", "C_", "scores_", "coefs_paths_", "coef_", "intercept_"):
        found, expected = getattr(ours, attribute), getattr(theirs, attribute)
        if isinstance(expected, dict):
            assert list(found) == list(expected)
            found, expected = list(found.values()), list(expected.values())
        assert np.shape(found) == np.shape(expected)
        assert_allclose(found, expected, atol=1e-5)


def test_one_standard_error():
    X, y = make_data(SMALL)
    model = LassoCV(alphas=30, one_standard_error=True).fit(X, y)
    means = model.mse_path_.mean(axis=1)
    limit = means.min() + model.mse_path_[means.argmin()].std(ddof=1) / np.sqrt(5)
    assert model.alpha_ == model.alphas_[means <= limit].max() > model.alphas_[means.argmin()]
    Cs = np.geomspace(100, 0.01, 20)
    model = logistic_cv(Cs=Cs, scoring="neg_log_loss", one_standard_error=True).fit(X, y > 0)
    means = model.scores_[:, 0].mean(axis=0)
    limit = means.max() - model.scores_[:, 0, means.argmax()].std(ddof=1) / np.sqrt(3)
    assert model.C_ == Cs[means >= limit].min() < Cs[means.argmax()]


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("scoring", [None, "neg_log_loss"])
def test_a_class_may_be_missing_from_a_fold(n_classes, scoring):
    X, y = make_data((42, 8), n_classes)
    X, y = X[y.argsort()], np.sort(y)
    model = logistic_cv(cv=KFold(n_classes), scoring=scoring, l1_ratios=[0, 1]).fit(X, y)
    assert np.isfinite(model.scores_).all()
    assert scoring or not model.scores_.any()
    plain = LogisticRegression(C=model.C_, l1_ratio=model.l1_ratio_).fit(X, y)
    assert_allclose(model.predict_proba(X), plain.predict_proba(X), atol=1e-8)


def scores_of(model):
    return model.mse_path_ if hasattr(model, "mse_path_") else model.scores_


@pytest.mark.parametrize("model", [LassoCV(alphas=5), logistic_cv(class_weight="balanced")])
def test_groups_are_routed_and_weights_act_as_repeats(model):
    X, y = make_data(SMALL, 2)
    groups, counts = np.arange(40) % 4, np.arange(40) % 3
    repeats = np.repeat(np.arange(40), counts)
    folds = [(groups[repeats] != label, groups[repeats] == label) for label in (3, 2, 1, 0)]
    expected = clone(model).set_params(cv=iter(folds)).fit(X[repeats], y[repeats])
    model = clone(model).set_params(cv=GroupKFold(4))
    with pytest.raises(ValueError, match="enable_metadata_routing"):
        model.fit(X, y, groups=groups)
    with config_context(enable_metadata_routing=True):
        if hasattr(model, "scoring"):
            model.scoring = make_scorer(accuracy_score).set_score_request(sample_weight=True)
        model.fit(X, y, counts, groups=groups)
    assert_allclose(scores_of(model), scores_of(expected))
    assert_allclose(model.coef_, expected.coef_, atol=1e-9)


@pytest.mark.parametrize("backend", ["threading", pytest.param("loky", marks=pytest.mark.slow)])
def test_parallel_folds_give_the_same_bits(backend):
    X, y = make_data(SMALL, 2)
    for model in (LassoCV(alphas=5, solver="random", random_state=0), logistic_cv(scoring="f1")):
        with joblib.parallel_config(backend):
            parallel = clone(model).set_params(n_jobs=2).fit(X, y)
        assert_array_equal(scores_of(parallel), scores_of(model.fit(X, y)))


def test_float32_with_an_offset_target():
    X, y = make_data(SMALL)
    X = X.astype(np.float32)
    found, expected = LassoCV(alphas=5).fit(X, y + 1e8), LassoCV(alphas=5).fit(X.astype(float), y)
    assert_allclose(found.mse_path_, expected.mse_path_, rtol=1e-6)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (LassoCV(cv=2), "weights are all zero"),
        (logistic_cv(cv=KFold(2)), "weights are all zero"),
        (LassoCV(cv=[]), "no folds"),
        (LassoCV(cv=[([30, 31], [99])]), "cv gave a test fold"),
        (LassoCV(cv="five"), "'cv' parameter"),
        (
            ElasticNetCV(l1_ratio=[0.5, 2], cv=KFold(2, shuffle=True, random_state=0)),
            "l1_ratio must be",
        ),
        (logistic_cv(scoring="acuracy"), "'scoring' parameter"),
    ],
)
def test_bad_folds_and_grids_are_named(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(*make_data(SMALL, 2), np.arange(40) >= 20)


# The check of balanced class weights has a class of two samples, for three folds.
@pytest.mark.filterwarnings("ignore:The least populated class")
@parametrize_with_checks(
    [
        LassoCV(alphas=5, cv=3),
        ElasticNetCV(alphas=5, cv=3),
        LogisticRegressionCV(Cs=[0.1, 1], cv=3),
    ]
)
def test_cv_estimators_follow_scikit_learn(estimator, check):
    check(estimator)


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("solver", ["auto", "cyclic"])
def test_without_a_refit_the_averaged_model_is_certified(solver, n_classes):
    X, y = make_data(SMALL, n_classes)
    model = logistic_cv(l1_ratios=[0.5, 1], refit=False, solver=solver).fit(X, y)
    size, ratio = 1 / (model.C_ * len(y)), model.l1_ratio_
    penalty = ratio * np.abs(model.coef_).sum() + (1 - ratio) * np.square(model.coef_).sum() / 2
    assert_allclose(model.objective_, log_loss(y, model.predict_proba(X)) + size * penalty)
    best = LogisticRegression(C=model.C_, l1_ratio=ratio).fit(X, y).objective_
    assert 1e-4 < model.objective_ - best <= model.dual_gap_
    assert model.converged_
    assert model.solver_ == {"auto": "newton"}.get(solver, solver)
    assert_allclose(model.history_["gap"], [model.dual_gap_])


@pytest.mark.parametrize("model", [LassoCV(alphas=10, eps=0.1), logistic_cv(l1_ratios=[1])])
def test_folds_side_by_side_give_the_same_bits(model, monkeypatch):
    X, y = make_data((150, 400), 2)
    in_turn = clone(model).set_params(n_jobs=1).fit(X, y)
    monkeypatch.setattr(fold_threads, "thread_count", lambda work: 2)
    assert_array_equal(scores_of(clone(model).fit(X, y)), scores_of(in_turn))


def test_an_error_in_a_fold_stops_the_others():
    started = []

    def job(item):
        started.append(item)
        if item == 3:
            raise KeyError(item)
        time.sleep(0.002)

    with pytest.raises(KeyError):
        fold_threads.side_by_side(job, range(1000), 2)
    assert len(started) < 1000

"""The linear models on awkward weights, containers and states, and on bad input."""

import _thread
import threading
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
import truth
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, sparse
from sklearn.base import clone, is_regressor
from sklearn.datasets import load_iris
from sklearn.exceptions import ConvergenceWarning

from sklearn_cd import (
    ElasticNet,
    L1LogisticRegression,
    Lasso,
    LinearSVC,
    LogisticRegression,
    Ridge,
    available_solvers,
)

X, TARGETS, LABELS = truth.make_data()
THREE_LABELS = truth.make_data(n_classes=3)[2]
MODELS = {
    "ridge": (Ridge(), TARGETS),
    "lasso": (Lasso(alpha=0.05), TARGETS),
    "logistic": (LogisticRegression(), LABELS),
    "softmax": (L1LogisticRegression(class_weight="balanced"), THREE_LABELS),
    "svm": (LinearSVC(class_weight="balanced"), THREE_LABELS),
    "hinge": (LinearSVC(loss="hinge"), LABELS),
}


@pytest.fixture(params=MODELS)
def case(request):
    model, y = MODELS[request.param]
    return clone(model), y


def assert_same_model(model, expected, atol=1e-7):
    assert_allclose(model.coef_, expected.coef_, atol=atol, rtol=0)
    assert_allclose(model.intercept_, expected.intercept_, atol=atol, rtol=1e-7)


# Weights


def test_integer_weights_are_repeated_rows(case):
    model, y = case
    counts = np.arange(len(X)) % 4
    repeated = clone(model).fit(X.repeat(counts, axis=0), y.repeat(counts))
    assert_same_model(model.fit(X, y, counts), repeated)
    assert_allclose(model.objective_, repeated.objective_)


@pytest.mark.parametrize("absent", [0, 1, 2])
@pytest.mark.parametrize("by_class_weight", [False, True])
@pytest.mark.parametrize(
    "model",
    [LinearSVC(), LinearSVC(fit_intercept=False), LinearSVC(multi_class="crammer_singer")],
)
def test_svm_without_weight_on_a_class_predicts_as_without_its_rows(model, by_class_weight, absent):
    X, y = load_iris(return_X_y=True)
    kept, model = y != absent, clone(model)
    expected = clone(model).fit(X[kept], y[kept]).predict(X)
    if by_class_weight:
        model.set_params(class_weight={absent: 0}).fit(X, y)
    else:
        model.fit(X, y, kept)
    assert_array_equal(model.predict(X), expected)
    assert kept[model.support_].all()


def test_softmax_without_weight_on_a_class_is_the_model_of_the_others():
    y = truth.make_data(n_classes=4)[2]
    model = LogisticRegression().fit(X, y, y != 1)
    expected = LogisticRegression().fit(X[y != 1], y[y != 1])
    assert_allclose(model.predict_proba(X), np.insert(expected.predict_proba(X), 1, 0, axis=1))
    assert np.isfinite(model.predict_log_proba(X)).all()


@pytest.mark.parametrize("only", [0, 1])
@pytest.mark.parametrize("y", [LABELS, THREE_LABELS])
def test_weight_on_one_class_alone_predicts_it(y, only):
    assert np.all(LogisticRegression().fit(X, y, y == only).predict_proba(X)[:, only] == 1)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (np.r_[-1, np.ones(99)], "Negative values"),
        (np.zeros(100), "at least one non-zero"),
        (np.r_[np.nan, np.ones(99)], "sample_weight contains NaN"),
        (np.ones(99), "sample_weight.shape"),
        (np.ones((100, 1)), "must be 1D"),
    ],
)
def test_bad_weights(case, weights, message):
    with pytest.raises(ValueError, match=message):
        case[0].fit(X, case[1], weights)


# Containers

#: Small whole numbers, which every container holds exactly.
WHOLE = np.round(X)


def with_int64_indices(dense):
    matrix = sparse.csr_array(dense)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


def untidy(dense, container=sparse.csr_matrix):
    """Store every entry, zeros included, as two halves and in falling order."""
    lines = dense if container is sparse.csr_matrix else dense.T
    n, p = lines.shape
    values = np.tile(lines[:, ::-1] / 2, 2).ravel()
    indices = np.tile(np.arange(p)[::-1], 2 * n)
    return container((values, indices, 2 * p * np.arange(n + 1)), shape=dense.shape)


def read_only(dense):
    dense = dense.copy()
    dense.flags.writeable = False
    return dense


def stored_bytes(data):
    if sparse.issparse(data):
        return joblib.hash(
            [getattr(data, name, None) for name in ("data", "indices", "row", "rows")]
        )
    return np.asarray(data).tobytes()


CONTAINERS = {
    "int64 indices": with_int64_indices,
    "untidy csr": untidy,
    "untidy csc": lambda dense: untidy(dense, sparse.csc_matrix),
    "untidy coo": lambda dense: untidy(dense).tocoo(),
    "integer csr": lambda dense: sparse.csr_array(dense.astype(np.int8)),
    "lil": sparse.lil_array,
    "read-only": read_only,
    "fortran": np.asfortranarray,
    "strided": lambda dense: dense.repeat(2, axis=1)[::-1].copy()[::-1, ::2],
    "big-endian": lambda dense: dense.astype(">f8"),
    "integer": lambda dense: dense.astype(np.int16),
    "list": np.ndarray.tolist,
    "pandas": pd.DataFrame,
    "polars": pl.DataFrame,
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_any_container_gives_the_same_model_and_is_not_changed(case, container):
    model, y = case
    expected, data = clone(model).fit(WHOLE, y), CONTAINERS[container](WHOLE)
    before = stored_bytes(data)
    assert_same_model(model.fit(data, read_only(y), read_only(np.ones(len(y)))), expected, 1e-6)
    assert_allclose(model.predict(data), expected.predict(WHOLE), atol=1e-6)
    assert stored_bytes(data) == before


def test_boolean_features_and_memmaps(case, tmp_path):
    model, y = case
    expected = clone(model).fit(1.0 * (X > 0), y)
    assert_same_model(model.fit(X > 0, pd.Series(y)), expected)
    joblib.dump((1.0 * (X > 0), y), tmp_path / "data")
    assert_same_model(model.fit(*joblib.load(tmp_path / "data", mmap_mode="r")), expected)


def test_float32_at_a_tight_tolerance(case):
    model, y = case
    single = X.astype(np.float32)
    model.set_params(tol=1e-10).fit(single, y)
    assert_same_model(model, clone(model).fit(single.astype(np.float64), y), 1e-6)
    assert model.coef_.dtype == (np.float64 if isinstance(model, LinearSVC) else np.float32)


@pytest.mark.parametrize("model", [Ridge(), Lasso(alpha=0.05)])
def test_float32_with_an_intercept_that_float32_cannot_hold(model):
    single, y = X.astype(np.float32), TARGETS + 1e8
    expected = clone(model).fit(single.astype(np.float64), y)
    assert_allclose(clone(model).fit(single, y).predict(single), expected.predict(single), 0, 1e-4)
    assert_allclose(expected.coef_, clone(model).fit(single, TARGETS).coef_, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "solver"),
    [
        pytest.param(name, solver, marks=() if solver == "auto" else pytest.mark.slow)
        for name in ("lasso", "logistic", "hinge")
        for solver in available_solvers(MODELS[name][0])
    ],
)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_million_mostly_empty_columns(name, solver):
    """With 20,000 rows, an n x p or p x p array would take at least 160 GB."""
    model, y = MODELS[name]
    rows, columns = np.arange(20_000), 200_000 * (np.arange(20_000) % 5)
    wide = sparse.csr_array((np.resize(X[:, 0], 20_000), (rows, columns)), (20_000, 10**6))
    model = clone(model).set_params(solver=solver, max_iter=1, random_state=0)
    model.fit(wide, np.resize(y, 20_000))
    assert set(np.flatnonzero(model.coef_)) <= set(columns)
    assert model.objective_ >= model.dual_gap_ >= 0


@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
@pytest.mark.parametrize("weight", [0, 1])
@pytest.mark.parametrize(("value", "message"), [(np.nan, "NaN"), (np.inf, "infinity")])
def test_non_finite_features(case, value, message, weight, container):
    model, y = case
    bad = X.copy()
    bad[0, 3] = value
    with pytest.raises(ValueError, match=f"X contains {message}"):
        model.fit(container(bad), y, np.r_[weight, np.ones(99)])
    assert_array_equal(bad[1:], X[1:])


def test_other_bad_data(case):
    model, y = case
    with pytest.raises(ValueError, match="0 sample"):
        model.fit(X[:0], y[:0])
    with pytest.raises(ValueError, match="inconsistent numbers of samples"):
        model.fit(X, y[1:])
    with pytest.raises(ValueError, match="y contains NaN"):
        model.fit(X, np.r_[np.nan, y[1:]])
    if not is_regressor(model):
        with pytest.raises(ValueError, match="only one class"):
            model.fit(X, 0 * y)


def test_indices_out_of_range_are_refused_in_fit_and_predict(case):
    model, y = case
    corrupt = sparse.csr_array(X)
    corrupt.indices[7] = 10**6
    with pytest.raises(ValueError, match="corrupt"):
        model.fit(corrupt, y)
    with pytest.raises(ValueError, match="corrupt"):
        model.fit(X, y).predict(corrupt)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Lasso(solver="greddy"), "'solver' parameter of Lasso must be .*'greedy'.* Got 'greddy'"),
        (LinearSVC(loss="hinge", solver="svrg"), "needs a smooth loss.*'sdca'"),
        (LinearSVC(multi_class="crammer_singer", solver="cyclic"), "does not fit.*'auto'"),
        (Lasso(solver_options={"restrat": True}), "'restrat'.*'restart'"),
        (Lasso(solver_options={"sampling_power": "one"}), r"\['sampling_power'\] must be"),
        (Lasso(alpha=np.nan), "'alpha' parameter"),
        (Ridge(alpha=[-1.0]), "alpha must be finite and not negative"),
        (Lasso(penalty_weights=[1, 1]), "penalty_weights must have one value for each feature"),
        (Lasso(penalty_weights=[1, 1, -1, 1, 1]), "penalty_weights must not be negative"),
        (Lasso(bounds=(1, 0)), "bounds must leave"),
        (Lasso(bounds=(np.nan, 1)), "bounds must leave"),
        (Lasso(bounds=([0, 0], 1)), "side of bounds"),
        (Lasso(bounds=[(0, 1)] * 5), "bounds must be a pair"),
        (Lasso(bounds=(-2, -1), positive=True), "positive=True contradicts bounds"),
        (Lasso(bounds=(1, 2), penalty_weights=[np.inf] * 5), "bounds exclude zero"),
        (LogisticRegression(class_weight={0: -1}), "class_weight must be"),
        (LogisticRegression(class_weight={0: 1, 7: 1}), r"\[1\], are not in class_weight"),
    ],
)
def test_bad_parameters(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, LABELS)


@pytest.mark.parametrize("bounds", [(0, None), (0, np.inf), optimize.Bounds(0), np.array([0, 9])])
def test_spellings_of_bounds(bounds):
    assert_same_model(Ridge(bounds=bounds).fit(X, TARGETS), Ridge(positive=True).fit(X, TARGETS))


@pytest.mark.parametrize("y", [LABELS, THREE_LABELS])
def test_log_probabilities_are_finite_at_huge_margins(y):
    model = LogisticRegression().fit(X, y)
    assert -np.inf < model.predict_log_proba(1e4 * X).min() < -1e3
    assert_allclose(np.exp(model.predict_log_proba(X)), model.predict_proba(X))


# State


@pytest.mark.parametrize("solver", ["auto", "cyclic", "sdca"])
@pytest.mark.parametrize(
    ("model", "y", "changes", "new_X", "new_y"),
    [
        (Lasso(alpha=0.01), TARGETS, {"alpha": 0.3}, X, TARGETS),
        (ElasticNet(alpha=0.01), TARGETS, {"positive": True}, X, TARGETS),
        (ElasticNet(alpha=0.01), TARGETS, {"fit_intercept": False}, X + 1, TARGETS),
        (Ridge(), TARGETS, {}, X[:, :3], TARGETS),
        (Ridge(), TARGETS, {}, X, np.c_[TARGETS, LABELS]),
        (Ridge(), TARGETS, {}, X.astype(np.float32), TARGETS),
        (Ridge(), 1e30 * TARGETS, {}, X, TARGETS),
        (LogisticRegression(), LABELS, {}, X, THREE_LABELS),
        (LogisticRegression(), THREE_LABELS, {}, X, LABELS),
        (
            LogisticRegression(class_weight={1: 0}),
            THREE_LABELS,
            {"class_weight": None},
            X,
            THREE_LABELS,
        ),
        (LinearSVC(), THREE_LABELS, {"C": 0.1}, X, THREE_LABELS),
    ],
)
def test_warm_start_after_a_change_equals_a_cold_fit(model, y, changes, new_X, new_y, solver):
    model = clone(model).set_params(solver=solver, tol=1e-12, warm_start=True, random_state=0)
    earlier = model.fit(X, y).coef_
    values = earlier.copy()
    model.set_params(**changes).fit(new_X, new_y)
    assert_same_model(model, clone(model).fit(new_X, new_y), 1e-4)
    assert_array_equal(earlier, values)


def test_warm_start_saves_work(case):
    model, y = case
    model.set_params(solver="cyclic", tol=1e-8, warm_start=True)
    cold = model.fit(X, y).history_["objective"][0]
    assert model.fit(X, y).history_["objective"][0] < cold


def test_attributes_of_an_earlier_fit_do_not_linger():
    model = LinearSVC(solver="hybrid", random_state=0).fit(
        pd.DataFrame(X, columns=[*"abcde"]), LABELS
    )
    names = ["partition_", "support_", "dual_coef_", "feature_names_in_"]
    assert all(hasattr(model, name) for name in names)
    model.set_params(solver="auto", penalty="l1").fit(X, LABELS)
    assert not any(hasattr(model, name) for name in names)


def test_partition_of_samples_counts_the_rows_without_weight():
    blocks, weights = np.arange(100) % 3, np.arange(100) % 4
    model = LinearSVC(solver="hybrid", partitioner=blocks, random_state=0).fit(X, LABELS, weights)
    assert_array_equal(model.partition_, np.where(weights > 0, blocks, -1))


@pytest.mark.parametrize("solver", ["auto", "random", "hybrid"])
def test_seeded_fits_on_threads_match_a_serial_fit(case, solver):
    model, y = case

    def fit(_):
        return clone(model).set_params(solver=solver, random_state=3, tol=0.01).fit(X, y).coef_

    with ThreadPoolExecutor(8) as pool:
        assert_array_equal(list(pool.map(fit, range(8))), [fit(0)] * 8)


def test_interrupted_fit_can_be_repeated(ctrl_c):
    model = LinearSVC(solver="random", C=1e12, max_iter=10**7, random_state=0)
    timer = threading.Timer(0.2, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        model.fit(X, LABELS)
    truth.assert_certified(model.set_params(C=0.1).fit(X, LABELS), X, LABELS)


def test_a_short_fit_warns_once_at_the_callers_line():
    with pytest.warns(ConvergenceWarning, match="gap.*max_iter.*3 of 3") as caught:
        model = LinearSVC(solver="cyclic", max_iter=1).fit(X, THREE_LABELS)
    assert [each.filename for each in caught] == [__file__]
    assert not model.converged_
    with pytest.warns(ConvergenceWarning) as caught:
        Lasso(alpha=0.01, solver="cyclic", max_iter=1).fit(X, TARGETS)
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize(
    "classes",
    [
        np.array([False, True]),
        np.array([-1, 1]),
        np.array([-1.0, 0.0, 4.0], np.float32),
        np.array([-128, 0, 127], np.int8),
        np.array([3, 4, 5], np.uint64),
        np.array([0, 2**63 + 1], np.uint64),
        np.array([-(2**40), 7, 2**40]),
        np.array(["B", "a", "ab"], object),
        np.array(["B", "a", "ab"]),
    ],
    ids=repr,
)
def test_labels_of_every_type_keep_their_type_and_order(classes):
    codes = np.arange(300)[::-1] % len(classes)
    features = np.eye(len(classes))[codes]
    model = LinearSVC().fit(features, classes[codes])
    assert_array_equal(model.classes_, classes, strict=True)
    assert_array_equal(model.predict(features), classes[codes])

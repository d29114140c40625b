"""The linear models on Dask collections, on the schedulers that need no cluster."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone, is_classifier
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from truth import assert_certified, make_data, objective

from sklearn_cd import (
    ElasticNet,
    L1LogisticRegression,
    LabelSpreading,
    Lasso,
    LinearRegression,
    LinearSVC,
    LogisticRegression,
    Ridge,
    RidgeClassifier,
    RidgeClassifierCV,
    RidgeCV,
)

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")
dd = pytest.importorskip("dask.dataframe")
pd = pytest.importorskip("pandas")

X, TARGETS, LABELS = make_data(150, 5)
CLASSES = make_data(150, 5, n_classes=3)[2]
WEIGHTS = np.random.default_rng(1).integers(0, 4, 150).astype(float)
ROWS = (40, 0, 1, 109)

MODELS = [
    (Ridge(), TARGETS),
    (Ridge(alpha=[1.0, 30.0]), np.column_stack([TARGETS, 1e3 + X[:, 4]])),
    (Ridge(alpha=0, fit_intercept=False), TARGETS),
    (Lasso(0.05), TARGETS),
    (Lasso(0.05, solver="working-set", penalty_weights=[0, 1, np.inf, 2, 1]), TARGETS),
    (ElasticNet(0.05, positive=True), TARGETS),
    (LogisticRegression(class_weight="balanced"), LABELS),
    (LogisticRegression(C=np.inf), LABELS),
    (LogisticRegression(solver="liblinear", intercept_scaling=3), LABELS),
    (LogisticRegression(bounds=(-0.5, 1.0)), LABELS),
    (LogisticRegression(), CLASSES),
    (LogisticRegression(C=0.1, l1_ratio=0.5, solver="working-set"), CLASSES),
    (L1LogisticRegression(C=0.1), LABELS),
    (L1LogisticRegression(C=0.1, fit_intercept=False), CLASSES),
    (LinearSVC(class_weight={0: 2, 1: 1, 2: 0.5}), CLASSES),
    (LinearSVC(penalty="l1", C=0.1), LABELS),
    (LinearSVC(loss="smoothed_hinge", penalty="elasticnet"), LABELS),
    (LinearSVC(loss="hinge"), LABELS),
    (LinearRegression(), TARGETS[:, None]),
    (LinearRegression(positive=True), TARGETS),
    (RidgeClassifier(class_weight={0: 2, 1: 1}), LABELS),
    (RidgeClassifier([1.0, 2.0, 30.0]), CLASSES),
]


@pytest.fixture(autouse=True)
def synchronous():
    with dask.config.set(scheduler="synchronous"):
        yield


def chunked(array, rows=ROWS, columns=-1):
    return da.from_array(array, (rows, columns)[: array.ndim])


def assert_same_model(estimator, distributed, in_memory, atol=1e-6):
    """Fit both (X, y, weights) tuples, and compare."""
    estimator = clone(estimator).set_params(tol=1e-10)
    found, expected = clone(estimator).fit(*distributed), estimator.fit(*in_memory)
    assert found.converged_
    assert_allclose(found.objective_, expected.objective_, rtol=1e-9)
    for name in ("coef_", "intercept_"):
        ours, theirs = np.asarray(getattr(found, name)), np.asarray(getattr(expected, name))
        assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
        assert_allclose(ours, theirs, 1e-6, atol)
    return found


@pytest.mark.parametrize("is_sparse", [False, True])
@pytest.mark.parametrize(("estimator", "y"), MODELS, ids=lambda each: str(each)[:40])
def test_gives_the_in_memory_model(estimator, y, is_sparse):
    features = X * (X > -0.5)
    blocks = chunked(features).map_blocks(sparse.csr_array) if is_sparse else chunked(features)
    data = blocks, chunked(y, 64), chunked(WEIGHTS, (149, 0, 1))
    assert_same_model(estimator, data, (features, y, WEIGHTS))


@pytest.mark.parametrize("max_iter", [1, 2, 3])
@pytest.mark.parametrize(("estimator", "y"), [MODELS[i] for i in (3, 6, 10, 11, 12, 15, 17)])
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_the_gap_covers_the_error_before_convergence(estimator, y, max_iter):
    fitted = clone(estimator).set_params(max_iter=max_iter).fit(chunked(X, 75), y)
    reached = objective(fitted, X, y)
    best = objective(clone(estimator).set_params(tol=1e-12).fit(X, y), X, y)
    assert_allclose(fitted.objective_, reached, rtol=1e-10)
    assert reached - best <= fitted.dual_gap_ + 1e-12 * reached


@pytest.mark.parametrize("scale", [1.0, 0.999, 0.5, 0.0])
@pytest.mark.parametrize(
    ("estimator", "y"),
    [(L1LogisticRegression(), CLASSES % 2), (L1LogisticRegression(), CLASSES), *MODELS[15:17]],
)
def test_the_bound_on_the_loss_gap_holds(monkeypatch, estimator, y, scale):
    from sklearn_cd._distributed.prefetch import PointCache
    from sklearn_cd._distributed.shard import Shard

    pairs, loss_gap = [], PointCache.loss_gap

    def compare(self, dual, asked):
        exact = self._ask(Shard.loss_gap, self.ref, dual, scale=scale)[0]
        pairs.append((exact, loss_gap(self, dual, scale)))
        return loss_gap(self, dual, asked)

    monkeypatch.setattr(PointCache, "loss_gap", compare)
    clone(estimator).fit(chunked(X, 75), y, WEIGHTS)
    exact, bound = np.transpose(pairs)
    assert (exact <= bound * (1 + 1e-9) + 1e-25).all()
    if isinstance(estimator, LinearSVC):
        assert_allclose(bound, exact, rtol=1e-9, atol=1e-12)
    else:
        assert (exact < bound).any()


@pytest.mark.parametrize("is_sorted", [False, True])
@pytest.mark.parametrize("estimator", [LogisticRegression(), L1LogisticRegression(C=0.01)])
def test_a_smooth_loss_takes_few_rounds(estimator, is_sorted):
    features, _, y = make_data(4000, 8)
    order = np.argsort(y) if is_sorted else np.arange(len(y))
    fitted = clone(estimator).fit(chunked(features[order], 500), y[order])
    assert_certified(fitted, features, y)
    rounds = pd.DataFrame(fitted.history_)["n_rounds"].to_numpy()
    assert (np.diff(rounds) > 0).all()
    assert rounds[-1] <= 20


@pytest.mark.parametrize("container", [np.asarray, np.asfortranarray, sparse.csr_array])
@pytest.mark.parametrize(
    ("estimator", "n_classes"),
    [
        (LogisticRegression(), 2),
        (LogisticRegression(), 3),
        (L1LogisticRegression(C=0.5, solver="working-set"), 2),
        (LogisticRegression(penalty_weights=[0, 1, 1, 1, 1, 1]), 2),
    ],
)
def test_sampled_and_kept_hessians_cope_with_a_rare_feature(
    monkeypatch, estimator, n_classes, container
):
    monkeypatch.setattr("sklearn_cd._distributed.design.CHEAP_SHARE", 0)
    monkeypatch.setattr("sklearn_cd._distributed.problem.SAMPLE_ROWS", 50)
    features, _, y = make_data(4000, 5, n_classes=n_classes)
    features = np.column_stack([features, np.isin(np.arange(4000), [1, 1001, 2001, 3001, 3017])])
    blocks = chunked(features, 1000).map_blocks(container)
    fitted = assert_same_model(estimator, (blocks, y), (features, y), atol=1e-4)
    assert fitted.history_["n_rounds"][-1] <= 25


def test_the_hinge_takes_about_two_rounds_a_step():
    features, _, y = make_data(2000, 20)
    fitted = LinearSVC(loss="hinge").fit(chunked(features, 1000), y)
    assert_allclose(fitted.objective_, clone(fitted).fit(features, y).objective_, rtol=1e-6)
    assert fitted.history_["n_rounds"][-1] <= 150


def test_a_hinge_profile_is_the_loss_along_the_ray(monkeypatch):
    from sklearn_cd._distributed.evaluation import RemoteRay

    pairs, slope = [], RemoteRay.slope

    def compare(ray, point):
        if ray._is_searching:
            trial = ray.at(0.25)
            exact = trial.cache.summary
            pairs.append([trial.value, exact.value])
            pairs.append([slope(ray, trial), np.vdot(exact.gradient, ray.direction)])
        return slope(ray, point)

    monkeypatch.setattr(RemoteRay, "slope", compare)
    LinearSVC(loss="hinge").fit(chunked(X, 75), LABELS, WEIGHTS)
    assert pairs
    assert_allclose(*np.transpose(pairs), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("estimator", [LogisticRegression(), L1LogisticRegression(), Ridge()])
def test_wide_sparse_data_needs_no_square_matrix(estimator):
    rng = np.random.default_rng(0)
    used = sparse.random(300, 200, density=0.05, random_state=0)
    features = sparse.hstack([used, sparse.csr_matrix((300, 50_000))], format="csr")
    y = (used @ rng.standard_normal(200) > 0).astype(int)
    blocks = da.from_array(features, (150, -1), asarray=False)
    assert_same_model(estimator, (blocks, y), (features, y), atol=1e-5)


@pytest.mark.parametrize("container", [np.asarray, sparse.csc_matrix, sparse.coo_array])
def test_column_chunks_and_unknown_sizes(container):
    kept = chunked(X[:, 0], 50) > -1
    blocks = chunked(X, 50, 2)[kept].map_blocks(container)
    y = chunked(LABELS, 70)[chunked(X[:, 0], 70) > -1]
    rows = X[:, 0] > -1
    fitted = assert_same_model(LogisticRegression(), (blocks, y), (X[rows], LABELS[rows]))
    assert_allclose(fitted.predict_proba(blocks).compute(), fitted.predict_proba(X[rows]))


def test_data_frames_with_sorted_text_labels_and_an_empty_partition():
    frame = pd.DataFrame(X, columns=list("abcde")).assign(w=WEIGHTS, row=np.arange(150))
    frame = frame.assign(y=np.array(["ash", "elm", "oak"])[CLASSES]).sort_values("y")
    frame = frame.reset_index(drop=True).assign(row=np.arange(150))
    lazy = dd.from_pandas(frame, npartitions=5)
    lazy, frame = lazy[lazy["row"] >= 30], frame[frame["row"] >= 30]
    columns = list("abcde")
    fitted = assert_same_model(
        LogisticRegression(),
        (lazy[columns], lazy["y"].repartition(npartitions=2), lazy["w"]),
        (frame[columns], frame["y"], frame["w"]),
    )
    assert_array_equal(fitted.feature_names_in_, columns)
    assert_array_equal(fitted.predict(lazy[columns]).compute(), fitted.predict(frame[columns]))
    with pytest.raises(ValueError, match="feature names should match"):
        fitted.predict(lazy[columns[::-1]])


@pytest.mark.parametrize("estimator", [LogisticRegression(), LinearSVC(), Lasso(0.1)])
def test_a_class_and_a_chunk_without_weight(estimator):
    weights = (CLASSES != 1) * (np.arange(150) >= 40)
    assert_same_model(estimator, (chunked(X), CLASSES, chunked(weights)), (X, CLASSES, weights))


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(("estimator", "y"), [MODELS[0], MODELS[3], MODELS[6]])
def test_offsets_and_constant_columns_change_no_slope(estimator, y, container):
    features = np.column_stack([X + 1e6, np.full((150, 3), [0, 0.1, 1e6 + 0.1])])
    fitted = clone(estimator).fit(chunked(features).map_blocks(container), y).coef_.ravel()
    assert_allclose(fitted[:5], clone(estimator).fit(X, y).coef_.ravel(), atol=1e-3)
    assert_array_equal(fitted[5:], 0)


@pytest.mark.parametrize("dtype", [np.float32, np.int32])
def test_other_types(dtype):
    features = (3 * X).astype(dtype)
    assert_same_model(Lasso(0.1), (chunked(features), TARGETS, 2.0), (features, TARGETS, 2.0))


@pytest.mark.parametrize(("share", "is_kept"), [(0.25, True), (0, False)])
def test_chunks_are_kept_only_if_they_fit(share, is_kept):
    reads = []

    def read(block):
        reads.append(len(block))
        return block

    blocks = chunked(X, 75).map_blocks(read, meta=X[:0])
    with dask.config.set({"sklearn-cd.kept-share": share}):
        fitted = assert_same_model(LinearSVC(), (blocks, LABELS), (X, LABELS))
    assert len(reads) == 2 * (2 if is_kept else fitted.history_["n_rounds"][-1])


def test_threads_give_the_same_bits():
    serial = LogisticRegression().fit(chunked(X, 7), LABELS)
    with dask.config.set(scheduler=None):
        assert_array_equal(LogisticRegression().fit(chunked(X, 7), LABELS).coef_, serial.coef_)


def test_sums_on_the_workers_give_the_same_bits(monkeypatch):
    on_client = LogisticRegression().fit(chunked(X, 7), LABELS)
    monkeypatch.setattr("sklearn_cd._distributed.parts.MAX_GATHERED", 0)
    assert_array_equal(LogisticRegression().fit(chunked(X, 7), LABELS).coef_, on_client.coef_)


def test_a_warm_start_saves_rounds_and_leaves_no_vector_of_samples():
    cold = LinearSVC().fit(chunked(X), LABELS)
    warm = LinearSVC(warm_start=True).fit(X, LABELS).fit(chunked(X), LABELS)
    assert warm.history_["n_rounds"][-1] < cold.history_["n_rounds"][-1]
    assert not {"dual_coef_", "support_"} & set(vars(warm))
    assert b"dask" not in pickle.dumps(warm)


def test_separable_classes_are_named():
    with pytest.warns(ConvergenceWarning, match="separable"):
        LogisticRegression(C=np.inf).fit(chunked(X), X[:, 0] > 0)


@pytest.mark.parametrize(("estimator", "y"), [MODELS[i] for i in (0, 1, 6, 10, 14)])
def test_predictions_are_lazy(estimator, y):
    fitted = clone(estimator).fit(X, y)
    for name in ("predict", "predict_proba", "predict_log_proba", "decision_function"):
        if hasattr(fitted, name):
            lazy, expected = getattr(fitted, name)(chunked(X, columns=2)), getattr(fitted, name)(X)
            assert (lazy.shape, lazy.dtype, lazy.chunks[0]) == (
                expected.shape,
                expected.dtype,
                ROWS,
            )
            assert_allclose(lazy.compute(), expected, atol=1e-12)
    lazy, expected = fitted.predict(chunked(X)), fitted.predict(X)
    assert fitted.score(chunked(X), chunked(y, 64)) == pytest.approx(fitted.score(X, y))
    fitted.fit(X, y[::-1] if is_classifier(fitted) else -y)
    assert_allclose(lazy.compute(), expected, atol=1e-12)


@pytest.mark.parametrize("weights", [None, WEIGHTS * (np.arange(150) >= 40)])
@pytest.mark.parametrize(
    ("estimator", "y"),
    [*MODELS[:2], MODELS[10], (Ridge(), np.full(150, 0.5)), (Ridge(), 1e8 + TARGETS)],
)
def test_scores_need_no_known_lengths(estimator, y, weights):
    frame = pd.DataFrame(X, columns=list("abcde"))
    fitted = clone(estimator).fit(frame, y)
    found = fitted.score(dd.from_pandas(frame, npartitions=4), chunked(y, 64), weights)
    assert found == pytest.approx(fitted.score(frame, y, weights))


def spoiled(array, value):
    array = array.astype(float)
    array[-1] = value
    return chunked(array)


@pytest.mark.parametrize(
    ("estimator", "data", "message"),
    [
        (Ridge(), (spoiled(X, np.nan), TARGETS), "Input X contains NaN"),
        (Ridge(), (spoiled(X, np.nan), TARGETS, np.arange(150) < 41), "Input X contains NaN"),
        (Ridge(), (spoiled(X, np.inf).map_blocks(sparse.csr_array), TARGETS), "infinity"),
        (Ridge(), (spoiled(X, 1e100), TARGETS), "too large"),
        (Ridge(), (chunked(X), spoiled(TARGETS, np.nan)), "Input y contains NaN"),
        (LinearSVC(), (chunked(X), spoiled(LABELS, np.nan)), "Input y contains NaN"),
        (LinearSVC(), (chunked(X), TARGETS), "Unknown label type"),
        (LinearSVC(), (chunked(X), 0 * LABELS), "only one class"),
        (Ridge(), (chunked(X), TARGETS, spoiled(WEIGHTS, -1)), "Negative values"),
        (Ridge(), (chunked(X), TARGETS, 0 * WEIGHTS), "at least one non-zero"),
        (Ridge(), (chunked(X), chunked(TARGETS[1:], 50)), "inconsistent numbers of samples"),
        (Ridge(), (chunked(X), None), "requires y"),
        (Ridge(), (chunked(TARGETS), TARGETS), "Expected 2D array"),
        (Ridge(), (chunked(X)[:0], TARGETS[:0]), "0 sample"),
        (Ridge(), (dask.delayed(X), TARGETS), "must be a Dask array"),
        (Lasso(solver="greedy"), (chunked(X), TARGETS), "no distributed form.*working-set"),
        (LinearSVC(multi_class="crammer_singer"), (chunked(X), CLASSES), "no distributed form"),
        (RidgeCV(), (chunked(X), TARGETS), "RidgeCV has no distributed form"),
        (RidgeClassifierCV(), (chunked(X), LABELS), "RidgeClassifierCV has no distributed form"),
        (RidgeClassifier(), (chunked(X), np.c_[LABELS, LABELS]), "one label for each sample"),
        (LabelSpreading(), (chunked(X), LABELS), "no distributed form.*Ridge"),
    ],
)
def test_bad_input_is_named(estimator, data, message):
    with pytest.raises(ValueError, match=message):
        clone(estimator).fit(*data)


def test_predictions_check_the_model_at_once():
    with pytest.raises(NotFittedError):
        Ridge().predict(chunked(X))
    with pytest.raises(ValueError, match="X has 4 features"):
        Ridge().fit(X, TARGETS).predict(chunked(X[:, :4]))


def test_importing_the_package_does_not_import_dask():
    check = "import sys, sklearn_cd; sys.exit('dask' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)


@pytest.mark.parametrize("inner_solver", ["greedy", "accelerated-hybrid"])
@pytest.mark.parametrize("l1_ratio", [0, 1])
def test_an_inner_solver_runs_on_the_local_model(l1_ratio, inner_solver):
    estimator = LogisticRegression(l1_ratio=l1_ratio, tol=1e-10)
    inside = clone(estimator).set_params(inner_solver=inner_solver, solver="working-set")
    assert inner_solver in inside.fit(chunked(X), chunked(CLASSES)).route_
    assert_allclose(inside.objective_, estimator.fit(X, CLASSES).objective_, rtol=1e-9)

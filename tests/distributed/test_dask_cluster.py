"""Fits on worker processes."""

import logging
import os

import joblib
import numpy as np
import pytest
from frame_cases import FEATURES, FRAME, SHUFFLES, assert_fits_and_scores, scrambled
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from truth import make_data

import sklearn_cd
from sklearn_cd import ElasticNet, L1LogisticRegression, Lasso, LinearSVC, LogisticRegression, Ridge

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")
dd = pytest.importorskip("dask.dataframe")
distributed = pytest.importorskip("distributed")
pd = pytest.importorskip("pandas")

X, TARGETS, LABELS = make_data(1200, 5)
CLASSES = make_data(1200, 5, n_classes=3)[2]
WEIGHTS = np.random.default_rng(1).integers(0, 4, 1200).astype(float)


@pytest.fixture(scope="module")
def client():
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its HTTP routes: any free port
        silence_logs=logging.CRITICAL,
    )
    with cluster, distributed.Client(cluster) as client:
        yield client


def n_tasks(dask_scheduler):
    return dask_scheduler.n_tasks


def assert_same_model(found, expected):
    assert found.converged_
    assert_allclose(found.objective_, expected.objective_, rtol=1e-7)
    assert_allclose(found.coef_, expected.coef_, atol=1e-3)
    assert_allclose(found.intercept_, expected.intercept_, atol=1e-3)


@pytest.mark.parametrize(
    ("estimator", "y", "container"),
    [
        (Ridge(), TARGETS, np.asarray),
        (Lasso(0.05), TARGETS, sparse.csr_array),
        (ElasticNet(0.05), TARGETS, np.asfortranarray),
        (LogisticRegression(), CLASSES, np.asarray),
        (L1LogisticRegression(C=0.05), LABELS, sparse.csc_array),
        (LinearSVC(), LABELS, np.asarray),
    ],
)
def test_gives_the_in_memory_model(client, estimator, y, container):
    blocks = da.from_array(X, ((500, 0, 700), 3)).map_blocks(container)
    found = clone(estimator).fit(blocks, da.from_array(y, 450), da.from_array(WEIGHTS, 800))
    assert_same_model(found, clone(estimator).fit(X, y, WEIGHTS))
    assert_allclose(found.predict(blocks).compute(), found.predict(X))


def test_chunks_on_one_worker_share_a_task_and_change_no_bit(client):
    lazy = da.from_array(X, (100, -1)).map_blocks(np.copy), da.from_array(LABELS, 100)
    held = dask.persist(*lazy)
    distributed.wait(held)
    before = client.run_on_scheduler(n_tasks)
    found = LogisticRegression().fit(*held)
    assert client.run_on_scheduler(n_tasks) - before <= 2 * found.history_["n_rounds"][-1]
    with dask.config.set(scheduler="synchronous"):
        assert_array_equal(found.coef_, LogisticRegression().fit(*lazy).coef_)


def test_a_fit_inside_a_task_does_not_block_its_worker(client):
    def fit(C):
        return LogisticRegression(C=C).fit(da.from_array(X, (600, -1)), LABELS)

    for C, future in zip([1, 2], client.map(fit, [1, 2]), strict=True):
        assert_same_model(future.result(timeout=120), LogisticRegression(C=C).fit(X, LABELS))


def test_fits_parquet(client, tmp_path):
    frame = pd.DataFrame(X, columns=list("abcde")).assign(y=LABELS)
    dd.from_pandas(frame, npartitions=3).to_parquet(tmp_path)
    lazy = dd.read_parquet(tmp_path)
    found = LogisticRegression().fit(lazy.drop(columns="y"), lazy["y"])
    assert_same_model(found, LogisticRegression().fit(X, LABELS))


@pytest.mark.parametrize("share", [0.25, 0])
@pytest.mark.parametrize("reorder", SHUFFLES.values(), ids=SHUFFLES)
def test_columns_of_a_shuffled_frame_stay_in_step(client, reorder, share):
    lazy = reorder(scrambled(dd.from_pandas(FRAME, npartitions=2)))
    with dask.config.set({"sklearn-cd.kept-share": share}):
        assert_fits_and_scores(Ridge(), lazy)


@pytest.mark.parametrize("reorder", SHUFFLES.values(), ids=SHUFFLES)
def test_arrays_from_a_shuffled_frame_need_it_persisted(client, reorder):
    lazy = reorder(dd.from_pandas(FRAME, npartitions=2))
    with pytest.raises(ValueError, match="Persist the frame"):
        Ridge().fit(lazy[FEATURES].values, lazy["y"].values)
    held = lazy.persist()
    found = Ridge().fit(held[FEATURES].values, held["y"].values)
    assert_same_model(found, Ridge().fit(FRAME[FEATURES], FRAME["y"]))
    assert_fits_and_scores(Ridge(), held)


@pytest.mark.parametrize("share", [0.25, 0])
def test_annotations_are_honoured(client, tmp_path, share):
    chosen = min(client.nthreads())

    def read(block):
        assert distributed.get_worker().address == chosen
        flag = tmp_path / f"failed {block.sum()}"  # so that each block fails every other time
        if not flag.exists():
            flag.touch()
            raise OSError("a passing fault")
        flag.unlink()
        return block

    blocks = da.from_array(X, (600, -1))
    with dask.annotate(retries=5, workers=[chosen]):
        blocks = blocks.map_blocks(read, meta=X[:0])
    with dask.config.set({"sklearn-cd.kept-share": share}):
        found = Ridge().fit(blocks + 0, TARGETS)
    assert_same_model(found, Ridge().fit(X, TARGETS))
    assert_allclose(found.score(blocks, TARGETS), found.score(X, TARGETS))
    assert_allclose(found.predict(blocks).compute(optimize_graph=False), found.predict(X))


def test_an_error_on_a_worker_reaches_the_caller(client):
    blocks = da.from_array(np.vstack([X[1:], np.full(5, np.nan)]), (600, -1))
    with pytest.raises(ValueError, match="Input X contains NaN"):
        Ridge().fit(blocks, TARGETS)


@pytest.mark.parametrize("name", ["GridSearchCV", "LassoCV", "LogisticRegressionCV"])
def test_searches_spread_through_joblib(client, name):
    if name == "GridSearchCV":
        search = GridSearchCV(LogisticRegression(), {"C": [0.001, 1.0]}, cv=3)
    else:
        search = getattr(sklearn_cd, name)(cv=3)
    expected = clone(search).fit(X, LABELS)
    before = client.run_on_scheduler(n_tasks)
    with joblib.parallel_config(backend="dask"):
        search.set_params(n_jobs=-1).fit(X, LABELS)
    assert client.run_on_scheduler(n_tasks) > before
    assert_allclose(search.predict(X), expected.predict(X), atol=1e-9)


def test_survives_a_killed_worker(client, monkeypatch):
    """The hinge keeps dual variables on the workers, so more than the chunks is lost.

    The lost partitions come back with their rows in another order.
    """
    from sklearn_cd._distributed.chunks import Chunks

    store, calls, victims = Chunks.store, [], []

    def store_then_kill(chunks, dual):
        stored = store(chunks, dual)
        calls.append(dual)
        if len(calls) == 2:
            futures = distributed.futures_of(stored.parts)
            distributed.wait(futures)
            victims.append(client.who_has(futures)[futures[0].key][0])
            with pytest.raises(OSError):  # it dies before it can reply
                client.run(os._exit, 1, workers=victims)
        return stored

    monkeypatch.setattr(Chunks, "store", store_then_kill)
    frame = pd.DataFrame(X, columns=list("abcde")).assign(y=LABELS)
    held = scrambled(dd.from_pandas(frame, npartitions=4)).persist()
    found = LinearSVC(loss="hinge", C=0.1).fit(held.drop(columns="y"), held["y"])
    assert len(victims) == 1
    assert victims[0] not in client.nthreads()
    assert_same_model(found, LinearSVC(loss="hinge", C=0.1).fit(X, LABELS))
    client.wait_for_workers(2, timeout=60)  # a cluster cannot close cleanly in mid-restart

"""The cluster and the generated data of the Dask benchmarks."""

import logging
from contextlib import contextmanager

import dask
import dask.array as da
import numpy as np
from distributed import Client, LocalCluster, wait


@contextmanager
def local_client(n_workers=2, memory_limit="auto"):
    """Yield a client of single-threaded worker processes that have imported the package."""
    cluster = LocalCluster(
        n_workers=n_workers,
        threads_per_worker=1,
        memory_limit=memory_limit,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.WARNING,
    )
    with cluster, Client(cluster) as client:
        client.run(exec, "import sklearn_cd._estimators.dask.fitting")
        yield client


def make_chunk(seed, n_rows, n_features, correlation):
    """Return unit-variance features, neighbours correlated, and labels from a logistic model."""
    rng = np.random.default_rng([seed, 1])
    columns = rng.standard_normal((n_features, n_rows))
    for j in range(1, n_features if correlation else 0):
        columns[j] = correlation * columns[j - 1] + np.sqrt(1 - correlation**2) * columns[j]
    coef = np.random.default_rng(0).standard_normal(n_features) * (np.arange(n_features) % 5 == 0)
    scores = 2 * (coef / np.linalg.norm(coef)) @ columns
    return np.ascontiguousarray(columns.T), (scores + rng.logistic(size=n_rows) > 0).astype(int)


def make_data(n_rows, n_features, correlation, n_chunks):
    """Return X and y, made on the workers and held there."""
    size = n_rows // n_chunks
    pairs = [
        dask.delayed(make_chunk, nout=2)(i, size, n_features, correlation) for i in range(n_chunks)
    ]
    X = da.concatenate([da.from_delayed(pair[0], (size, n_features), float) for pair in pairs])
    y = da.concatenate([da.from_delayed(pair[1], (size,), int) for pair in pairs])
    X, y = dask.persist(X, y)
    wait([X, y])
    return X, y

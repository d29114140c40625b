"""Fits Zarr data that is four times the workers' combined memory limit.

Needs the extra `benchmark`. Prints each fit's rounds, the bytes that a round sends, and the
workers' peak memory.
"""

import argparse
import pickle
import tempfile
from time import perf_counter
from unittest import mock

import dask.array as da
import numpy as np
import zarr
from common import local_client, make_chunk

from sklearn_cd import L1LogisticRegression, Lasso, LinearSVC, LogisticRegression, Ridge
from sklearn_cd._distributed import chunks

N_WORKERS = 2
MODELS = {
    "ridge": Ridge(),
    "lasso": Lasso(0.001),
    "l2": LogisticRegression(C=0.01),
    "l1": L1LogisticRegression(C=0.01),
    "svc": LinearSVC(C=0.01),
}


def write_chunk(index, X, y):
    size = X.chunks[0]
    rows = slice(index * size, (index + 1) * size)
    X[rows], y[rows] = make_chunk(index, size, X.shape[1], 0.0)


def write_data(client, folder, n_chunks, chunk_rows, n_features):
    n_rows, common = n_chunks * chunk_rows, {"compressors": None}
    X = zarr.create_array(
        f"{folder}/X",
        shape=(n_rows, n_features),
        chunks=(chunk_rows, n_features),
        dtype="f8",
        **common,
    )
    y = zarr.create_array(
        f"{folder}/y", shape=(n_rows,), chunks=(chunk_rows,), dtype="i1", **common
    )
    client.gather(client.map(write_chunk, range(n_chunks), X=X, y=y))
    return da.from_zarr(f"{folder}/X"), da.from_zarr(f"{folder}/y")


def measure(model, X, y):
    """Fit, and return the seconds and the most bytes of one chunk's request and of its reply."""
    sizes, ask = [], chunks.Chunks.ask

    def measured(self, question, *recipes, **rest):
        answer = ask(self, question, *recipes, **rest)
        sizes.append([len(pickle.dumps(part)) for part in ((self.layout, recipes, rest), answer)])
        return answer

    started = perf_counter()
    with mock.patch.object(chunks.Chunks, "ask", measured):
        model.fit(X, y)
    return perf_counter() - started, *np.max(sizes, axis=0)


def peak_bytes():
    """Return the most memory that this process has held. Linux only."""
    with open("/proc/self/status") as status:
        return 1024 * next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=500e6, help="bytes for each worker")
    parser.add_argument("--features", type=int, default=100)
    parser.add_argument("--chunk-rows", type=int, default=25_000)
    parser.add_argument("--models", nargs="+", default=list(MODELS), choices=list(MODELS))
    args = parser.parse_args()
    n_chunks = int(np.ceil(4 * N_WORKERS * args.limit / (8 * args.features * args.chunk_rows)))
    with (
        tempfile.TemporaryDirectory() as folder,
        local_client(N_WORKERS, int(args.limit)) as client,
    ):
        workers = set(client.nthreads())
        X, y = write_data(client, folder, n_chunks, args.chunk_rows, args.features)
        print(f"{X.shape}: {X.nbytes / 1e6:.0f} MB in {n_chunks} chunks")
        for name in args.models:
            model = MODELS[name]
            seconds, request, reply = measure(model, X, y)
            peak = max(client.run(peak_bytes).values())
            assert set(client.nthreads()) == workers, "a worker was restarted"
            assert model.converged_ and peak <= args.limit
            print(
                f"{model!r:30} {seconds:5.1f} s, {model.history_['n_rounds'][-1]:2} rounds, "
                f"request {request} B, reply {reply} B, "
                f"peak {peak / 1e6:.0f} of {args.limit / 1e6:.0f} MB"
            )


if __name__ == "__main__":
    main()

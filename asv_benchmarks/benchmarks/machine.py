"""The constants of `sklearn_cd._runtime.costs`, measured on one thread in their own unit."""

from timeit import repeat

import numpy as np
from scipy import linalg, sparse
from threadpoolctl import threadpool_limits

from sklearn_cd._matrix.build import Centring, build_design
from sklearn_cd._runtime.costs import THREAD_WORK


def seconds(function, n_threads=1):
    with threadpool_limits(n_threads):
        return min(repeat(function, number=3, repeat=7)) / 3


def product_seconds(X, n_threads=1):
    design = build_design(X, np.ones(X.shape[0]), 0.0, Centring.NONE).design
    coef = np.ones((X.shape[1], 1))
    return seconds(lambda: design.matvec(coef), n_threads)


class Machine:
    unit = "entries"

    def setup(self):
        self.rng = np.random.default_rng(0)
        self.X = self.rng.standard_normal((4000, 500))
        self.entry = product_seconds(self.X) / self.X.size

    def track_sparse_entry(self):
        X = sparse.random(10_000, 50_000, 0.002, format="csr", random_state=self.rng)
        return product_seconds(X) / X.nnz / self.entry

    def track_blas_speed(self):
        multiplications = self.X.size * self.X.shape[1] / 2
        return multiplications * self.entry / seconds(lambda: self.X.T @ self.X)

    def track_factor_entry(self):
        gram = self.X.T @ self.X
        cost = seconds(lambda: linalg.cholesky(gram)) / self.entry
        return cost / gram.size - len(gram) / (3 * self.track_blas_speed())

    def track_python_call(self):
        """One product on next to no data. A Hessian product makes several such calls."""
        return product_seconds(self.X[:4, :4].copy()) / self.entry

    def track_thread_start(self):
        """What a second thread fails to save, on the least product that gets one."""
        X = self.X[: 2 * THREAD_WORK // 500 + 1]
        return (product_seconds(X, 2) - product_seconds(X) / 2) / self.entry

"""How time and memory grow with the data, and that memory does not grow with the fits."""

import gc
from time import process_time

import psutil

from .workloads import SCHEMES, fit_quietly, make_workload, peak_bytes

#: The rows, the entries in a sparse row and the columns, before and after growing tenfold. Even
#: the smaller dense X is 40 MB: a pass over one that stays in the cache is up to twice as cheap.
SIZES = {
    "dense rows": [(100_000, None, 50), (1_000_000, None, 50)],
    "sparse rows": [(10_000, 20, 500), (100_000, 20, 500)],
    "nonzeros": [(5000, 20, 2000), (5000, 200, 2000)],
}


def seconds_for_a_pass(model, X, y):
    """Return the least time of three fits, set-up included, for each epoch or outer step."""
    times = []
    for _ in range(3):
        start = process_time()
        fit_quietly(model, X, y)
        times.append((process_time() - start) / max(model.n_iter_))
    return min(times)


class Tenfold:
    """The cost with ten times the data, over the cost before. About 10 or less is right.

    A greedy step reads every column, so that solver has no pass to compare.
    """

    params = (list(SIZES), [scheme for scheme in SCHEMES if scheme != "greedy"])
    param_names = ("more", "solver")
    unit = "ratio"
    timeout = 180

    def setup(self, more, solver):
        self.small, self.large = (
            make_workload("logistic", solver, *size, max_iter=2, tol=0) for size in SIZES[more]
        )

    def track_time(self, more, solver):
        return seconds_for_a_pass(*self.large) / seconds_for_a_pass(*self.small)

    def track_memory(self, more, solver):
        return peak_bytes(*self.large) / peak_bytes(*self.small)


class ThousandFits:
    """What a thousand fits add to the resident memory of a process that has made a hundred."""

    params = (["lasso", "multinomial", "svm", "propagation"], SCHEMES)
    param_names = ("model", "solver")
    unit = "bytes"

    def setup(self, model, solver):
        self.workload = make_workload(model, solver, 100, n_features=20, max_iter=2)

    def resident_after(self, n_fits):
        for _ in range(n_fits):
            fit_quietly(*self.workload)
        gc.collect()
        return psutil.Process().memory_info().rss

    def track_growth(self, model, solver):
        before = self.resident_after(100)
        return self.resident_after(1000) - before

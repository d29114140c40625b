"""The cost of a step of the batch and sample-wise solvers, as the problem grows."""

import warnings

import numpy as np
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from sklearn_cd import LogisticRegression

ROW_ENTRIES, SMALL, EPOCHS = 20, 5_000, 10


def sparse_problem(size):
    """Return a square X with equally many entries in every row, and labels."""
    rng = np.random.default_rng(0)
    rows = np.repeat(np.arange(size), ROW_ENTRIES)
    entries = rng.normal(size=len(rows)) / np.sqrt(ROW_ENTRIES)
    X = sparse.csr_array((entries, (rows, rng.integers(size, size=len(rows)))), (size, size))
    return X, X @ rng.normal(size=size) > 0


def nanoseconds_per_update(solver, X, y):
    """Return the best of three fits. The checks are counted, and the set-up is not."""
    model = LogisticRegression(
        C=100, l1_ratio=0.5, fit_intercept=False, solver=solver, tol=0, max_iter=EPOCHS
    )
    with warnings.catch_warnings(category=ConvergenceWarning, action="ignore"):
        histories = [model.set_params(random_state=0).fit(X, y).history_ for _ in range(3)]
    return 1e9 * min(np.ptp(found["time"]) / np.ptp(found["n_updates"]) for found in histories)


class StepCost:
    params = (["sdca", "sdna", "spdc", "svrg", "pcdm", "block-newton", "ista", "fista"],)
    param_names = ("solver",)

    def setup(self, solver):
        self.small, self.large = sparse_problem(SMALL), sparse_problem(10 * SMALL)

    def track_update(self, solver):
        return nanoseconds_per_update(solver, *self.small)

    track_update.unit = "ns"

    def track_growth_at_ten_times_the_samples_and_features(self, solver):
        return nanoseconds_per_update(solver, *self.large) / self.track_update(solver)

    track_growth_at_ten_times_the_samples_and_features.unit = "ratio"


if __name__ == "__main__":
    suite = StepCost()
    suite.setup(None)
    for name in StepCost.params[0]:
        small, large = (nanoseconds_per_update(name, *data) for data in (suite.small, suite.large))
        print(f"{name:13} {small:6.0f} ns {large:6.0f} ns {large / small:5.2f}x")

"""How a fit's time grows with its targets or classes, and how it compares with scikit-learn's."""

import warnings
from time import perf_counter

import numpy as np
from scipy import sparse
from sklearn import linear_model, svm

import sklearn_cd

#: The class, its parameters, the shape of X, its kind, and the smaller number of outputs.
CASES = {
    "ridge": ("Ridge", {}, (4000, 200), np.float64, 500),
    "ridge float32": ("Ridge", {}, (4000, 500), np.float32, 500),
    "ridge wide": ("Ridge", {}, (300, 2000), np.float64, 300),
    "ridge sparse": ("Ridge", {}, (5000, 20_000), "sparse", 10),
    "least squares": ("Ridge", {"alpha": 0}, (4000, 200), np.float64, 500),
    "lasso": ("Lasso", {"alpha": 0.05}, (500, 100), np.float64, 200),
    "svm": ("LinearSVC", {}, (2000, 200), np.float64, 5),
}


def make_data(case, factor):
    name, _, shape, kind, n_outputs = CASES[case]
    rng = np.random.default_rng(0)
    if kind == "sparse":
        X = sparse.random(*shape, density=0.002, format="csr", random_state=rng)
    else:
        X = rng.standard_normal(shape).astype(kind)
    scores = X @ rng.standard_normal((shape[1], factor * n_outputs)) / shape[1] ** 0.5
    if name == "LinearSVC":
        return X, scores.argmax(axis=1)
    return X, (scores + rng.standard_normal(scores.shape)).astype(X.dtype)


def seconds(library, case, data):
    """Return the least time of three fits."""
    name, parameters = CASES[case][:2]
    times = []
    for _ in range(3):
        start = perf_counter()
        getattr(library, name)(**parameters).fit(*data)
        times.append(perf_counter() - start)
    return min(times)


class TenfoldOutputs:
    params = (list(CASES),)
    param_names = ("case",)
    unit = "ratio"
    timeout = 180

    def setup(self, case):
        self.few, self.many = make_data(case, 1), make_data(case, 10)

    def track_growth(self, case):
        """The time with ten times the outputs, over the time before. 10 or less is right."""
        return seconds(sklearn_cd, case, self.many) / seconds(sklearn_cd, case, self.few)

    def track_share_of_sklearn(self, case):
        """Our time on the many outputs, over scikit-learn's."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            theirs = seconds(svm if case == "svm" else linear_model, case, self.many)
        return seconds(sklearn_cd, case, self.many) / theirs

"""What it costs to run a paper's rule inside `auto`, in the place of our own sweeps."""

from statistics import geometric_mean

import numpy as np
from sklearn.base import clone

import sklearn_cd as cd

from .devices import documents, least_seconds, rare_features
from .workloads import make_workload

NAMES = ["hybrid", "greedy", "accelerated-hybrid"]


def lasso_on(X, y, share=0.01):
    """Return a lasso at this share of the penalty that empties the model."""
    return cd.Lasso(share * np.abs(X.T @ (y - y.mean())).max() / len(y)), X, y.astype(float)


def make_cases():
    wide = make_workload("lasso", "auto", 200, n_features=10_000)[1:]
    return {
        "wide lasso": lasso_on(*wide),
        "text lasso": lasso_on(*documents(1)[1:], share=0.05),
        "tall lasso": make_workload("lasso", "auto", 50_000),
        "wide l1-logistic": (cd.L1LogisticRegression(), wide[0], wide[1] > 0),
        "text l1-logistic": documents(3),
        "table l1-logistic": rare_features(),
        "table logistic": make_workload("logistic", "auto", 30_000, per_row=14),
        "table svm": make_workload("svm", "auto", 30_000, per_row=14),
    }


class InnerSolvers:
    """The time with `inner_solver`, over that without. The mean should be under 2, and all 5."""

    params = (NAMES,)
    param_names = ("inner_solver",)
    unit = "ratio"
    timeout = 180

    def setup_cache(self):
        ratios = {name: [] for name in NAMES}
        for model, X, y in make_cases().values():
            own = least_seconds(model, X, y)
            for name in NAMES:
                inside = clone(model).set_params(inner_solver=name)
                ratios[name].append(least_seconds(inside, X, y) / own)
        return ratios

    def track_geometric_mean(self, ratios, name):
        return geometric_mean(ratios[name])

    def track_worst(self, ratios, name):
        return max(ratios[name])

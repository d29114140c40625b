"""Fit every model with every solver on scikit-learn's small data sets, at the default stopping.

Each cell must converge without a warning, or stop at its cap within a minute and name a faster
solver. Cells are appended to a CSV file as they finish, and those already there are not run again:

    python tools/solver_grid.py build/grid.csv --only 'digits/.*/greedy'
"""

import argparse
import csv
import re
import sys
import warnings
from pathlib import Path
from time import process_time

import numpy as np
from sklearn import datasets
from sklearn.base import clone, is_regressor
from sklearn.preprocessing import scale
from threadpoolctl import threadpool_limits

import sklearn_cd as cd

DATA = ("iris", "diabetes", "breast_cancer", "digits")
FIELDS = ("cell", "outcome", "seconds", "n_iter", "message")
SECONDS_AT_THE_CAP = 60


def models(n_features):
    groups, gamma = np.arange(n_features) // 3, 4 / n_features
    return {
        "ridge": cd.Ridge(),
        "lasso": cd.Lasso(0.1),
        "elastic-net": cd.ElasticNet(0.1),
        "group-lasso": cd.GroupLasso(groups, alpha=0.1),
        "logistic": cd.LogisticRegression(),
        "logistic-l1": cd.L1LogisticRegression(),
        "logistic-elastic-net": cd.LogisticRegression(l1_ratio=0.5),
        "group-logistic": cd.GroupLogisticRegression(groups),
        **{
            f"{loss}-{penalty}": cd.LinearSVC(penalty, loss)
            for loss in ("squared_hinge", "smoothed_hinge", "hinge")
            for penalty in ("l2", "l1", "elasticnet")
        },
        "propagation-rbf": cd.LabelPropagation(gamma=gamma),
        "propagation-knn": cd.LabelPropagation("knn"),
        "spreading-rbf": cd.LabelSpreading(gamma=gamma),
        "spreading-knn": cd.LabelSpreading("knn"),
        "lasso-cv": cd.LassoCV(),
        "elastic-net-cv": cd.ElasticNetCV(),
        "logistic-cv": cd.LogisticRegressionCV(),
    }


def target_for(model, y):
    """Return y as it is for a regression, else as classes, of which a graph sees one in five."""
    if is_regressor(model):
        return y
    if y.dtype.kind == "f":
        y = (y > np.median(y)).astype(int)
    hidden = np.random.default_rng(0).random(len(y)) > 0.2
    return np.where(hidden, -1, y) if hasattr(model, "kernel") else y


def cells():
    """Yield each cell's name, estimator, X and y."""
    for data in DATA:
        X, y = getattr(datasets, f"load_{data}")(return_X_y=True)
        X = scale(X)
        for name, model in models(X.shape[1]).items():
            for solver in cd.available_solvers(model):
                estimator = clone(model).set_params(solver=solver, random_state=0)
                yield f"{data}/{name}/{solver}", estimator, X, target_for(model, y)


def run(estimator, X, y):
    """Return a cell's fields, but for its name."""
    start = process_time()
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            estimator.fit(X, y)
        except Exception as error:
            return "failed", round(process_time() - start, 2), 0, repr(error)
    seconds, messages = process_time() - start, [str(warning.message) for warning in caught]
    outcome = "converged" if not messages else "failed"
    if messages and seconds < SECONDS_AT_THE_CAP and all("faster" in text for text in messages):
        outcome = "capped"
    return outcome, round(seconds, 2), np.max(estimator.n_iter_), " ".join(messages[:1])


def read(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file, FIELDS))


def report(rows):
    """Print the cells that did not converge and the totals, and return whether none failed."""
    for row in rows:
        if row["outcome"] != "converged":
            print(*row.values())
    outcomes = [row["outcome"] for row in rows]
    print(*(f"{outcomes.count(kind)} {kind}" for kind in sorted(set(outcomes))), sep=", ")
    return "failed" not in outcomes


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("results", type=Path, help="the CSV file to go on with")
    parser.add_argument("--only", default="", help="a pattern to find in data/model/solver")
    arguments = parser.parse_args()
    with arguments.results.open("a", newline="", buffering=1) as file, threadpool_limits(1):
        done = {row["cell"] for row in read(arguments.results)}
        for name, *cell in cells():
            if name not in done and re.search(arguments.only, name):
                csv.writer(file).writerow([name, *run(*cell)])
    return report(
        [row for row in read(arguments.results) if re.search(arguments.only, row["cell"])]
    )


if __name__ == "__main__":
    sys.exit(not main())

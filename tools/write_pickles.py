"""Save a fitted estimator of each public class, with its predictions, for the tests.

Run this once for a release, on the oldest dependencies: NumPy reads older pickles, but not newer.
"""

import pickle
from pathlib import Path

import numpy as np
from sklearn.base import BaseEstimator, is_regressor
from sklearn.linear_model import LogisticRegression
from sklearn.utils import get_tags

import sklearn_cd

METHODS = ("predict", "predict_proba", "decision_function")
#: Where the default would give a model of zeros, or a large file.
PARAMETERS = {"alpha": 0.1, "gamma": 0.5, "alphas": 3, "Cs": 3, "cv": 2, "groups": [0, 0, 1]}
#: These take no count of strengths, and their own search is leave-one-out.
BY_DEFAULT = (sklearn_cd.RidgeCV, sklearn_cd.RidgeClassifierCV)


def record(kind, X, y, queries):
    model = kind()
    keys = set() if kind in BY_DEFAULT else PARAMETERS.keys() & model.get_params()
    if isinstance(model, LogisticRegression):  # it has C or Cs for these
        keys -= {"alpha", "alphas"}
    model.set_params(**{key: PARAMETERS[key] for key in keys})
    targets = get_tags(model).target_tags
    if targets.positive_only:
        y = np.exp(y / 4)
    if not targets.single_output:
        y = np.column_stack([y, y**2])
    model.fit(X, y if is_regressor(model) else np.digitize(y, [-1, 1]))
    outputs = {name: getattr(model, name)(queries) for name in METHODS if hasattr(model, name)}
    return {"pickle": pickle.dumps(model), "queries": queries, "outputs": outputs}


def main():
    rng = np.random.default_rng(0)
    X, queries = rng.normal(size=(24, 3)), rng.normal(size=(6, 3))
    y = X @ [2, -1, 0.5] + rng.normal(size=len(X))
    records = {
        name: record(kind, X, y, queries)
        for name, kind in vars(sklearn_cd).items()
        if isinstance(kind, type) and issubclass(kind, BaseEstimator)
    }
    folder = Path(__file__).parents[1] / "tests" / "pickles"
    folder.mkdir(exist_ok=True)
    with (folder / f"{sklearn_cd.__version__}.pkl").open("xb") as file:
        pickle.dump(records, file)


if __name__ == "__main__":
    main()

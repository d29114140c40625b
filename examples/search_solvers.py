"""
Search solvers and partition counts
===================================

``solver=`` changes the time that a fit takes, never the model. So a grid over solvers gives every
candidate the same score, and the one to keep is the fastest. The data are the Wisconsin breast
cancer measurements that ship with scikit-learn.
"""

import numpy as np
from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_cd import LogisticRegression

X, y = load_breast_cancer(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, stratify=y, random_state=0)

pipeline = Pipeline(
    [("scale", StandardScaler()), ("model", LogisticRegression(tol=1e-6, random_state=0))]
)
grid = [
    {"model__solver": ["auto", "cyclic", "random", "greedy", "accelerated-random", "sdca"]},
    {"model__solver": ["hybrid", "accelerated-hybrid"], "model__n_partitions": [2, 4, 8]},
]


def fastest(results):
    return np.argmin(results["mean_fit_time"])


scoring = {"accuracy": "accuracy", "log_loss": "neg_log_loss"}
search = GridSearchCV(pipeline, grid, scoring=scoring, refit=fastest).fit(X_train, y_train)

# %%
# The scores agree, and the times do not.
results = search.cv_results_
print(f"{'solver':<20}{'partitions':>10}{'accuracy':>10}{'log loss':>10}{'fit (ms)':>10}")
for row in np.argsort(results["mean_fit_time"]):
    candidate = results["params"][row]
    print(
        f"{candidate['model__solver']:<20}{candidate.get('model__n_partitions', '-'):>10}"
        f"{results['mean_test_accuracy'][row]:>10.4f}{-results['mean_test_log_loss'][row]:>10.4f}"
        f"{1000 * results['mean_fit_time'][row]:>10.1f}"
    )

# %%
# The fastest candidate was fitted again on all the training data, and carries its certificate.
model = search.best_estimator_["model"]
print(f"\nFastest: solver={model.solver!r}, which ran {model.solver_!r}")
print(f"Objective: {model.objective_:.6f}, at most {model.dual_gap_:.1e} above the optimum")
print(f"Accuracy on held-out data: {search.best_estimator_.score(X_test, y_test):.4f}")

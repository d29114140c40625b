"""
Search solvers and partition counts
===================================

``solver=`` changes the time that a fit takes, never the model, and so does ``inner_solver=``, which
runs a paper's method inside ``auto``. So a grid over them gives every candidate the same score, and
the one to keep is the fastest. The data are the Wisconsin breast cancer measurements that ship with
scikit-learn, with their products in pairs: 495 features, of which an L1 penalty picks a few.
"""

import numpy as np
from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

from sklearn_cd import LogisticRegression

X, y = load_breast_cancer(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, stratify=y, random_state=0)

pipeline = Pipeline(
    [
        ("centre", StandardScaler()),
        ("products", PolynomialFeatures(include_bias=False)),
        ("scale", StandardScaler()),
        ("model", LogisticRegression(l1_ratio=1, tol=1e-6, random_state=0)),
    ]
)
grid = [
    {"model__solver": ["auto", "cyclic", "random", "greedy"]},
    {"model__inner_solver": ["cyclic", "random", "greedy"]},
    {"model__solver": ["hybrid"], "model__n_partitions": [2, 8, 32]},
    {"model__inner_solver": ["hybrid", "accelerated-hybrid"], "model__n_partitions": [2, 8, 32]},
]


def fastest(results):
    return np.argmin(results["mean_fit_time"])


scoring = {"accuracy": "accuracy", "log_loss": "neg_log_loss"}
search = GridSearchCV(pipeline, grid, scoring=scoring, refit=fastest).fit(X_train, y_train)

# %%
# The scores agree, and the times do not.
results = search.cv_results_
line = "{:<8}{:<20}{:>10}{:>10}{:>10}{:>10}"
print(line.format("solver", "inner solver", "partitions", "accuracy", "log loss", "fit (ms)"))
for row in np.argsort(results["mean_fit_time"]):
    candidate = results["params"][row]
    print(
        line.format(
            candidate.get("model__solver", "auto"),
            candidate.get("model__inner_solver", "-"),
            candidate.get("model__n_partitions", "-"),
            f"{results['mean_test_accuracy'][row]:.4f}",
            f"{-results['mean_test_log_loss'][row]:.4f}",
            f"{1000 * results['mean_fit_time'][row]:.1f}",
        )
    )

# %%
# The fastest candidate was fitted again on all the training data, and carries its certificate.
model = search.best_estimator_["model"]
print(f"\nFastest: solver={model.solver!r}, inner_solver={model.inner_solver!r}")
print(f"Route: {', '.join(model.route_)}")
print(f"Objective: {model.objective_:.6f}, at most {model.dual_gap_:.1e} above the optimum")
print(f"Accuracy on held-out data: {search.best_estimator_.score(X_test, y_test):.4f}")

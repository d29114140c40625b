"""
Greedy rules, momentum and partitions
=====================================

Two experiments from the papers, in updates and in seconds. Above, Lu, Freund and Mirrokni's
ill-conditioned least squares: momentum and the greedy rule each save updates. Below, Fang, Fang,
Yu and Li's clustered columns: a hybrid rule with 8 blocks needs few more updates than the greedy
rule, and random blocks do as well as clusters. A better choice costs time, so the order on the
clock is another. :doc:`/reproductions` has the full tables.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import make_blobs

from sklearn_cd import Ridge

rng = np.random.default_rng(0)
U, _, Vt = np.linalg.svd(rng.standard_normal((200, 100)), full_matrices=False)
conditioned = U * np.linspace(1, 0.02, 100) @ Vt
blobs = make_blobs(2000, 50, centers=8, random_state=0)[0].T

momentum = ["accelerated-random", "accelerated-semi-greedy", "accelerated-greedy"]
experiments = {
    "Ill-conditioned": (
        conditioned,
        1e-6,
        {name: {"solver": name} for name in ["random", "greedy", *momentum]},
    ),
    "Clustered columns": (
        blobs,
        1e4,
        {
            "random": {"solver": "random"},
            "greedy": {"solver": "greedy"},
            "hybrid, k-means": {"solver": "hybrid"},
            "hybrid, random blocks": {"solver": "hybrid", "partitioner": "random"},
        },
    ),
}

figure, axes = plt.subplots(2, 2, figsize=(9, 7), sharey="row", layout="constrained")
for (left, right), (title, (X, alpha, methods)) in zip(axes, experiments.items(), strict=True):
    y = rng.standard_normal(len(X))
    for label, parameters in methods.items():
        history = Ridge(alpha, tol=1e-7, random_state=0, **parameters).fit(X, y).history_
        gaps = history["gap"] / history["objective"]
        left.loglog(history["n_updates"], gaps, label=label)
        right.loglog(history["time"], gaps)
    left.set(title=title, xlabel="updates", ylabel="relative duality gap")
    right.set(xlabel="seconds, set-up included")
    left.legend(fontsize="small")
plt.show()

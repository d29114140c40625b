"""
SPDC under a weak penalty
=========================

With n samples and a condition number κ, ``sdca`` needs about 1 + κ/n passes over the data for
each digit, and ``spdc`` about 1 + √(κ/n). So ``spdc`` gains nothing under a strong penalty and
leads under a weak one. The model is the smoothed hinge with L1 and L2 terms, on rows of unit
length, where κ/n is ``C / (1 - l1_ratio)``.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.preprocessing import normalize

from sklearn_cd import LinearSVC

rng = np.random.default_rng(0)
X = normalize(rng.normal(size=(600, 60)) / np.arange(1, 61))
y = X @ rng.normal(size=60) + 0.1 * rng.normal(size=600) > 0

figure, axes = plt.subplots(1, 3, figsize=(10, 3.4), sharey=True, layout="constrained")
for ax, ratio in zip(axes, [1, 30, 1000], strict=True):
    for solver in ["sdca", "spdc", "svrg", "fista"]:
        model = LinearSVC("elasticnet", "smoothed_hinge", C=ratio / 2, l1_ratio=0.5, tol=1e-6)
        model.set_params(fit_intercept=False, solver=solver, random_state=0)
        history = model.fit(X, y).history_
        ax.loglog(history["n_updates"] / len(y), history["gap"] / model.objective_, label=solver)
    ax.set(title=f"κ/n = {ratio}", xlabel="epochs", ylim=(1e-6, 10))
axes[0].set_ylabel("relative duality gap")
axes[0].legend()
plt.show()

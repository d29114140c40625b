"""
Choosing the penalty along a path
=================================

Five of 300 correlated features explain the target. The alpha with the least error in
cross-validation lets many of the others in; the one-standard-error rule and the adaptive lasso
leave most of them out.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_cd import LassoCV, PathDisplay

rng = np.random.default_rng(0)
X = rng.standard_normal((120, 300)) + 0.5 * rng.standard_normal((120, 1))
truth = np.zeros(300)
truth[:5] = 3, -2, 2, -1.5, 1
y = X @ truth + 1.5 * rng.standard_normal(120)

# %%
# The path and its cross-validation curve
# ---------------------------------------

best = LassoCV(eps=0.01).fit(X, y)
PathDisplay.from_estimator(best, X, y)

# %%
# Two ways to a smaller model
# ---------------------------
#
# The adaptive lasso divides each feature's penalty by the size of a first estimate. A weight of
# infinity drops a feature that the first fit left out.

cautious = LassoCV(eps=0.01, one_standard_error=True).fit(X, y)
with np.errstate(divide="ignore"):
    weights = 1 / np.abs(cautious.coef_)
adaptive = LassoCV(penalty_weights=weights, one_standard_error=True).fit(X, y)

models = {"Least error": best, "One standard error": cautious, "Adaptive": adaptive}
figure, axes = plt.subplots(3, sharex=True, sharey=True, figsize=(7, 6), layout="constrained")
for ax, (name, model) in zip(axes, models.items(), strict=True):
    kept = np.flatnonzero(model.coef_)
    ax.stem(kept + 1, model.coef_[kept], basefmt=" ", label="fitted")
    ax.plot(np.arange(1, 6), truth[:5], "x", color="C3", label="true")
    ax.axhline(0, color="0.7", linewidth=0.8)
    ax.set(title=f"{name}: {len(kept)} features", ylabel="Coefficient", xscale="log")
axes[0].legend()
axes[-1].set_xlabel("Feature")
plt.show()

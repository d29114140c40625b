"""
Selecting whole groups of features
==================================

Each of 12 variables is expanded into 8 splines, and three of the variables affect the target.
The lasso picks splines one at a time, from most of the variables. The group lasso keeps or drops
a variable as a whole, and the sparse group lasso also thins out the variables that it keeps.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer, StandardScaler

from sklearn_cd import GroupLasso, Lasso

rng = np.random.default_rng(0)
variables = rng.uniform(-1, 1, (300, 12))
y = np.sin(3 * variables[:, 1]) + 2 * variables[:, 4] ** 2 + 2 * np.maximum(variables[:, 9], 0)
y += 0.8 * rng.standard_normal(300)

X = make_pipeline(SplineTransformer(n_knots=6), StandardScaler()).fit_transform(variables)
groups = np.repeat(np.arange(12), 8)

models = {
    "Lasso": Lasso(alpha=0.07),
    "Group lasso": GroupLasso(groups, alpha=0.07),
    "Sparse group lasso": GroupLasso(groups, alpha=0.07, l1_ratio=0.5),
}
figure, axes = plt.subplots(1, 3, sharey=True, figsize=(9, 4), layout="constrained")
for ax, (name, model) in zip(axes, models.items(), strict=True):
    coef = model.fit(X, y).coef_.reshape(12, 8)
    image = ax.imshow(np.ma.masked_equal(coef, 0), cmap="coolwarm", vmin=-0.3, vmax=0.3)
    ax.set(title=f"{name}\n{coef.any(axis=1).sum()} variables", xlabel="Spline")
axes[0].set(ylabel="Variable", yticks=range(12))
figure.colorbar(image, ax=axes, label="Coefficient (white is zero)")
plt.show()

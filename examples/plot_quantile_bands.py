"""
Quantile bands
==============

Fits of the 5% and 95% quantiles give a band that should hold 90% of new targets, whatever the shape
of the noise. Here the noise is skewed and grows with x, and splines let the band bend. The data are
generated.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer

from sklearn_cd import QuantileRegressor

rng = np.random.default_rng(0)
x = rng.uniform(0, 10, 10_000)
y = 2 * np.sin(x) + (0.3 + 0.15 * x) * rng.exponential(size=len(x))
X, X_test, y, y_test = train_test_split(x[:, None], y, random_state=0)

low, median, high = (
    make_pipeline(SplineTransformer(n_knots=8), QuantileRegressor(quantile=q, alpha=0)).fit(X, y)
    for q in (0.05, 0.5, 0.95)
)
is_inside = (low.predict(X_test) <= y_test) & (y_test <= high.predict(X_test))
print(f"New targets inside the band: {is_inside.mean():.1%}")

# %%
# The band widens with the noise, and reaches further above the median than below it.

grid = np.linspace(0, 10, 200)[:, None]
_, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
ax.plot(X_test, y_test, ".", color="0.5", markersize=2, label="New data")
ax.fill_between(grid[:, 0], low.predict(grid), high.predict(grid), alpha=0.3, label="5% to 95%")
ax.plot(grid, median.predict(grid), label="Median")
ax.set(xlabel="x", ylabel="y")
ax.legend()
plt.show()

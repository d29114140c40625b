"""
Claim counts with exposure
==========================

A policy that ran for a month has had less time to claim than one that ran for a year. The logarithm
of that exposure goes in as an ``offset``, so the model's coefficients are effects on the yearly
rate. An L1 term then finds the few rating factors that matter. The data are generated.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.model_selection import train_test_split

from sklearn_cd import PoissonRegressor

rng = np.random.default_rng(0)
X = (rng.random((60_000, 30)) < 0.3).astype(float)
effects = np.r_[0.8, -0.6, 0.5, 0.4, -0.3, np.zeros(25)]
# The riskiest drivers also tend to leave soonest.
years = rng.uniform(0.05, np.where(X[:, 0], 0.4, 1.0))
claims = rng.poisson(years * np.exp(X @ effects - 1.5))
X, X_test, claims, claims_test, exposure, exposure_test = train_test_split(
    X, claims, np.log(years), random_state=0
)

model = PoissonRegressor(alpha=5e-4, l1_ratio=1).fit(X, claims, offset=exposure)
blind = PoissonRegressor(alpha=5e-4, l1_ratio=1).fit(X, claims)
print(f"Deviance explained: {model.score(X_test, claims_test, offset=exposure_test):.3f}")

# %%
# Without the offset, the short policies of the riskiest drivers make them look safe.

_, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
ax.bar(range(30), effects, color="0.85", label="True")
ax.plot(model.coef_, "o", label="With the offset")
ax.plot(blind.coef_, "x", label="Without it")
ax.set(xlabel="Rating factor", ylabel="Effect on the log of the rate")
ax.legend()
plt.show()

"""
Race solvers on your own data
=============================

:meth:`~sklearn_cd.ConvergenceDisplay.from_solvers` fits a model with each solver and draws the
duality gaps. The data here are generated: 300 samples of 1,000 features that are correlated.

A greedy rule needs far fewer updates than a random one, but pays more for each. Only the plot
against time says which to use.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import make_regression
from sklearn.preprocessing import scale

from sklearn_cd import ConvergenceDisplay, Lasso

X, y = make_regression(300, 1000, n_informative=30, effective_rank=50, noise=0.5, random_state=0)
model = Lasso(alpha=0.01, tol=1e-8, random_state=0)
solvers = ["auto", "cyclic", "random", "greedy", "hybrid", "accelerated-random", "fista"]

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
display = ConvergenceDisplay.from_solvers(model, scale(X), scale(y), solvers, ax=left)
display.plot(right, x="n_updates")
right.set(xscale="log", ylabel="")
right.get_legend().remove()
plt.show()

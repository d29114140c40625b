"""
Label propagation from a handful of labels
==========================================

Ten labels spread over a neighbour graph of 5,000 points. Averaging each point's neighbours over and
over, as scikit-learn does, is still far from the fixed point when its 1,000 sweeps run out.
sklearn_cd solves for the fixed point, and ``dual_gap_`` bounds the error of every probability.
"""

import warnings
from time import perf_counter

import matplotlib.pyplot as plt
import numpy as np
from sklearn import semi_supervised
from sklearn.datasets import make_moons
from sklearn.exceptions import ConvergenceWarning

import sklearn_cd

X, truth = make_moons(5000, noise=0.12, random_state=0)
y = np.where(np.arange(len(X)) < 10, truth, -1)

# %%
# The same class with the same arguments, from each library.

fits = {}
for name, library in [("scikit-learn", semi_supervised), ("sklearn_cd", sklearn_cd)]:
    start = perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        model = library.LabelPropagation(kernel="knn", n_neighbors=10).fit(X, y)
    fits[name] = model, perf_counter() - start

certified = fits["sklearn_cd"][0]
error = np.abs(fits["scikit-learn"][0].label_distributions_ - certified.label_distributions_).max()
print(f"sklearn_cd is within {certified.dual_gap_:.0e} of the fixed point.")
print(f"scikit-learn is {error:.2f} from it after {fits['scikit-learn'][0].n_iter_} sweeps.")

# %%
# The probability of the lower moon at each point. Stars are the labelled points.

figure, axes = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
colours = {"cmap": "coolwarm", "vmin": 0, "vmax": 1}
for ax, (name, (model, seconds)) in zip(axes, fits.items(), strict=True):
    points = ax.scatter(*X.T, c=model.label_distributions_[:, 1], s=5, **colours)
    ax.scatter(*X[y >= 0].T, c=y[y >= 0], s=200, marker="*", edgecolor="black", **colours)
    ax.set_title(f"{name}: {np.mean(model.transduction_ == truth):.1%} right, {seconds:.2f} s")
figure.colorbar(points, ax=axes, label="probability of the lower moon")
plt.show()

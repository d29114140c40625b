"""
Change one import
=================

The same class with the same arguments gives scikit-learn's model. Where scikit-learn's solver
stops short, as it does on the unscaled breast cancer data, this one goes on to the optimum.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from sklearn import linear_model
from sklearn.datasets import load_breast_cancer
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import log_loss
from sklearn.preprocessing import scale

import sklearn_cd

X, y = load_breast_cancer(return_X_y=True)


def objective(model, features):
    loss = log_loss(y, model.predict_proba(features))
    return loss + np.sum(model.coef_**2) / (2 * model.C * len(y))


figure, axes = plt.subplots(2, figsize=(8, 5.5), sharex=True, layout="constrained")
for ax, (title, features) in zip(axes, {"Standardised": scale(X), "Raw": X}.items(), strict=True):
    ours = sklearn_cd.LogisticRegression().fit(features, y)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        theirs = linear_model.LogisticRegression().fit(features, y)
    for name, model, marker in [("scikit-learn", theirs, "o"), ("sklearn_cd", ours, "x")]:
        label = f"{name}: objective {objective(model, features):.4f}"
        ax.plot(model.coef_[0], marker, fillstyle="none", label=label)
    ax.set(title=f"{title} features", ylabel="Coefficient")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    print(f"{title}: at most {ours.dual_gap_:.1e} above the optimum")
axes[-1].set_xlabel("Feature")
plt.show()

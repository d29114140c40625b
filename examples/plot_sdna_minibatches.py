"""
Curvature inside a minibatch: SDNA and SDCA
===========================================

``sdca`` moves each sample of a batch as if it were alone, so it must shorten its steps as the
batch grows. ``sdna`` solves for the whole batch, so its steps improve, and cost more. These are
the experiments of Qu, Richtárik, Takáč and Fercoq, "SDNA: Stochastic Dual Newton Ascent for
Empirical Risk Minimization", on ridge regression with λ = 1/n.

Give a folder that holds ``mushrooms.npz`` as the argument to use the paper's real data.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy import sparse
from sklearn.preprocessing import OneHotEncoder

from sklearn_cd import Ridge

BATCH_SIZES = [1, 4, 16, 32, 64, 256]
PLOTTED = {1: "C0", 32: "C1", 256: "C2"}


def categorical_data(rng):
    """Return mushrooms if a folder is given, and otherwise one-hot data of the same kind."""
    if len(sys.argv) > 1:
        file = np.load(Path(sys.argv[1]) / "mushrooms.npz")
        X = sparse.csr_array((file["data"], file["indices"], file["indptr"]), tuple(file["shape"]))
        return "mushrooms", X, 2 * file["y"] - 3
    X = OneHotEncoder().fit_transform(np.minimum(rng.geometric(0.5, size=(512, 21)), 5))
    scores = X @ rng.normal(size=X.shape[1])
    return "one-hot, 512 x 105", X, np.sign(scores - np.median(scores))


def gaussian_data(rng):
    X = 0.1 * rng.normal(size=(2048, 1024))
    return "Gaussian, 2048 x 1024", X, np.sign(X @ rng.normal(size=1024))


def history(X, y, solver, batch_size):
    model = Ridge(fit_intercept=False, solver=solver, batch_size=batch_size, tol=1e-3)
    model.set_params(random_state=0, solver_options={"frequent_checks": True})
    return model.fit(X, y).history_


# %%
# The top row shows the gap against passes over the data; the bottom row, the time to 1e-3.

rng = np.random.default_rng(0)
figure, axes = plt.subplots(2, 2, figsize=(9, 6.5), layout="constrained")
for (name, X, y), (top, bottom) in zip(
    [categorical_data(rng), gaussian_data(rng)], axes.T, strict=True
):
    print(f"{name}\nsolver  batch  epochs  ms/epoch  seconds")
    for solver, style in [("sdna", "-"), ("sdca", "--")]:
        seconds = []
        for size in BATCH_SIZES:
            found = history(X, y, solver, size)
            epochs, time = found["n_updates"] / len(y), found["time"]
            per_epoch = 1e3 * (time[-1] - time[0]) / (epochs[-1] - epochs[0])
            print(f"{solver:6}  {size:5}  {epochs[-1]:6.0f}  {per_epoch:8.2f}  {time[-1]:7.3f}")
            seconds.append(time[-1])
            if size in PLOTTED:
                gaps = found["gap"] / found["objective"]
                top.loglog(epochs, gaps, PLOTTED[size] + style, label=f"{solver}, batch {size}")
        bottom.loglog(BATCH_SIZES, seconds, "ko" + style, label=solver)
    top.set(title=name, xlabel="epochs", ylabel="relative duality gap")
    bottom.set(xlabel="batch size", ylabel="seconds")
    bottom.set_xticks(BATCH_SIZES, BATCH_SIZES)
axes[0, 1].legend()
axes[1, 1].legend()
plt.show()

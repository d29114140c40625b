"""The multi-task lasso beside celer and skglm, at equal accuracy: their time over ours."""

from functools import partial

import numpy as np

import sklearn_cd

from .paths import installed, loosest, make_data, race

N_TASKS, N_USED = 20, 30


class MultiTaskLasso:
    params = (["wide", "sparse", "tall"], ["celer", "skglm"])
    param_names = ("data", "peer")
    unit, timeout = "ratio", 600

    def setup(self, data, peer):
        if (data, peer) == ("sparse", "celer"):
            raise NotImplementedError  # it takes only dense X
        rng, self.X = np.random.default_rng(0), make_data(data)[0]
        signal = self.X[:, :N_USED] @ rng.standard_normal((N_USED, N_TASKS))
        self.Y = signal + 0.5 * signal.std() * rng.standard_normal(signal.shape)
        pulls = np.linalg.norm(self.X.T @ (self.Y - self.Y.mean(axis=0)), axis=1)
        self.alpha = 0.03 * pulls.max() / len(self.Y)
        best = self.objective(self.fit(sklearn_cd, 1e-12))
        self.fits = [
            loosest(partial(self.fit, library), self.objective, best)
            for library in (sklearn_cd, installed(peer))
        ]

    def fit(self, library, tol):
        if library.__name__ != "celer":
            model = library.MultiTaskLasso(alpha=self.alpha, tol=tol, max_iter=1000)
            return model.fit(self.X, self.Y).coef_
        # The estimator of celer 0.7 fails on recent scikit-learn, so this calls its solver.
        X, Y = (each - each.mean(axis=0) for each in (self.X, self.Y))
        return library.homotopy.mtl_path(X, Y, alphas=[self.alpha], tol=tol)[1][..., 0]

    def objective(self, coef):
        errors = self.X @ coef.T - self.Y
        errors -= errors.mean(axis=0)  # the best intercepts
        penalty = self.alpha * np.linalg.norm(coef, axis=0).sum()
        return (errors**2).sum() / (2 * len(errors)) + penalty

    def track_speed(self, data, peer):
        return race(*self.fits)[0]

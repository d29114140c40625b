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
        return library.MultiTaskLasso(alpha=self.alpha, tol=tol, max_iter=1000).fit(self.X, self.Y)

    def objective(self, model):
        errors = self.X @ model.coef_.T + model.intercept_ - self.Y
        penalty = self.alpha * np.linalg.norm(model.coef_, axis=0).sum()
        return (errors**2).sum() / (2 * len(errors)) + penalty

    def track_speed(self, data, peer):
        return race(*self.fits)[0]

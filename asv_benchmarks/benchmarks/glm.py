"""L1 Poisson regression beside glum and skglm, at equal accuracy: their time over ours.

Each library gets the loosest tolerance that brings its objective within 1e-6 of the optimum. A peer
that is not installed is skipped.
"""

from functools import partial

import numpy as np

import sklearn_cd

from .paths import installed, loosest, make_data, race


def ours(alpha, tol):
    return sklearn_cd.PoissonRegressor(alpha=alpha, l1_ratio=1, tol=tol)


def glum(alpha, tol):
    from glum import GeneralizedLinearRegressor

    return GeneralizedLinearRegressor(family="poisson", alpha=alpha, l1_ratio=1, gradient_tol=tol)


def skglm(alpha, tol):
    from skglm import GeneralizedLinearEstimator, datafits, penalties, solvers

    solver = solvers.ProxNewton(tol=tol, fit_intercept=True)
    return GeneralizedLinearEstimator(datafits.Poisson(), penalties.L1(alpha), solver)


class L1Poisson:
    params = (["wide", "sparse", "tall"], ["glum", "skglm"])
    param_names = ("data", "peer")
    unit, timeout = "ratio", 600

    def setup(self, data, peer):
        installed(peer)
        self.X, signal = make_data(data)
        self.y = np.random.default_rng(0).poisson(np.exp(0.7 * signal / signal.std()).clip(max=50))
        self.alpha = 0.05 * np.abs(self.X.T @ (self.y - self.y.mean())).max() / len(self.y)
        self.best = self.objective(ours(self.alpha, 1e-12).fit(self.X, self.y))
        self.fits = [
            loosest(partial(self.fit, make), self.objective, self.best)
            for make in (ours, globals()[peer])
        ]

    def objective(self, model):
        w = np.ravel(model.coef_)
        scores, y = self.X @ w + model.intercept_, self.y
        deviance = np.exp(scores) - y * scores + y * np.log(np.maximum(y, 1)) - y
        return deviance.mean() + self.alpha * np.abs(w).sum()

    def fit(self, make, tol):
        return make(self.alpha, tol).fit(self.X, 1.0 * self.y)

    def track_speed(self, data, peer):
        return race(*self.fits)[0]

"""Small problems without an intercept, written twice: for the solvers, and in plain NumPy."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from sklearn_cd._matrix.build import Centring, build_design
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.losses import HingeLoss, LogisticLoss, SoftmaxLoss, SquaredLoss
from sklearn_cd._problems.penalties.elastic_net import ElasticNetPenalty
from sklearn_cd._problems.penalties.group import GroupPenalty

SMOOTHNESS = {"squared": 1.0, "logistic": 0.25, "softmax": 0.5, "smoothed hinge": 1.0}


@dataclass
class Model:
    """sum_i loss(X[i] @ w) + l1 |w|_1 + l2 |w|^2 / 2 + group * (the norms of pairs of rows)."""

    X: np.ndarray
    y: np.ndarray
    loss: str = "squared"
    l1: float = 0.0
    l2: float = 1.0
    group: float = 0.0
    bound: float = np.inf

    @classmethod
    def random(cls, loss="squared", n=12, p=6, **penalty):
        rng = np.random.default_rng(0)
        X = rng.normal(size=(n, p)) * (rng.random((n, p)) < 0.4)
        X[np.arange(n), np.arange(n) % p] = 1
        y = X @ rng.normal(size=p) + rng.normal(size=n)
        labels = {"squared": y, "softmax": np.arange(n) % 3}.get(loss, np.sign(y))
        return cls(X, labels, loss, **penalty)

    @property
    def width(self):
        return 3 if self.loss == "softmax" else 1

    @property
    def curvature_bound(self):
        return SMOOTHNESS[self.loss]

    def zeros(self):
        """Return coefficients and dual variables."""
        return np.zeros((self.X.shape[1], self.width)), np.zeros((len(self.X), self.width))

    def problem(self, is_sparse=False):
        weights, ones = np.ones(len(self.X)), np.ones(self.X.shape[1])
        X = sparse.csr_array(self.X) if is_sparse else self.X
        design, squares = build_design(X, weights, 0.0, Centring.NONE)
        loss = {
            "squared": lambda: SquaredLoss(self.y, weights),
            "logistic": lambda: LogisticLoss(self.y, weights),
            "softmax": lambda: SoftmaxLoss(self.y.astype(np.intp), weights, 3),
            "smoothed hinge": lambda: HingeLoss(self.y, weights, 1.0, 1.0),
        }[self.loss]()
        terms = self.l1 * ones, self.l2 * ones, self.width
        if self.group:
            penalty = GroupPenalty(np.arange(0, len(ones) + 1, 2), self.group * ones[::2], *terms)
        else:
            bounds = (-self.bound * ones, self.bound * ones) if self.bound < np.inf else ()
            penalty = ElasticNetPenalty(*terms, *bounds)
        return LinearProblem(design, loss, penalty, squares)

    def derivative(self, w):
        z, y = self.X @ w, self.y[:, None]
        if self.loss == "softmax":
            return special.softmax(z, axis=1) - np.eye(3)[self.y]
        if self.loss == "logistic":
            return -y * special.expit(-y * z)
        return z - y if self.loss == "squared" else -y * np.clip(1 - y * z, 0, 1)

    def gradient(self, w):
        return self.X.T @ self.derivative(w)

    def shrink(self, pull, curvature=0.0):
        """Return argmin_w penalty(w) + curvature |w|^2 / 2 - pull @ w."""
        w = np.sign(pull) * np.maximum(np.abs(pull) - self.l1, 0)
        if self.group:
            pairs = w.reshape(-1, 2 * self.width)
            norms = np.maximum(np.linalg.norm(pairs, axis=1, keepdims=True), self.group)
            w = (pairs * (1 - self.group / norms)).reshape(w.shape)
        return np.clip(w / (curvature + self.l2), -self.bound, self.bound)

    def dual_step(self, i, u, score, curvature):
        """Return argmin_t loss_i*(t) - score * t + curvature * (t - u)^2 / 2."""
        y = self.y[i]
        t = (score - y + curvature * u) / (1 + curvature)
        return t if self.loss == "squared" else -y * np.clip(-y * t, 0, 1)

    def ridge_objective(self, w):
        return 0.5 * np.sum((self.X @ w[:, 0] - self.y) ** 2) + 0.5 * self.l2 * np.sum(w**2)

    def optimum(self):
        """Return the coefficients and dual variables, by many proximal gradient steps."""
        w, curvature = self.zeros()[0], self.curvature_bound * np.linalg.norm(self.X, 2) ** 2
        for _ in range(3000):
            w = self.shrink(curvature * w - self.gradient(w), curvature)
        return w, self.derivative(w)

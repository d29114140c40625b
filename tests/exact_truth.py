"""Objectives in exact arithmetic, and optima found on columns that were orthogonalised in it."""

from fractions import Fraction

import numpy as np
from scipy.special import logsumexp, softmax
from sklearn.base import is_regressor

exact = np.frompyfunc(Fraction, 1, 1)


def product(A, B):
    return exact(A).dot(exact(B)).astype(float)


class Objective:
    """The documented objective of a linear model, as `scale` * (summed loss + penalty)."""

    def __init__(self, model, X, y):
        self.A, self.y, self.kind = np.c_[X, np.ones(len(X))].astype(float), y, "squares"
        factors, self.width, name = np.r_[np.ones(X.shape[1]), 0], 1, type(model).__name__
        if name == "Ridge":
            l1, l2, self.scale = 0, model.alpha, 2
        elif is_regressor(model):
            ratio, total = getattr(model, "l1_ratio", 1), model.alpha * len(y)
            ratio = 1 if name == "GroupLasso" else ratio
            l1, l2, self.scale = ratio * total, (1 - ratio) * total, 1 / len(y)
        elif name == "LinearSVC":
            ratio, factors[-1], self.kind, self.scale = model.penalty == "l1", 1, "hinge", model.C
            l1, l2 = ratio / model.C, (1 - ratio) / model.C
        else:
            l1, l2 = model.l1_ratio / model.C, (1 - model.l1_ratio) / model.C
            self.kind, self.scale = "log", 1 / len(y)
            self.width = 1 if y.max() == 1 else y.max() + 1
        self.l1, self.l2 = l1 * factors[:, None], l2 * factors[:, None]

    def loss(self, z):
        """Return the value, the derivative and each sample's Hessian."""
        if self.kind == "squares":
            error = z - self.y[:, None]
            return (error**2).sum() / 2, error, np.ones((len(z), 1, 1))
        if self.kind == "hinge":
            signs = 2.0 * self.y[:, None] - 1
            slack = np.maximum(1 - signs * z, 0)
            return (slack**2).sum(), -2 * signs * slack, 2.0 * (slack > 0)[:, :, None]
        z = np.c_[np.zeros((len(z), int(self.width == 1))), z]
        p, own, last = softmax(z, axis=1), np.eye(z.shape[1])[self.y], slice(-self.width, None)
        hessians = p[:, :, None] * (np.eye(z.shape[1]) - p[:, None, :])
        value = logsumexp(z - z[own > 0][:, None], axis=1).sum()
        return value, (p - own)[:, last], hessians[:, last, last]

    def value(self, scores, w):
        penalty = (self.l1 * np.abs(w) + self.l2 * w**2 / 2).sum()
        return self.scale * (self.loss(scores)[0] + penalty)

    def of(self, model):
        w = np.c_[np.atleast_2d(model.coef_), np.atleast_1d(model.intercept_)].T.astype(float)
        return self.value(product(self.A, w), w)

    def best(self, n_steps=60):
        """Return the objective of a real point: Newton steps, with |w| bounded by a parabola."""
        inverse = np.linalg.inv(np.linalg.qr(self.A, mode="r"))
        Q, T = product(self.A, inverse), np.kron(inverse, np.eye(self.width))
        v, shape = np.zeros(len(T)), (-1, self.width)
        l1, l2 = (np.repeat(terms, self.width) for terms in (self.l1, self.l2))

        def value(v):
            return self.value(Q @ v.reshape(shape), (T @ v).reshape(shape))

        for step in range(n_steps):
            _, derivative, hessians = self.loss(Q @ v.reshape(shape))
            hessian = np.einsum("ia,ikl,ib->akbl", Q, hessians, Q).reshape(len(T), -1)
            roots = np.sqrt(l2 + (step > 0) * l1 / np.maximum(np.abs(T @ v), 1e-30))
            values, vectors = np.linalg.eigh(hessian)
            root = np.sqrt(np.maximum(values, 1e-14))[:, None] * vectors.T
            slopes = np.r_[np.linalg.solve(root.T, (Q.T @ derivative).ravel()), roots * (T @ v)]
            move = -np.linalg.lstsq(np.r_[root, roots[:, None] * T], slopes, rcond=1e-15)[0]
            v = min((v + length * move for length in (0, 1, 0.5, 0.1, 1e-2, 4)), key=value)
        w = exact(T).dot(exact(v)).astype(float).reshape(shape)
        return self.value(Q @ v.reshape(shape), w)

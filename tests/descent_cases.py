"""Small problems for the tests of selection rules and momentum, with their NumPy gradients."""

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from sklearn_cd._matrix.build import Centring, build_design
from sklearn_cd._problems.formulations.choice import formulate
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.losses import LogisticLoss, SquaredLoss
from sklearn_cd._problems.penalties.elastic_net import ElasticNetPenalty


class Case(NamedTuple):
    """A loss with l1 |w| + l2 |w|^2 / 2, and no intercept."""

    X: np.ndarray
    y: np.ndarray
    loss: str = "squared"
    l1: float = 0.0
    l2: float = 0.0

    def problem(self, container=np.asarray):
        n, p = self.X.shape
        design, squares = build_design(container(self.X), np.ones(n), 0.0, Centring.NONE)
        loss = (SquaredLoss if self.loss == "squared" else LogisticLoss)(self.y, np.ones(n))
        penalty = ElasticNetPenalty(np.full(p, self.l1), np.full(p, self.l2))
        return LinearProblem(design, loss, penalty, squares)

    def coordinates(self, container=np.asarray):
        return formulate(self.problem(container), None).coordinates

    @property
    def curvature_bound(self):
        return 1 if self.loss == "squared" else 0.25

    @property
    def L(self):
        return self.curvature_bound * (self.X**2).sum(axis=0) + self.l2

    def slopes(self, z, y):
        return z - y if self.loss == "squared" else -y * special.expit(-y * z)

    def gradient(self, w):
        return self.X.T @ self.slopes(self.X @ w, self.y) + self.l2 * w

    def scores(self, w):
        g = self.gradient(w)
        return np.abs(np.where(w == 0, shrink(g, self.l1), g + self.l1 * np.sign(w))) / self.L**0.5

    def step(self, w, gradient, j, stiffness=1.0):
        curvature, w = stiffness * self.L[j], w.copy()
        w[j] = shrink(w[j] - gradient[j] / curvature, self.l1 / curvature)
        return w

    def squared_error(self, w):
        return 0.5 * np.sum((self.X @ w - self.y) ** 2)


CONTAINERS = [np.asarray, sparse.csc_array]


def shrink(values, amount):
    return np.sign(values) * np.maximum(np.abs(values) - amount, 0)


def make_case(loss="squared", l1=0.0, l2=0.0):
    """Return a case with correlated, half-empty columns of unequal scales."""
    rng = np.random.default_rng(0)
    X = (rng.normal(size=(30, 12)) + rng.normal(size=(30, 1))) * rng.uniform(0.5, 3, 12)
    X *= rng.random(X.shape) < 0.5
    y = X @ rng.normal(size=12) + rng.normal(size=30)
    return Case(X, y if loss == "squared" else np.sign(y), loss, l1, l2)


def conditioned_case(condition, n=40, p=20):
    """Return least squares whose Gram matrix has this condition number, and its solution."""
    rng = np.random.default_rng(0)
    U, _, Vt = np.linalg.svd(rng.normal(size=(n, p)), full_matrices=False)
    X = U * np.linspace(1, condition**-0.5, p) @ Vt * rng.uniform(0.5, 2, p)
    y = X @ rng.normal(size=p) + 0.1 * rng.normal(size=n)
    return Case(X, y), np.linalg.lstsq(X, y, rcond=None)[0]


def strong_convexity(case, weights):
    """Return the strong convexity of least squares in the norm with these weights."""
    return np.linalg.eigvalsh(case.X.T @ case.X / np.sqrt(np.outer(weights, weights)))[0]


def algorithm_1(case, choose, theta=1.0):
    n = len(case.L)
    x = z = np.zeros(n)
    while True:
        y = (1 - theta) * x + theta * z
        (j1, j2), g = choose(y), case.gradient(y)
        x, z = case.step(y, g, j1), case.step(z, g, j2, n * theta)
        theta = np.roots([1, theta**2, -(theta**2)]).max()
        yield x, z


def algorithm_2(case, choose, mu):
    n = len(case.L)
    a = mu**0.5 / (n + mu**0.5)
    b = mu * a / n**2
    x = z = np.zeros(n)
    while True:
        y = (1 - a) * x + a * z
        (j1, j2), g = choose(y), case.gradient(y)
        u = (a**2 * z + b * y) / (a**2 + b)
        x, z = case.step(y, g, j1), case.step(u, g, j2, n * (a**2 + b) / a)
        yield x, z

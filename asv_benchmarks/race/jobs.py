"""Everyday jobs: a class, its data, and the arguments that people pass to it."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.special import expit
from sklearn.datasets import load_digits, load_wine
from sklearn.preprocessing import OneHotEncoder, PolynomialFeatures, normalize
from tasks import dense, fashion, pixels, signed, standardized


@dataclass
class Job:
    name: str
    X: object
    y: np.ndarray
    params: dict = field(default_factory=dict)


def job(name, data, **params):
    return lambda load: Job(name, *data(load), params)


def given(name, *steps):
    """Return a builder that passes a data set through each step in turn."""

    def build(load):
        data = name(load) if callable(name) else load(name)
        for step in steps:
            data = step(*data)
        return data

    return build


def images(n_rows):
    return lambda load: fashion(load, n_rows)


def digits(_):
    return load_digits(return_X_y=True)


def wine(_):
    return load_wine(return_X_y=True)


def single(X, y):
    return X.astype(np.float32), y


def unit_rows(X, y):
    return normalize(X), y


def presence(X, y):
    return (X > 0).astype(float), y


def five_topics(X, y):
    kept = y <= np.unique(y)[4]
    return X[kept], y[kept]


def indicators(X, y):
    return X, (y[:, None] == np.unique(y)) * 1.0


def every(step):
    return lambda X, y: (X[::step].copy(), y[::step])


def polynomial(degree):
    powers = PolynomialFeatures(degree, include_bias=False)
    return lambda X, y: standardized(powers.fit_transform(X), y)


def halves(n_targets):
    """Predict pixels of the lower half of an image from the upper half."""
    return lambda X, _: (X[:, :392].copy(), X[:, 392 : 392 + n_targets].copy())


def embedded(width):
    """Two random ReLU layers, which stand in for a network's float32 embeddings."""

    def step(X, y):
        rng = np.random.default_rng(0)
        for _ in range(2):
            X = X - X.mean(axis=0)
            layer = rng.standard_normal((X.shape[1], width), np.float32)
            X = np.maximum((X / X.std()).astype(np.float32) @ layer, 0)
        return X / X.std(), y

    return step


def subclasses(count):
    """Split each class by the nearest of its first rows."""

    def step(X, y):
        labels = np.zeros(len(y), int)
        for code, label in enumerate(np.unique(y)):
            rows = X[y == label]
            distances = (rows[:count] ** 2).sum(axis=1) - 2 * rows @ rows[:count].T
            labels[y == label] = code * count + distances.argmin(axis=1)
        return X, labels

    return step


def few_labels(X, y):
    codes = np.unique(y, return_inverse=True)[1]
    return X, np.where(np.random.default_rng(0).random(len(y)) < 0.05, codes, -1)


def claims(power):
    """Generated counts (power 1), amounts (2) or their product (1.5)."""

    def step(X, _):
        X, rng = X[:30_000], np.random.default_rng(0)
        mean = np.exp(X @ rng.normal(0, 0.2, X.shape[1]) - 1)
        counts = rng.poisson(mean)
        return X, {1: counts, 1.5: rng.gamma(2 * counts, 500), 2: rng.gamma(2, 500 * mean)}[power]

    return step


def clicks(n_rows, n_columns, n_fields=20):
    """Generated hashed categories, with Zipf's frequencies and rare positives."""

    def build(_):
        rng = np.random.default_rng(0)
        levels = np.geomspace(5, 200_000, n_fields).astype(int)
        codes = (levels ** rng.random((n_rows, n_fields))).astype(np.int64)
        hashes = (codes + 1_000_003 * np.arange(n_fields)) * 2_654_435_761 % 4_294_967_291
        places = np.repeat(np.arange(n_rows), n_fields), hashes.ravel() % n_columns
        X = sparse.csr_matrix((np.ones(codes.size), places), shape=(n_rows, n_columns))
        return X, (rng.random(n_rows) < expit(X @ rng.normal(0, 0.3, n_columns) - 3)).astype(int)

    return build


def fixed_effects(_):
    """Generated one-hot columns of two factors, exactly collinear with the intercept."""
    rng = np.random.default_rng(0)
    X = OneHotEncoder().fit_transform(rng.integers(0, 600, (5000, 2)))
    return X, X @ rng.normal(size=X.shape[1]) + rng.normal(size=5000)


def tall(load):
    X, y = standardized(*dense(*load("ijcnn1")))
    rng = np.random.default_rng(0)
    picked = rng.integers(len(y), size=2_000_000)
    return X[picked] + 0.1 * rng.standard_normal((len(picked), X.shape[1])), y[picked]


def voxels(load):
    X = fashion(load, 4000)[0]
    noise = np.random.default_rng(0).standard_normal((len(X), 4 * X.shape[1]), np.float32)
    return embedded(1000)(X, np.tile(X, 4).astype(np.float32) + noise)


def sparse_codes(load):
    X = digits(load)[0]
    return X[:256].T.copy(), X[-500:].T.copy()


def probe(n_rows, count, width, last):
    return given(images(n_rows), subclasses(count), embedded(width), last)


LR, SVC, LRCV = "LogisticRegression", "LinearSVC", "LogisticRegressionCV"
NEWS, HOUSING = "news20_tfidf", "california_housing"
news, words, mnist = given(NEWS), given(NEWS, presence, five_topics), given("mnist5k", pixels)

#: Each takes a function that returns the data set of a given name.
JOBS = {
    "logistic/digits": job(LR, digits),
    "logistic/a9a": job(LR, given("a9a")),
    "logistic/w8a-balanced": job(LR, given("w8a"), class_weight="balanced"),
    "logistic/tall": job(LR, tall),
    "logistic/leukemia": job(LR, given("leukemia")),
    "logistic/mnist-raw": job(LR, given("mnist5k")),
    "logistic/fashion": job(LR, images(60_000)),
    "logistic/fashion-float32": job(LR, given(images(20_000), single)),
    "logistic/probe-10": job(LR, given(images(8000), embedded(768)), max_iter=1000),
    "logistic/probe-unit-100": job(LR, probe(10_000, 10, 384, unit_rows)),
    "logistic/probe-300": job(LR, probe(6000, 30, 512, standardized)),
    "logistic/news": job(LR, news),
    "logistic/news-words": job(LR, words, max_iter=1000),
    "logistic/clicks": job(LR, clicks(300_000, 2**20)),
    "logistic/clicks-l1": job(LR, clicks(50_000, 2**18), l1_ratio=1, solver="liblinear"),
    "logistic/mnist-l1": job(LR, mnist, l1_ratio=1, solver="saga", tol=0.1),
    "svm/digits": job(SVC, digits),
    "svm/wine-crammer-singer": job(SVC, given(wine, standardized), multi_class="crammer_singer"),
    "svm/news": job(SVC, news),
    "svm/news-words": job(SVC, words),
    "svm/news-hinge": job(SVC, news, loss="hinge"),
    "svm/news-l1": job(SVC, news, penalty="l1"),
    "svm/news-crammer-singer": job(SVC, given(NEWS, five_topics), multi_class="crammer_singer"),
    "svm/mnist": job(SVC, mnist),
    "svm/mnist-hinge": job(SVC, mnist, loss="hinge"),
    "svm/probe-unit-100": job(SVC, probe(3000, 10, 384, unit_rows)),
    "svm/clicks": job(SVC, clicks(60_000, 2**18)),
    "ridge/housing": job("Ridge", given(HOUSING)),
    "ridge/tall": job("Ridge", tall),
    "ridge/lung": job("Ridge", given("gordon_lung")),
    "ridge/probe-float32": job("Ridge", given(images(20_000), signed, embedded(2048))),
    "ridge/392-targets": job("Ridge", given(images(20_000), halves(392))),
    "ridge/3136-targets": job("Ridge", voxels),
    "ridge/news-20-targets": job("Ridge", given(NEWS, indicators)),
    "ridge/fixed-effects": job("Ridge", fixed_effects, alpha=0),
    "ridge/clicks": job("Ridge", clicks(200_000, 2**20)),
    "lasso/housing-cubic": job("Lasso", given(HOUSING, polynomial(3)), alpha=1e-3),
    "lasso/tall": job("Lasso", tall, alpha=1e-3),
    "lasso/100-targets": job("Lasso", given(images(2000), halves(100)), alpha=1e-3),
    "lasso/sparse-codes": job("Lasso", sparse_codes),
    "lasso/leukemia-net": job("ElasticNet", given("leukemia"), alpha=0.01, l1_ratio=0.1),
    "cv/lasso-housing": job("LassoCV", given(HOUSING, standardized)),
    "cv/lasso-housing-cubic": job("LassoCV", given(HOUSING, polynomial(3))),
    "cv/lasso-mnist": job("LassoCV", mnist),
    "cv/net-leukemia": job("ElasticNetCV", given("leukemia")),
    "cv/logistic-heart-log-loss": job(LRCV, given("heart_scale"), Cs=100, scoring="neg_log_loss"),
    "cv/logistic-a9a": job(LRCV, given("a9a")),
    "cv/logistic-digits": job(LRCV, given(digits, standardized)),
    "cv/logistic-mnist": job(LRCV, given(mnist, every(4))),
    "cv/logistic-news": job(LRCV, given(NEWS, signed)),
    "graph/digits-spreading": job("LabelSpreading", given(digits, few_labels), gamma=0.25),
    "graph/mnist-rbf": job("LabelPropagation", given(mnist, every(2), few_labels), gamma=0.2),
    "graph/mnist-knn": job("LabelSpreading", given(mnist, few_labels), kernel="knn"),
    "graph/ijcnn1-knn": job(
        "LabelPropagation", given("ijcnn1", dense, every(3), few_labels), kernel="knn"
    ),
    "least-squares/tall": job("LinearRegression", tall),
    "least-squares/392-targets": job("LinearRegression", given(images(20_000), halves(392))),
    "ridge/classifier-news": job("RidgeClassifier", news),
    "cv/ridge": job("RidgeCV", given(images(20_000), halves(1)), alphas=np.logspace(-3, 3, 20)),
    "cv/ridge-voxels": job("RidgeCV", voxels, alphas=np.logspace(0, 5, 10), alpha_per_target=True),
    "cv/ridge-classifier": job("RidgeClassifierCV", mnist),
    "lasso/multi-task": job("MultiTaskLasso", given(images(2000), halves(50)), alpha=5e-3),
    "cv/multi-task": job("MultiTaskLassoCV", given(images(500), halves(10)), alphas=20, eps=0.01),
    "glm/poisson": job("PoissonRegressor", given("a9a", claims(1)), alpha=1e-4),
    "glm/gamma": job("GammaRegressor", given("a9a", claims(2)), alpha=1e-4),
    "glm/tweedie": job("TweedieRegressor", given("a9a", claims(1.5)), power=1.5, alpha=1e-2),
    "robust/svr-housing": job("LinearSVR", given(HOUSING, standardized)),
    "robust/svr-news": job("LinearSVR", news, epsilon=0.5),
    "robust/quantile": job(
        "QuantileRegressor", given(HOUSING, standardized, every(2)), quantile=0.9, alpha=1e-3
    ),
    "robust/huber": job("HuberRegressor", given(HOUSING, polynomial(2))),
}

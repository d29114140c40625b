"""Measure what the race does not: tiny and first fits, extra memory, and a second thread."""

import subprocess
import sys
import timeit
import tracemalloc
import warnings

import numpy as np
from data import generate
from sklearn import linear_model, svm
from sklearn.datasets import load_iris
from threadpoolctl import threadpool_limits

import sklearn_cd as cd

FIRST_FIT = """
import timeit, numpy as np, sklearn_cd as cd
X = np.random.default_rng(0).standard_normal(({n}, {p}))
print(*timeit.repeat(lambda: cd.{name}().fit(X, X[:, 0] + X[:, 1] > X[:, 2]), number=1, repeat=2))
"""


def seconds(model, X, y, repeat):
    return min(timeit.repeat(lambda: model.fit(X, y), number=1, repeat=repeat))


def tiny_fits():
    X, y = load_iris(return_X_y=True)
    for name, module, params in [
        ("Ridge", linear_model, {}),
        ("Lasso", linear_model, {"alpha": 0.01}),
        ("LogisticRegression", linear_model, {}),
        ("LinearSVC", svm, {}),
        ("LinearSVC", svm, {"loss": "hinge"}),
    ]:
        ours, theirs = (seconds(getattr(each, name)(**params), X, y, 30) for each in (cd, module))
        print(f"iris, {name} {params}: {ours / theirs:.2f} of scikit-learn's time")


def first_fit(name, n, p):
    code = FIRST_FIT.format(name=name, n=n, p=p)
    first, second = map(float, subprocess.check_output([sys.executable, "-c", code]).split())
    print(f"{n} x {p}, {name}: first fit {1e3 * first:.1f} ms, second {1e3 * second:.1f} ms")


def extra_memory(label, model, X, y):
    size = X.nbytes if isinstance(X, np.ndarray) else X.data.nbytes + X.indices.nbytes
    tracemalloc.start()
    model.fit(X, y)
    print(f"{label}, {model}: peak memory {tracemalloc.get_traced_memory()[1] / size:.2f} of X")
    tracemalloc.stop()


def second_thread(label, model, X, y, repeat=3):
    times = []
    for n_threads in (1, 2):
        with threadpool_limits(n_threads):
            times.append(seconds(model, X, y, repeat))
    print(f"{label}, {model}: {times[0] / times[1]:.2f} times as fast on two threads")


def main():
    warnings.simplefilter("ignore")
    tiny_fits()
    for name in "Ridge", "LogisticRegression":
        first_fit(name, 150, 4)
        first_fit(name, 20_000, 100)
    rng = np.random.default_rng(0)
    X = rng.standard_normal((60_000, 300))
    y = X[:, :30].sum(axis=1) + 3 * rng.standard_normal(len(X)) > 0
    for model in cd.Ridge(), cd.Lasso(0.002), cd.LogisticRegression(), cd.LinearSVC():
        extra_memory("dense, C order", model, X, y)
        extra_memory("dense, Fortran float32", model, np.asfortranarray(X, np.float32), y)
        second_thread("dense", model, X, y)
    for n in 150, 2000, 10_000:
        second_thread(f"{n} x 30", cd.LogisticRegression(), X[:n, :30].copy(), y[:n], repeat=30)
    text, topics = generate("news20_tfidf")
    for model in cd.Lasso(1e-4), cd.LogisticRegression():
        extra_memory("sparse", model, text, topics < 10)
    second_thread("sparse, 20 classes", cd.LogisticRegression(), text, topics)
    second_thread(
        "dense, 10 classes", cd.LogisticRegression(), X[:30_000], X[:30_000, :10].argmax(1)
    )


if __name__ == "__main__":
    main()

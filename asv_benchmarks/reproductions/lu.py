"""Lu, Freund and Mirrokni, "Accelerating Greedy Coordinate Descent Methods": the experiments.

Cells are thousands of updates, or with --time milliseconds.
"""

import numpy as np
from races import cell, finish, history, load, main, method, row
from scipy import special
from sklearn.datasets import make_classification

from sklearn_cd import LogisticRegression, Ridge
from sklearn_cd._problems.losses import LogisticLoss

SOLVERS = {
    "ARCD": "accelerated-random",
    "ASCD": "accelerated-semi-greedy",
    "AGCD": "accelerated-greedy",
}
CONDITIONS = [1e2, 1e3, 1e4, np.inf]
SQUARES = Ridge(alpha=0.0, fit_intercept=False, tol=1e-13)
# A trace of L2, because a1a and w1a have no finite optimum without it.
LOGISTIC = LogisticRegression(C=1e4, fit_intercept=False, tol=1e-12)
#: Each set, and the epochs that the greedy solvers get on it.
SETS = {"w1a": 40, "a1a": 100, "heart_scale": 100, "madelon": 12}


def least_squares(condition):
    """Return X, y, the shortest solution, its objective, and mu in the L-norm."""
    rng = np.random.default_rng(0)
    U, values, Vt = np.linalg.svd(rng.standard_normal((200, 100)), full_matrices=False)
    X = U * np.interp(values, values[[-1, 0]], [condition**-0.5, 1]) @ Vt
    y = X @ rng.standard_normal(100) + 0.1 * rng.standard_normal(200)
    best = np.linalg.lstsq(X, y, rcond=1e-10)[0]
    spectrum = np.linalg.svd(X / np.linalg.norm(X, axis=0), compute_uv=False) ** 2
    return X, y, best, np.sum((X @ best - y) ** 2), spectrum[spectrum > 1e-12].min()


def run(estimator, X, y, name, mu=0.0, restart=False, **parameters):
    options = {"strong_convexity": mu, "restart": restart}
    return history(estimator, X, y, solver=SOLVERS[name], solver_options=options, **parameters)


def bounds(folder):
    """Print the largest ratio of the mean error to the bounds of Theorems 2.1 and 3.1."""
    row("condition", "ARCD 2.1", "ASCD 2.1", "ARCD 3.1", "ASCD 3.1")
    for condition in CONDITIONS:
        X, y, best, optimum, mu = least_squares(condition)
        radius, a = 2 * np.sum(X**2, axis=0) @ best**2, mu**0.5 / (100 + mu**0.5)
        energy = y @ y - optimum + (1e4 * a**2 + mu * a) / 2 * radius
        ratios = []
        for known, name in [(0, "ARCD"), (0, "ASCD"), (mu, "ARCD"), (mu, "ASCD")]:
            runs = [run(SQUARES, X, y, name, known, max_iter=60, random_state=s) for s in range(10)]
            k = min((record["n_updates"] for record in runs), key=len)
            mean = np.mean([record["objective"][: len(k)] for record in runs], axis=0) - optimum
            bound = (1 - a) ** k * energy if known else 2e4 * radius / (k + 1) ** 2
            ratios.append(f"{np.max(mean / bound):.2f}")
        row(f"{condition:g}", *ratios)


def squares(folder):
    """Race to 1e-9 of the first error."""
    row("condition", "method", *SOLVERS)
    for condition in CONDITIONS:
        X, y, _, optimum, mu = least_squares(condition)
        line = optimum + 1e-9 * (y @ y - optimum)
        methods = {"Algorithm 1": (0, False), "Algorithm 2": (mu, False), "restart": (0, True)}
        for name_of_method, options in methods.items():
            records = [
                [
                    run(SQUARES, X, y, name, *options, max_iter=4000, random_state=s)
                    for s in range(3)
                ]
                for name in SOLVERS
            ]
            cells = [cell([finish(record, line) for record in seeds]) for seeds in records]
            row(f"{condition:g}", name_of_method, *cells)


def logistic_sets(folder):
    if folder is None:
        yield "generated", *make_classification(500, 50, n_informative=20, random_state=0), 100
    else:
        yield from ((name, *load(folder, name), epochs) for name, epochs in SETS.items())


def logistic(folder):
    """Race to the objective that all three reach, where ARCD has ten times the epochs."""
    row("data", "guessed mu", *SOLVERS)
    for data, X, y, epochs in logistic_sets(folder):
        optimum = LOGISTIC.fit(X, y).objective_
        for mu in [1e-3, 1e-5, 1e-7, 0]:
            records = [
                run(LOGISTIC, X, y, name, mu, max_iter=share * epochs, random_state=0)
                for name, share in zip(SOLVERS, [10, 1, 1], strict=True)
            ]
            line = max(optimum * (1 + 1e-9), *(record["objective"].min() for record in records))
            row(data, f"{mu:g}", *(cell([finish(record, line)]) for record in records))


def figure_4(folder):
    """Race the greedy methods with and without momentum on madelon, to the worst of their ends."""
    _, X, y, epochs = list(logistic_sets(folder))[-1]
    plain = {"solver": "greedy", "solver_options": {"line_search": False}}
    records = [history(LOGISTIC, X, y, max_iter=epochs, **plain)] + [
        run(LOGISTIC, X, y, name, 1e-6, max_iter=epochs, random_state=0)
        for name in ("ASCD", "AGCD")
    ]
    optimum, ends = LOGISTIC.fit(X, y).objective_, [each["objective"].min() for each in records]
    row("", "GCD", "ASCD", "AGCD")
    row("to the worst end", *(cell([finish(record, max(ends))]) for record in records))
    row("relative error at the end", *(f"{end / optimum - 1:.2g}" for end in ends))


def gamma(folder):
    """Print the largest ratio in Technical Condition 4.1, from step 5000 to step 10000."""
    row("data", "gamma")
    for data, X, y, _ in logistic_sets(folder):
        best, signs, l2 = LOGISTIC.fit(X, y).coef_[0], np.where(y > 0, 1.0, -1.0), 1 / LOGISTIC.C
        loss = LogisticLoss(signs, np.ones(len(y)))
        agcd = method(SOLVERS["AGCD"], X, loss, l2, options={"restart": False}).scheme
        n, theta, sums, ratios = len(best), 1.0, np.zeros(2), []
        x, z = agcd.iterates.points()
        for step in range(10_000):
            mixed = x + theta * (z - x)
            gradient = l2 * mixed - X.T @ (signs * special.expit(-signs * (X @ mixed)))
            agcd.run(step + 1)
            errors, (x, z) = z - best, agcd.iterates.points()
            j = np.abs(x - mixed).argmax()
            sums += np.array([gradient @ errors, n * gradient[j] * errors[j]]) / theta
            ratios.append(sums[0] / sums[1])
            theta *= (np.sqrt(theta**2 + 4) - theta) / 2
        row(data, f"{max(ratios[5000:]):.3f}")


if __name__ == "__main__":
    main(__doc__, {part.__name__: part for part in [bounds, squares, logistic, figure_4, gamma]})

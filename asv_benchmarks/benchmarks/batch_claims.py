"""The theorems and experiments behind the batch and sample-wise solvers, in numbers.

Run this file to print them. Give a folder that holds ``mushrooms.npz`` as the argument to race
the solvers on that set instead of on generated data.
"""

import sys
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy import linalg, sparse
from sklearn.preprocessing import normalize

from sklearn_cd._matrix.build import Centring, build_design
from sklearn_cd._problems.formulations.choice import formulate
from sklearn_cd._problems.formulations.curvature import majorant_of
from sklearn_cd._problems.formulations.dual import DualFormulation
from sklearn_cd._problems.formulations.features import PrimalFormulation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.losses import HingeLoss, SquaredLoss
from sklearn_cd._problems.penalties.elastic_net import ElasticNetPenalty
from sklearn_cd._solvers.base import Settings
from sklearn_cd._solvers.coordinate.plain import Plain
from sklearn_cd._solvers.coordinate.rules import Sampled
from sklearn_cd._solvers.driver import solve
from sklearn_cd._solvers.minibatch import BlockNewton, ExpectedNewton, Parallel
from sklearn_cd._solvers.samplewise import Spdc, Svrg

SEEDS = range(20)
QU_MATRIX = np.array([[1, 0.99, 0.9999], [0.99, 1, 0.99], [0.9999, 0.99, 1]])
QU_METHODS = {
    1: lambda x, majorant, seed: BlockNewton(x, majorant, 2, True, seed),
    2: lambda x, majorant, seed: ExpectedNewton(x, majorant, 2, True, seed),
    3: lambda x, majorant, seed: Parallel(x, majorant, 2, seed),
}
PRIMAL_SOLVERS = {"primal CD": "random", "primal ista": "ista", "primal fista": "fista"}
#: The lecture's methods, with a check after every epoch or tenth of the work.
RACE_OPTIONS = {"primal": True, "line_search": False, "restart": False, "frequent_checks": True}
RACERS, RACE_RATIOS = ["sdca", "spdc", *PRIMAL_SOLVERS], [1, 100, 10_000]
RACE_TOL, RACE_EPOCHS, RACE_L1 = 1e-6, 2000, 0.1


def problem_of(X, y, l1=0.0, l2=0.0, hinge=False):
    """Return the sum of the squared or the smoothed hinge losses, plus an elastic net."""
    weights, ones = np.ones(len(y)), np.ones(X.shape[1])
    design, squares = build_design(X, weights, 0.0, Centring.NONE)
    loss = HingeLoss(y, weights, 1.0, 1.0) if hinge else SquaredLoss(y, weights)
    return LinearProblem(design, loss, ElasticNetPenalty(l1 * ones, l2 * ones), squares)


def generated(n_samples=200, n_features=20):
    rng = np.random.default_rng(0)
    X = normalize(rng.normal(size=(n_samples, n_features)) / np.arange(1, n_features + 1) ** 0.5)
    return X, np.sign(X @ rng.normal(size=n_features) + 0.3 * rng.normal(size=n_samples))


def optimum(problem):
    return problem.expand(solve(problem, "newton", Settings(tol=1e-14)).certificate.solution)


def excess(problem, coef, best):
    return problem.objective(problem.expand(coef)) - problem.objective(best)


def track_qu_rate(method):
    """Return the least eigenvalue of M times the solver's mean map from a gradient to its step."""
    root, steps = linalg.cholesky(QU_MATRIX), {}
    for seed in SEEDS:
        columns = []
        for start in np.linalg.inv(QU_MATRIX):
            form = formulate(problem_of(root, -root @ start), None)
            scheme = QU_METHODS[method](form.coordinates, majorant_of(form), seed)
            scheme.run(1)
            columns.append(-form.coef())
        steps[frozenset(np.asarray(scheme.batch.members))] = np.hstack(columns)
    mean_map = np.mean([steps[frozenset(pair)] for pair in combinations(range(3), 2)], axis=0)
    return np.linalg.eigvals(mean_map @ QU_MATRIX).real.min()


track_qu_rate.params = (list(QU_METHODS),)


def track_distance_of_sdna_from_the_hessian_sketch():
    X, y = generated()
    form = DualFormulation(problem_of(X, y, l2=1.0), np.zeros((20, 1)))
    scheme = BlockNewton(form.coordinates, majorant_of(form), 16, True)
    coef, distance = np.zeros(20), 0.0
    for _ in range(100):
        dual = form.dual()[:, 0]
        scheme.run(scheme.n_updates + 1)
        batch = np.asarray(scheme.batch.members)
        sketch = X[batch]
        pull = sketch.T @ (y + dual)[batch] + coef
        coef = np.linalg.solve(sketch.T @ sketch + np.eye(20), pull)
        distance = max(distance, np.abs(form.coef()[:, 0] - coef).max())
    return distance


def track_svrg_share_of_its_bound():
    """Return the worst mean error over the bound 2^-s, in epochs s of 16 kappa steps."""
    X, y = generated()
    problem, start = problem_of(X, y), np.zeros((20, 1))
    best, convexity = optimum(problem), np.linalg.eigvalsh(X.T @ X / len(y)).min()
    length, errors = int(np.ceil(16 / convexity)), np.zeros(8)

    def error(coef):
        return excess(problem, coef, best) / len(y) + convexity * np.sum((coef - best.coef) ** 2)

    for seed in SEEDS:
        scheme = Svrg(problem, start, seed, interval=length, power=0.0)
        for epoch in range(8):
            scheme.run((epoch + 1) * length)
            errors[epoch] += error(scheme.iterate.current()) / len(SEEDS)
    return np.max(errors / (error(start) * 0.5 ** np.arange(1, 9)))


def track_rcd_share_of_its_bound(theorem):
    """Return the worst mean error of RCD(0), RCD(1/2) and RCD(1) over a bound, in 20 epochs."""
    X, y = generated()
    problem, steps, shares = problem_of(X, y), np.arange(1, 401), []
    best, L = optimum(problem), problem.squares
    first = excess(problem, np.zeros((20, 1)), best)
    for power in (0.0, 0.5, 1.0):
        errors = np.zeros(len(steps))
        for seed in SEEDS:
            form = formulate(problem, None)
            scheme = Plain(Sampled(form.coordinates, seed, power))
            for step in steps:
                scheme.run(step)
                errors[step - 1] += excess(problem, form.coef(), best) / len(SEEDS)
        scaled = X / L ** ((1 - power) / 2)
        kappa = np.sum(L**power) / np.linalg.eigvalsh(scaled.T @ scaled)[0]
        # On a quadratic, the squared radius of the first level set is 2 * first / mu.
        bound = 4 * kappa * first / steps if theorem == 4 else (1 - 1 / kappa) ** steps * first
        shares.append(np.max(errors / bound))
    return max(shares)


track_rcd_share_of_its_bound.params = ([4, 6],)


def track_spdc_share_of_its_bound():
    """Return the worst mean distance over the bound theta^t, in 100 epochs."""
    (X, y), l2 = generated(), 0.01
    problem, n = problem_of(X, y, RACE_L1, l2, hinge=True), len(y)
    best, times, distances = optimum(problem), n * np.arange(1, 101), np.zeros(100)
    start = np.zeros((20, 1)), np.zeros((n, 1))

    def distance(coef, dual):
        primal = (np.sqrt(l2) + l2 / n) * np.sum((coef - best.coef) ** 2)
        return primal + (0.5 / np.sqrt(l2) + 1) * np.sum((dual - best.derivative) ** 2)

    for seed in SEEDS:
        scheme = Spdc(problem, *start, seed)
        for k, time in enumerate(times):
            scheme.run(time)
            distances[k] += distance(scheme.iterate.current(), scheme.dual()) / len(SEEDS)
    return np.max(distances / (scheme.momentum**times * distance(*start)))


def track_proximal_cd_share_of_its_bound(factor):
    """Return the worst mean error over its bound, with `factor` on the distance from the start."""
    problem, p = problem_of(*generated(), RACE_L1, 0.01, hinge=True), 20
    best, start, errors = optimum(problem), np.zeros((p, 1)), np.zeros(20 * p)
    for seed in SEEDS:
        form = PrimalFormulation(problem, start, fixed_steps=True)
        scheme = Plain(Sampled(form.coordinates, seed))
        for step in range(len(errors)):
            scheme.run(step + 1)
            errors[step] += excess(problem, np.array(form.coordinates.x)[:, None], best)
    errors /= len(SEEDS)
    distance = 0.5 * problem.squares @ best.coef[:, 0] ** 2
    bound = (p - 1) * excess(problem, start, best) + factor * distance
    return np.max((p - 1) * errors + np.cumsum(errors)) / bound


track_proximal_cd_share_of_its_bound.params = ([1, 20],)


def race(solver, X, y, ratio):
    """Return the epochs to the optimum's objective, where kappa / n is `ratio`."""
    problem = problem_of(X, y, RACE_L1, 1 / ratio, hinge=True)
    goal = (1 + RACE_TOL) * problem.objective(optimum(problem))
    check = solve(
        problem,
        PRIMAL_SOLVERS.get(solver, solver),
        Settings(tol=0.0, max_iter=RACE_EPOCHS, options=RACE_OPTIONS),
        observer=lambda seen: seen.certificate.objective <= goal,
    ).check
    return check.n_iter if check.certificate.objective <= goal else np.inf


def track_epochs_on_the_smoothed_hinge(solver, ratio):
    return race(solver, *generated(2000, 100), ratio)


track_epochs_on_the_smoothed_hinge.params = (RACERS, RACE_RATIOS)


def mushrooms(folder):
    file = np.load(Path(folder) / "mushrooms.npz")
    X = sparse.csr_array((file["data"], file["indices"], file["indptr"]), tuple(file["shape"]))
    return normalize(X), 2 * file["y"] - 3


def report(X, y):
    print("Rates of Methods 1 to 3:", *(f"{track_qu_rate(method):.4g}" for method in QU_METHODS))
    print(f"SDNA from the Hessian sketch: {track_distance_of_sdna_from_the_hessian_sketch():.1g}")
    print(f"Share of the bound, SVRG: {track_svrg_share_of_its_bound():.2g}")
    for theorem in (4, 6):
        share = track_rcd_share_of_its_bound(theorem)
        print(f"Share of the bound, RCD, Theorem {theorem}: {share:.2g}")
    print(f"Share of the bound, SPDC: {track_spdc_share_of_its_bound():.2g}")
    for factor in (1, 20):
        share = track_proximal_cd_share_of_its_bound(factor)
        print(f"Share of the bound, proximal CD, distance times {factor}: {share:.2g}")
    print("Epochs at kappa / n =", *RACE_RATIOS)
    for solver in RACERS:
        results = (race(solver, X, y, ratio) for ratio in RACE_RATIOS)
        print(f"{solver:13}", *(f"{epochs:7.0f}" for epochs in results))


if __name__ == "__main__":
    report(*(mushrooms(sys.argv[1]) if len(sys.argv) > 1 else generated(2000, 100)))

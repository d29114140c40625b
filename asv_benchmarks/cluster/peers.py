"""Logistic regression beside dask-ml, whose solvers are dask-glm's, at equal objective.

Needs the extra `benchmark`. dask-ml penalises the intercept and, by default, standardises X, so all
fits here do without both. A peer runs with its own stopping test off, and is timed to the first
iterate within ACCURACY of the optimum. Our time is that of a whole default fit, which goes closer.
"""

import argparse
import warnings
from contextlib import suppress
from time import perf_counter

import dask
import dask.array as da
import numpy as np
from common import local_client, make_data
from dask_glm.regularizers import L1, L2
from dask_ml.linear_model import LogisticRegression as PeerLogisticRegression

from sklearn_cd import LogisticRegression

ACCURACY = 1e-6
C = 0.01
#: Its L-BFGS raises an error under an L1 penalty, and its Newton solver takes no penalty.
SOLVERS = {"l2": ("lbfgs", "proximal_grad", "admm"), "l1": ("proximal_grad", "admm")}


def traced(penalty, trace, seconds):
    """Return a regulariser that notes each iterate that passes it, and ends the fit in time."""
    started = perf_counter()

    def note(coef):
        trace.append((perf_counter() - started, coef))
        if trace[-1][0] > seconds:
            raise TimeoutError
        return coef

    class Traced({"l1": L1, "l2": L2}[penalty]):
        def f(self, beta):
            return super().f(note(beta))

        def proximal_operator(self, beta, t):
            return note(super().proximal_operator(beta, t))

    return Traced()


def objectives(X, y, coefs, penalty):
    """Return the objective of each column of `coefs`."""
    losses = da.logaddexp(0, (1 - 2 * y[:, None]) * (X @ coefs)).sum(axis=0).compute()
    return losses + (np.abs(coefs) if penalty == "l1" else coefs**2 / 2).sum(axis=0) / C


def run_peer(X, y, penalty, solver, seconds):
    """Return the times of a peer's iterates, and their objectives."""
    trace, options = [], {"normalize": False, "abstol": 0, "reltol": 0}
    peer = PeerLogisticRegression(
        penalty=traced(penalty, trace, seconds),
        C=C,
        solver=solver,
        fit_intercept=False,
        tol=0,
        max_iter=10_000,
        solver_kwargs=options,
    )
    with suppress(TimeoutError), warnings.catch_warnings(action="ignore"):
        peer.fit(X, y)
    times, coefs = zip(*trace, strict=True)
    return np.array(times), objectives(X, y, np.column_stack(dask.compute(*coefs)), penalty)


def compare(X, y, penalty, patience):
    ours = LogisticRegression(C=C, l1_ratio=float(penalty == "l1"), fit_intercept=False)
    durations = []
    for _ in range(5):
        started = perf_counter()
        ours.fit(X, y)
        durations.append(perf_counter() - started)
    ours_took, best = np.median(durations), objectives(X, y, ours.coef_.T, penalty)[0]
    print(
        f"  {penalty} sklearn_cd     {ours_took:6.2f} s, {ours.history_['n_rounds'][-1]} rounds, "
        f"certified to {ours.dual_gap_ / ours.objective_:.0e}"
    )
    for solver in SOLVERS[penalty]:
        times, values = run_peer(X, y, penalty, solver, patience * ours_took)
        errors = values / best - 1
        if errors.min() <= ACCURACY:
            took = times[np.argmax(errors <= ACCURACY)]
            print(f"  {penalty} {solver:14} {took:6.2f} s, {took / ours_took:.1f}x")
        else:
            print(
                f"  {penalty} {solver:14} still {errors.min():.0e} off after {times[-1]:.2f} s, "
                f"{times[-1] / ours_took:.1f}x"
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=500_000)
    parser.add_argument("--features", type=int, default=50)
    parser.add_argument("--chunks", type=int, default=8)
    parser.add_argument("--correlations", type=float, nargs="+", default=[0.0, 0.9])
    parser.add_argument("--patience", type=float, default=9, help="a peer's time, over ours")
    args = parser.parse_args()
    with local_client() as client:
        client.run(exec, "import dask_glm.algorithms")
        for correlation in args.correlations:
            print(f"{args.rows} x {args.features}, correlation {correlation}")
            X, y = make_data(args.rows, args.features, correlation, args.chunks)
            for penalty in ("l2", "l1"):
                compare(X, y, penalty, args.patience)


if __name__ == "__main__":
    main()

"""The plain hinge: the method of multipliers beside CoCoA+, in rounds and in seconds.

Ma, Smith, Jaggi, Jordan, Richtarik and Takac, "Adding vs. Averaging in Distributed Primal-Dual
Optimization". Each chunk runs one epoch of the package's dual coordinate descent in a round, and
the updates are added, with the safe factor sigma' = the number of chunks.
"""

import argparse
from functools import partial
from operator import add, itemgetter
from time import perf_counter

import numpy as np
from common import local_client, make_data

from sklearn_cd import LinearSVC
from sklearn_cd._distributed.rows.blocks import row_blocks
from sklearn_cd._matrix.dense import DenseDesign
from sklearn_cd._problems.losses import HingeLoss
from sklearn_cd._problems.oracles.dual import DualOracle
from sklearn_cd._problems.penalties.elastic_net import ElasticNetPenalty
from sklearn_cd._solvers.quadratic.sweeps import ShrinkingSweeps


def local_epoch(coef, stiffness, seed, X, y, state=None):
    """Return the new duals u, and X.T @ u followed by the loss at `coef` and the sum of |u|."""
    n_rows, size = X.shape
    design, loss = (
        DenseDesign(X, np.zeros(size), 0.0),
        HingeLoss(2.0 * y - 1, np.ones(n_rows), 0, 1),
    )
    dual = np.zeros((n_rows, 1)) if state is None else state[0]
    centre = coef if state is None else coef + state[1][:size, None] / stiffness
    no_penalty = ElasticNetPenalty(np.zeros(size), np.zeros(size))
    problem = DualOracle(design.rows, loss, no_penalty, np.full(size, stiffness), centre, dual)
    ShrinkingSweeps(problem, seed, 1.0).run(1, 0)
    dual = np.array(problem.x)[:, None]
    value = loss.expand(design.matvec(coef))[0]
    return dual, np.append(design.rmatvec(dual), [value, np.abs(dual).sum()])


def cocoa(X, y, C, tol, seconds):
    """Return the rounds, the seconds and the relative gap at the end."""
    started, blocks, labels = perf_counter(), row_blocks(X, "X"), row_blocks(y, "y")
    coef, states = np.zeros((X.shape[1], 1)), []
    upper, lower, n_rounds = np.inf, 0.0, 0
    while lower < (1 - tol) * upper and perf_counter() - started < seconds:
        n_rounds += 1
        epoch = partial(local_epoch, coef, 1 / (C * X.npartitions), n_rounds)
        states = [blocks.map(epoch, labels, *states).persist("epoch")]
        *image, value, total = states[0].map(itemgetter(1)).reduce("sums", add)
        upper = min(upper, value + np.square(coef).sum() / (2 * C))
        coef = -C * np.array(image)[:, None]
        lower = max(lower, total - np.square(coef).sum() / (2 * C))
    return n_rounds, perf_counter() - started, 1 - lower / upper


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=200_000)
    parser.add_argument("--features", type=int, default=50)
    parser.add_argument("--patience", type=float, default=2, help="CoCoA+'s time, over ours")
    parser.add_argument("--Cs", type=float, nargs="+", default=[1e-4, 1e-2, 1.0])
    args = parser.parse_args()
    with local_client():
        X, y = make_data(args.rows, args.features, 0.5, n_chunks=8)
        for C in args.Cs:
            started = perf_counter()
            model = LinearSVC(loss="hinge", C=C, fit_intercept=False).fit(X, y)
            seconds, history = perf_counter() - started, model.history_
            gaps = history["gap"] / history["objective"]
            rows = {
                "multipliers, at tol": np.argmax(gaps <= model.tol),
                "multipliers, at the end": -1,
            }
            results = {
                name: (history["n_rounds"][row], history["time"][row], gaps[row])
                for name, row in rows.items()
            }
            results["CoCoA+"] = cocoa(X, y, C, model.tol, args.patience * seconds)
            for name, (n_rounds, took, gap) in results.items():
                print(f"C={C:<6g} {name:23} {n_rounds:4} rounds {took:6.2f} s, gap {gap:.0e}")


if __name__ == "__main__":
    main()

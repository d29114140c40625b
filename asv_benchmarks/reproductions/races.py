"""What the reproductions of Lu's and Fang's experiments share: data, finish lines and tables."""

import argparse
import warnings
from pathlib import Path

import numpy as np
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from sklearn_cd._matrix.build import Centring, build_design
from sklearn_cd._problems.formulations.choice import formulate
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.penalties.elastic_net import ElasticNetPenalty
from sklearn_cd._solvers.base import Settings
from sklearn_cd._solvers.coordinate.assembly import assemble

#: The column of `history_` that a cell reports, and the factor that gives its unit.
MEASURE = {"column": "n_updates", "factor": 1e-3}


def main(description, parts):
    """Run the parts named on the command line, each given the folder of data sets or None."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default, all")
    parser.add_argument("--data", type=Path, help="a folder of the papers' sets, as .npz files")
    parser.add_argument("--time", action="store_true", help="give milliseconds, not updates")
    arguments = parser.parse_args()
    if arguments.time:
        MEASURE.update(column="time", factor=1e3)
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown parts: {', '.join(sorted(unknown))}")
    warnings.simplefilter("ignore", ConvergenceWarning)
    for name in arguments.parts or parts:
        print(f"\n{name}", flush=True)
        parts[name](arguments.data)


def load(folder, name):
    """Read `y` with a dense `X`, or with the `data`, `indices`, `indptr` and `shape` of a CSR."""
    with np.load(folder / f"{name}.npz") as file:
        if "X" in file:
            return file["X"], file["y"]
        parts = file["data"], file["indices"], file["indptr"]
        return sparse.csr_matrix(parts, shape=tuple(file["shape"])), file["y"]


def history(estimator, X, y, solver_options=None, **parameters):
    """Counts need every check that there can be, and times need those of a default fit."""
    options = {"frequent_checks": MEASURE["column"] == "n_updates", **(solver_options or {})}
    return clone(estimator).set_params(solver_options=options, **parameters).fit(X, y).history_


def method(name, X, loss, l2=0.0, start=None, labels=None, **settings):
    """Return what `solver=name` runs, for a claim about single steps."""
    design, squares = build_design(X, loss.weights, 0.0, Centring.NONE)
    ones = np.ones(X.shape[1])
    problem = LinearProblem(design, loss, ElasticNetPenalty(0 * ones, l2 * ones), squares)
    return assemble(name, formulate(problem, start), Settings(**settings), labels)


def finish(record, objective):
    """Return the measure at the first check that reached an objective, or infinity."""
    reached = np.flatnonzero(record["objective"] <= objective)
    return MEASURE["factor"] * record[MEASURE["column"]][reached[0]] if len(reached) else np.inf


def cell(finishes):
    median = np.median(finishes)
    return f"{float(f'{median:.3g}'):g}" if np.isfinite(median) else "cap"


def row(*cells):
    print(*cells, sep=", ", flush=True)

"""What the reproductions of Lu's and Fang's experiments share: data, finish lines and tables."""

import argparse
import warnings
from pathlib import Path

import numpy as np
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning


def main(description, parts):
    """Run the parts named on the command line, each given the folder of data sets or None."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default, all")
    parser.add_argument("--data", type=Path, help="a folder of the papers' sets, as .npz files")
    arguments = parser.parse_args()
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


def history(estimator, X, y, **parameters):
    return clone(estimator).set_params(**parameters).fit(X, y).history_


def finish(record, objective):
    """Return the updates and seconds at the first check that reached an objective, or infinity."""
    reached = np.flatnonzero(record["objective"] <= objective)
    if not len(reached):
        return np.inf, np.inf
    return record["n_updates"][reached[0]], record["time"][reached[0]]


def cell(finishes):
    """Format the median of several finishes as thousands of updates / milliseconds."""
    updates, seconds = np.median(finishes, axis=0)
    if not np.isfinite(updates):
        return "cap"
    return " / ".join(f"{float(f'{value:.3g}'):g}" for value in (updates / 1e3, seconds * 1e3))


def row(*cells):
    print(*cells, sep=", ", flush=True)

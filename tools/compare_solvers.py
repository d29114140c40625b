"""Time each solver, alone and inside `auto`, and print the tables of doc/solvers.rst."""

import argparse
import math
import sys
import warnings
from functools import partial
from pathlib import Path
from time import process_time

from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

import sklearn_cd as cd
from sklearn_cd._solvers.coordinate.assembly import METHODS

sys.path.insert(0, str(Path(__file__).parents[1] / "asv_benchmarks" / "race"))
from data import generate, read
from tasks import l1_logistic, lasso, signed

#: The names that `auto` chooses among, which are not one paper's algorithm.
TUNED = ("auto", "newton", "working-set", "dual-newton")
#: A time is the least of this many fits, or of as many as fit in this share of the limit.
MOST_FITS, REPEAT_SHARE = 5, 0.3
#: The limit is on the wall clock. A fit that had less than this share of it is given longer.
FAIR_SHARE, MOST_TRIES = 0.5, 3


def make_problems(load):
    """Return a model and its data for each column. The penalties are those of the race."""
    a9a, w8a, leukemia, news = (
        signed(*load(name)) for name in ("a9a", "w8a", "leukemia", "news20_tfidf")
    )
    return {
        "a9a logistic": (cd.LogisticRegression(), *a9a),
        "w8a L1 logistic": (cd.L1LogisticRegression(C=l1_logistic(*w8a, 1e-3).strength), *w8a),
        "leukemia lasso": (cd.Lasso(lasso(*leukemia, 1e-2).strength), *leukemia),
        "news20 lasso": (cd.Lasso(lasso(*news, 1e-2).strength), *news),
        "news20 SVM": (cd.LinearSVC(), *news),
    }


def fit_once(model, X, y, limit):
    """Return the CPU time of a fit, and whether `limit` ended it."""
    model.set_params(solver_options={"time_limit": limit})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        start = process_time()
        model.fit(X, y)
        seconds = process_time() - start
    return seconds, any("time_limit" in str(warning.message) for warning in caught)


def measure(model, X, y, limit, **choice):
    """Return the CPU time, and whether the fit "converged", was "late" or "gave up"."""
    model = clone(model).set_params(random_state=0, max_iter=None, **choice)
    for attempt in range(MOST_TRIES):
        seconds, is_late = fit_once(model, X, y, limit * 2**attempt)
        if not is_late or seconds >= FAIR_SHARE * limit:
            break
    if not model.converged_:
        return seconds, "late" if is_late else "gave up"
    times = [seconds]
    while len(times) < MOST_FITS and sum(times) < REPEAT_SHARE * limit:
        times.append(fit_once(model, X, y, None)[0])
    return min(times), "converged"


def cell(seconds, outcome, unit):
    """Round a ratio to two figures, and a lower bound down to one."""
    ratio = seconds / unit
    step = 10 ** math.floor(math.log10(ratio))
    if outcome == "converged":
        return f"{ratio:.1f}" if ratio < 9.95 else f"{float(f'{ratio:.2g}'):.0f}"
    return f"over {ratio // step * step:g}" if outcome == "late" else "—"


def print_table(parameter, names, problems, units, limit):
    print(f"\n``{parameter}``", *problems, sep=", ")
    for name in names:
        cells = (
            cell(*measure(*problem, limit, **{parameter: name}), unit)
            for problem, unit in zip(problems.values(), units, strict=True)
        )
        print(f"``{name}``", *cells, sep=", ", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="time these solvers alone")
    parser.add_argument("--data", type=Path, help="a folder of .npz files; else data is generated")
    parser.add_argument("--limit", type=float, default=1.0, help="seconds allowed for each fit")
    options = parser.parse_args()
    papers = [name for name in cd.available_solvers(cd.Lasso()) if name not in TUNED]
    if unknown := set(options.only) - set(papers):
        parser.error(f"no solver named {', '.join(sorted(unknown))}; choose from {papers}")
    names = options.only or papers
    problems = make_problems(partial(read, options.data) if options.data else generate)

    # Every figure is divided by these, so they get a second turn.
    turns = [[measure(*problem, options.limit)[0] for problem in problems.values()] for _ in "12"]
    units = [min(times) for times in zip(*turns, strict=True)]
    print("``auto`` (ms)", *(f"{1000 * unit:.0f}" for unit in units), sep=", ")
    print_table("solver", names, problems, units, options.limit)
    inner = [name for name in names if name in METHODS]
    print_table("inner_solver", inner, problems, units, options.limit)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

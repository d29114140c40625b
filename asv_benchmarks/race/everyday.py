"""Time sklearn_cd beside scikit-learn and its Intel extension, with the same arguments.

See doc/benchmarks.rst. Memory is read from /proc, so this needs Linux.
"""

import argparse
import csv
import multiprocessing
import time
import warnings
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from math import inf, nan
from pathlib import Path
from statistics import geometric_mean

from arguments import parse_selection
from data import generate, read
from joblib import cpu_count
from jobs import JOBS
from objectives import objective
from sklearn import linear_model, semi_supervised, svm
from threadpoolctl import threadpool_limits

import sklearn_cd

#: A fit is repeated, up to this many times, until the fits have taken this many seconds.
MOST_FITS, REPEAT_S = 5, 1.5
SETTLE_S = 0.2
#: A peer whose objective is higher than ours by this share has stopped short.
SHORT = 1e-3
#: Ours may be higher than a peer's by this share.
SLACK = 1e-6
INTELEX_MODULES = {
    **dict.fromkeys(["LinearRegression", "LogisticRegression", "Ridge"], "linear_model"),
    **dict.fromkeys(["ElasticNet", "Lasso", "LogisticRegressionCV"], "preview.linear_model"),
}
COLUMNS = ["Job", "Ours (s)", "scikit-learn (s)", "Ratio", "intelex (s)", "Extra MB"]


@dataclass
class Outcome:
    seconds: float
    extra_mb: float = nan
    objective: float = nan
    note: str = ""


def megabytes(field):
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


def serve(module, job, threads, pipe):
    kind, times = getattr(import_module(module), job.name), []
    # In a forked process this restarts BLAS's threads, which spin for longer than a small fit.
    threadpool_limits(threads or cpu_count())
    time.sleep(SETTLE_S)
    pipe.send("imported")
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = megabytes("VmRSS")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        while len(times) < MOST_FITS and sum(times) < REPEAT_S:
            model = kind(**job.params)
            start = time.perf_counter()
            model.fit(job.X, job.y)
            times.append(time.perf_counter() - start)
    extra = megabytes("VmHWM") - before
    warned = any(each.category.__name__ == "ConvergenceWarning" for each in caught)
    pipe.send(Outcome(min(times), extra, objective(job, model), "warns" * warned))


def measure(module, job, limit, threads=None):
    """Fit in a process of its own, which has its own peak of memory and can be ended."""
    pipe, far_end = multiprocessing.Pipe()
    context = multiprocessing.get_context("fork")
    process = context.Process(target=serve, args=(module, job, threads, far_end))
    process.start()
    far_end.close()
    try:
        pipe.recv()
        return pipe.recv() if pipe.poll(limit) else Outcome(limit, note="stopped")
    except EOFError:
        return Outcome(inf, note="failed")
    finally:
        process.kill()
        process.join()


def measure_sklearn(job, limit):
    """Its threads often cost more than they gain, so it gets the better of all cores and one."""
    module = next(each for each in (linear_model, svm, semi_supervised) if hasattr(each, job.name))
    first = measure(module.__name__, job, limit)
    is_serial = module is svm or job.params.get("solver") in ("liblinear", "saga")
    if is_serial or first.note == "stopped":
        return first
    second = measure(module.__name__, job, first.seconds + 2 * REPEAT_S, threads=1)
    return min(first, second, key=lambda outcome: outcome.seconds)


def measure_intelex(job, limit):
    if job.name in INTELEX_MODULES and find_spec("sklearnex"):
        return measure(f"sklearnex.{INTELEX_MODULES[job.name]}", job, limit)
    return None


def cell(outcome, own):
    """A time, with a star if the fit stopped short of the optimum."""
    if outcome is None or outcome.note == "failed":
        return ""
    if outcome.note == "stopped":
        return f"over {outcome.seconds:g}"
    is_short = outcome.note == "warns" or outcome.objective > (1 + SHORT) * own.objective
    return f"{outcome.seconds:.3g}" + "*" * is_short


def summarise(peer, ratios):
    if ratios:
        worst, slower = min(ratios, key=ratios.get), sum(ratio < 1 for ratio in ratios.values())
        print(
            f"{peer}: geometric mean {geometric_mean(ratios.values()):.2f}x on {len(ratios)} jobs; "
            f"slower on {slower}; worst {ratios[worst]:.2f}x ({worst})"
        )


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=60, help="seconds allowed to each library")
    return parse_selection(parser, JOBS, "job")


def main():
    args = parse_arguments()
    load = partial(read, args.data) if args.data else generate
    rows, over_sklearn, over_intelex, faults = [], {}, {}, []
    line = "{:28}{:>10}{:>18}{:>8}{:>13}{:>10}"
    print(line.format(*COLUMNS))
    for name in args.names:
        job = JOBS[name](load)
        own = measure(sklearn_cd.__name__, job, args.limit)
        peer, intelex = measure_sklearn(job, args.limit), measure_intelex(job, args.limit)
        ratio = over_sklearn[name] = peer.seconds / own.seconds
        if intelex and intelex.note != "failed":
            over_intelex[name] = intelex.seconds / own.seconds
        if own.note or own.objective > (1 + SLACK) * peer.objective:
            faults.append(name)
        times = [cell(outcome, own) for outcome in (own, peer, intelex)]
        rows.append([name, *times[:2], f"{ratio:.3g}", times[2], f"{own.extra_mb:.0f}"])
        print(line.format(*rows[-1]), flush=True)
    if args.save:
        with args.save.open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows([COLUMNS, *rows])
    print("Ours failed, warned or was less accurate on:", ", ".join(faults) or "none")
    summarise("scikit-learn", over_sklearn)
    summarise("scikit-learn-intelex", over_intelex)


if __name__ == "__main__":
    main()

"""Time sklearn_cd beside the fastest peer, to the same objective. See doc/benchmarks.rst."""

import argparse
import csv
import json
import multiprocessing
import os
import time
import warnings
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from arguments import parse_selection
from data import generate, read
from entrants import OURS, PEERS, ours, skglm_fit
from tasks import TASKS

LADDER = [10 ** (-k / 2) for k in range(1, 25)]
FIRST_FIT_S = 10
REFERENCE_S = 90


@dataclass
class Result:
    name: str
    tol: float | None = None
    seconds: float = float("inf")
    note: str = ""


class Lane:
    """One entrant in a process of its own, so that a slow fit can be ended."""

    def __init__(self, fit, task):
        if fit is skglm_fit:  # compile once, here, and let every later lane inherit it
            fit(replace(task, X=task.X[:: len(task.y) // 40], y=task.y[:: len(task.y) // 40]), 1e-2)
        self._pipe, far_end = multiprocessing.Pipe()
        context = multiprocessing.get_context("fork")
        self._process = context.Process(target=self._serve, args=(fit, task, far_end))
        self._process.start()
        far_end.close()

    @staticmethod
    def _serve(fit, task, pipe):
        sink = os.open(os.devnull, os.O_WRONLY)
        os.dup2(sink, 1), os.dup2(sink, 2)
        while True:
            tol = pipe.recv()
            start = time.perf_counter()
            try:
                weights = fit(task, tol)
                pipe.send((time.perf_counter() - start, task.objective(*weights)))
            except Exception as error:
                pipe.send(f"{type(error).__name__}: {error}"[:100])

    def fit(self, tol, limit):
        time.sleep(0.15)  # idle BLAS threads spin for a moment; let them rest
        self._pipe.send(tol)
        if not self._pipe.poll(limit):
            raise RuntimeError(f"over {limit:.1f} s")
        try:
            answer = self._pipe.recv()
        except EOFError:
            raise RuntimeError("crashed") from None
        if isinstance(answer, str):
            raise RuntimeError(answer)
        return answer

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.join()


def solved(task, objective, best):
    return bool(np.max(objective / best - 1) <= task.target)


def climb(name, fit, task, best, limit):
    """Find the loosest tol at which an entrant solves the task, and time it there."""
    with Lane(fit, task) as lane:
        try:
            lane.fit(LADDER[0], limit + FIRST_FIT_S)
            for loose, tol in zip(LADDER[::2], LADDER[1::2], strict=True):
                if solved(task, lane.fit(tol, limit)[1], best):
                    tol = loose if solved(task, lane.fit(loose, limit)[1], best) else tol
                    return Result(name, tol, min(lane.fit(tol, limit)[0] for _ in range(2)))
        except RuntimeError as error:
            return Result(name, note=str(error))
    return Result(name, note="never reaches the target")


def reference(task):
    """The lowest objective that the first two peers able to run reach at a tight tol."""
    found = []
    for fit in PEERS[task.model].values():
        with Lane(fit, task) as lane:
            try:
                found.append(
                    lane.fit(1e-7 if "hinge" in task.model else 1e-9, 20 if found else REFERENCE_S)[
                        1
                    ]
                )
            except RuntimeError as error:
                if found and str(error).startswith("over"):
                    break
        if len(found) == 2:
            break
    return np.min(found, axis=0)


def survey(task):
    best, results = reference(task), []
    for name, fit in PEERS[task.model].items():
        fastest = min([r.seconds for r in results] + [10])
        results.append(climb(name, fit, task, best, 3 * fastest + 1))
        print(f"    {name:26} {results[-1].seconds:9.4f} s  {results[-1].note}", flush=True)
    finished = sorted((r for r in results if r.tol), key=lambda r: r.seconds)
    return {
        "best": best.tolist(),
        "peers": [{"name": r.name, "tol": r.tol, "seconds": round(r.seconds, 4)} for r in finished],
    }


def duel(task, entry, rounds):
    """Time sklearn_cd and the leading peers in turn; return (ours, the fastest peer)."""
    best, leader = np.array(entry["best"]), entry["peers"][0]["seconds"]
    limit = 10 * leader + 5
    own = climb(OURS, ours, task, best, limit)
    if own.tol is None:
        return own, Result(entry["peers"][0]["name"], seconds=leader)
    field = [(replace(own, seconds=float("inf")), ours)] + [
        (Result(peer["name"], peer["tol"]), PEERS[task.model][peer["name"]])
        for peer in entry["peers"][:2]
        if peer["seconds"] < 1.5 * leader
    ]
    for _ in range(2):
        for result, fit in field:
            with Lane(fit, task) as lane:
                for _ in range(rounds):
                    seconds, objective = lane.fit(result.tol, limit + FIRST_FIT_S)
                    if fit is not ours or solved(task, objective, best):
                        result.seconds = min(result.seconds, seconds)
    return field[0][0], min((result for result, _ in field[1:]), key=lambda r: r.seconds)


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", type=Path, help="where the peers' ranking is kept between runs")
    parser.add_argument("--rounds", type=int, default=3, help="timed fits in each of two turns")
    return parse_selection(parser, TASKS, "task")


def save(path, results):
    with path.open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["Task", "Ours (s)", "Fastest peer", "Peer (s)", "Ratio"])
        for name, (own, peer) in results.items():
            times = f"{own.seconds:.4f}", peer.name, f"{peer.seconds:.4f}"
            table.writerow([name, *times, f"{peer.seconds / own.seconds:.2f}"])


def main():
    args = parse_arguments()
    warnings.simplefilter("ignore")
    load = partial(read, args.data) if args.data else generate
    field = json.loads(args.record.read_text()) if args.record and args.record.exists() else {}
    results = {}
    for name in args.names:
        task = TASKS[name](load)
        if name not in field:
            print(f"ranking the peers on {name}", flush=True)
            field[name] = survey(task)
            if args.record:
                args.record.write_text(json.dumps(field, indent=1) + "\n")
        own, peer = results[name] = duel(task, field[name], args.rounds)
        print(
            f"{name:26} {own.seconds:8.4f} s  {peer.name:24} {peer.seconds:8.4f} s"
            f"  {peer.seconds / own.seconds:6.2f}x  {own.note}",
            flush=True,
        )
    ratios = [peer.seconds / own.seconds for own, peer in results.values()]
    print(f"geometric mean {np.prod(ratios) ** (1 / len(ratios)):.2f}x; worst {min(ratios):.2f}x")
    if args.save:
        save(args.save, results)


if __name__ == "__main__":
    main()

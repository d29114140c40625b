"""The limits of the manual, in a process whose address space really is capped."""

import os
import subprocess
import sys

import pytest

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS and /proc"),
    pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="maps terabytes"),
]

#: Leaves 300 MiB, then prints a line for each fit. What they would hold takes 800 MiB or more.
SCRIPT = """
import resource, warnings
import numpy as np
from scipy import sparse
from sklearn_cd import LabelPropagation, LabelSpreading, Lasso, LinearSVC, Ridge

rng = np.random.default_rng(0)
tall, labels = rng.normal(size=(12_000, 3)), np.arange(12_000) % 3 - 1
rows, columns = rng.integers(12_000, size=(2, 60_000))
square = sparse.csr_array((rng.normal(size=60_000), (rows, columns)), (12_000, 12_000))
part = square[:7000, :7000]
Ridge().fit(rng.normal(size=(500, 300)), np.arange(500))  # BLAS takes its buffers

with open("/proc/self/statm") as file:
    cap = int(file.read().split()[0]) * resource.getpagesize() + (300 << 20)
resource.setrlimit(resource.RLIMIT_AS, (cap, resource.getrlimit(resource.RLIMIT_AS)[1]))
warnings.simplefilter("error")
expected = {"curvature": "expected"}
for name, model, X in [
    ("propagation", LabelPropagation(), tall),
    ("spreading", LabelSpreading(), tall),
    ("spectral", Lasso(solver="hybrid", partitioner="spectral", n_partitions=5000), square),
    ("block-newton", Ridge(solver="block-newton", batch_size=12_000), square),
    ("sdna", Ridge(solver="sdna", batch_size=12_000), tall),
    ("expected", Ridge(solver="block-newton", solver_options=expected), square),
    ("knn", LabelSpreading("knn", n_neighbors=30), tall),
    ("auto", Ridge(), part),
    ("newton", LinearSVC(solver="newton"), part),
    ("greedy", Ridge(30, solver="greedy", tol=1e-2), part),
]:
    try:
        print(name, model.fit(X, labels[: X.shape[0]]).converged_)
    except ValueError as error:
        print(name, error)
"""


@pytest.fixture(scope="module")
def outcomes():
    # Each thread would take address space of its own.
    environment = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return dict(line.split(" ", 1) for line in done.stdout.splitlines())


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("propagation", "knn"),
        ("spreading", "knn"),
        ("spectral", "kmeans"),
        ("block-newton", "batch_size"),
        ("sdna", "batch_size"),
        ("expected", "sampled"),
    ],
)
def test_what_cannot_fit_is_refused_with_advice(outcomes, name, advice):
    assert "too much for" in outcomes[name]
    assert advice in outcomes[name]


@pytest.mark.parametrize("name", ["knn", "auto", "newton", "greedy"])
def test_what_has_a_leaner_way_takes_it(outcomes, name):
    assert outcomes[name] == "True"

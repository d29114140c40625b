"""Gauss-Seidel sweeps over a working set: the nodes whose residual is large for their size."""

from collections.abc import Iterator

import numpy as np

from sklearn_cd._problems.formulations.graph import NodeFormulation
from sklearn_cd._problems.graph import GraphProblem
from sklearn_cd._solvers.base import Progress, Settings
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats

MAX_STEPS = 100
#: An outer step reads at most about this many entries, in a number of sweeps within these limits.
STEP_WORK, MIN_SWEEPS, MAX_SWEEPS = 2e8, 20, 10_000


def working_set(
    problem: GraphProblem, start: Floats | None, settings: Settings
) -> Iterator[Progress]:
    """Each outer step clears the residuals above a threshold, and then lowers it tenfold."""
    record("working-set", "gauss-seidel")
    form = NodeFormulation(problem, problem.starting_scores(start))
    max_sweeps = int(np.clip(STEP_WORK / max(problem.n_entries, 1), MIN_SWEEPS, MAX_SWEEPS))
    max_steps = MAX_STEPS if settings.max_iter is None else max(settings.max_iter, 1)
    threshold, n_updates = 1e-2, 0
    for n_iter in range(1, max_steps + 1):
        n_updates += form.coordinates.relax(threshold, max_sweeps)
        certificate = form.certify()
        yield Progress(certificate, n_iter, n_updates)
        if certificate.meets(settings.target_gap):
            return
        form.coordinates.reset(np.array(form.coordinates.x))
        threshold = max(threshold / 10, problem.walk.noise)

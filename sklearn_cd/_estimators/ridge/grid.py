"""Ridge models at every strength of a grid, from one design and one Gram matrix."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sklearn_cd._estimators.run import Run, warn_of_shortfalls
from sklearn_cd._models.family import Model
from sklearn_cd._models.regression import LeastSquares
from sklearn_cd._models.samples import Samples
from sklearn_cd._models.spec import ModelSpec
from sklearn_cd._solvers.outputs.solve import Outputs
from sklearn_cd._solvers.route import record
from sklearn_cd._typing import Floats

#: The most entries of the targets, or of the coefficients, for the strengths solved together.
GRID_ENTRIES = 1 << 24


def grid_models(spec: ModelSpec, run: Run, samples: Samples, alphas: Floats) -> Iterator[Model]:
    """Yield a certified model for each strength. Each gets a copy of the targets, as outputs."""
    Y = targets_of(spec, samples)
    spec = replace(spec, family=LeastSquares(spec.intercept.is_free))
    count = max(GRID_ENTRIES // (max(samples.X.shape) * Y.shape[1]), 1)
    for first in range(0, len(alphas), count):
        chosen = alphas[first : first + count]
        tiled = Samples(samples.X, np.tile(Y, len(chosen)), samples.weights)
        problems = spec.problems(tiled, (0.0, chosen.repeat(Y.shape[1])), run.is_auto)
        results = run.solve_outputs(Outputs(problems, [None] * len(problems)))
        record(*results.route)
        warn_of_shortfalls(results)
        coef, intercept = spec.model(tiled, problems, [results.solutions()])
        yield from zip(np.split(coef, len(chosen)), np.split(intercept, len(chosen)), strict=True)


def targets_of(spec: ModelSpec, samples: Samples) -> Floats:
    """Return what is regressed on X, with a column for each output."""
    found = spec.family.squared_targets(samples)
    assert found is not None
    return found[0]

"""What the path of scikit-learn's multi-task elastic net does differently."""

from dataclasses import replace

import numpy as np

from sklearn_cd._models.multi_task import JointLeastSquares, MultiTaskSpec
from sklearn_cd._models.penalties import ElasticNetSpec
from sklearn_cd._models.spec import ModelSpec
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.penalties.base import MAX_STRENGTH
from sklearn_cd._solvers.path.warm_starts import Solve, Strength


def multi_task_spec(spec: ModelSpec, penalty: ElasticNetSpec) -> ModelSpec:
    """Return the model that a path function fits to a matrix of targets."""
    if penalty.positive:
        raise ValueError("positive=True is not allowed for multi-output (y.ndim != 1)")
    if penalty.bounds is not None:
        raise ValueError("With several targets, bounds must be None.")
    return replace(
        spec, family=JointLeastSquares(False), penalty=MultiTaskSpec(penalty.penalty_weights)
    )


def row_entry_strength(problem: LinearProblem, solve: Solve) -> float:
    """Return the strength below which some penalised row of coefficients leaves zero."""
    factors, point = problem.penalty.thresholds(), problem.null_point
    if not factors[: problem.design.n_features].all():
        held = solve(problem, Strength(MAX_STRENGTH, 0), None)
        point = problem.expand(held.certificate.solution)
    pulls = np.linalg.norm(point.gradient, axis=1)
    return float((pulls[factors > 0] / factors[factors > 0]).max(initial=0))

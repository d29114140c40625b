"""scikit-learn's multi-task elastic net, as a group lasso on one long target."""

import numpy as np
from scipy import sparse

from sklearn_cd._matrix.build import Centring, build_design
from sklearn_cd._models.penalties import ElasticNetSpec
from sklearn_cd._models.samples import Samples
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.losses import SquaredLoss
from sklearn_cd._problems.penalties.group import GroupPenalty
from sklearn_cd._runtime.memory import require_memory


def multi_task_problem(spec: ElasticNetSpec, samples: Samples) -> tuple[LinearProblem, float]:
    """Return the problem at strength 1, and the alpha at which its first feature enters.

    Each feature becomes a group, with a column for each target.
    """
    n_targets, n_features = len(samples.targets), samples.X.shape[1]
    if spec.positive:
        raise ValueError("positive=True is not allowed for multi-output (y.ndim != 1)")
    terms = spec.terms(n_features)
    if terms.limits or not terms.factors.all():
        raise ValueError(
            "With several targets, bounds must be None and penalty_weights positive and finite."
        )
    require_memory(
        4 * samples.X.size * n_targets, "A multi-task path", "Fit fewer targets at a time."
    )
    X = sparse.kron(samples.X, sparse.eye_array(n_targets), format="csc")
    weights, factors = np.repeat(samples.weights, n_targets), np.repeat(terms.factors, n_targets)
    design, squares = build_design(X, weights, 0.0, Centring.NONE)
    starts = n_targets * np.arange(n_features + 1, dtype=np.intp)
    penalty = GroupPenalty(starts, terms.factors, np.zeros_like(factors), factors)
    problem = LinearProblem(
        design, SquaredLoss(samples.targets.T.flatten(), weights), penalty, squares
    )
    pulls = np.linalg.norm(problem.null_point.gradient.reshape(n_features, -1), axis=1)
    return problem, float((pulls / terms.factors).max()) / samples.total_weight

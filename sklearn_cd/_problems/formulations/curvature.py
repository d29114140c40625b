"""What the solvers that move many coordinates at once must know of a formulation's curvature."""

import numpy as np

from sklearn_cd._problems.base import Formulation
from sklearn_cd._problems.formulations.dual import DualFormulation
from sklearn_cd._problems.formulations.features import FeatureFormulation, LeastSquaresFormulation
from sklearn_cd._problems.formulations.graph import NodeFormulation
from sklearn_cd._problems.oracles.majorant import GramMajorant, GraphMajorant, Majorant


def majorant_of(form: Formulation) -> Majorant:
    """Return a bound on the Hessian of f, which is exact if f is quadratic."""
    if isinstance(form, DualFormulation):
        rows, l2 = form.coordinates.rows, form.coordinates.augmented.l2
        return GramMajorant(rows, 1 / l2, np.arange(rows.n_lines + 1, dtype=np.intp))
    if isinstance(form, NodeFormulation):
        walk = form.problem.walk
        if walk.is_symmetric:
            return GraphMajorant(walk.rows, walk.degrees)
        return GraphMajorant(walk.columns)
    assert isinstance(form, FeatureFormulation)
    problem = form.problem
    weights = problem.loss.curvature_bound * problem.loss.weights
    starts = problem.penalty.starts[: form.coordinates.n_coordinates + 1]
    means = None
    if isinstance(form, LeastSquaresFormulation) and problem.has_free_intercept:
        means = problem.design.moments(weights)[0] / np.sqrt(weights.sum())
    return GramMajorant(problem.design.columns, weights, starts, means)


def has_quadratic_psi(form: Formulation) -> bool:
    """Return whether every psi_j is a quadratic, so that a linear solve minimises over a batch."""
    if isinstance(form, DualFormulation):
        return form.problem.loss.is_quadratic
    penalty = form.coordinates.penalty
    return penalty is None or penalty.is_smooth()

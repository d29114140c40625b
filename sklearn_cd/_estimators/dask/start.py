"""A starting point that takes no round of its own: the average of rough fits to a few rows.

Where rows far outnumber coefficients, it spares the early Newton steps and their line searches.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from sklearn_cd._distributed.layout import Labels
from sklearn_cd._estimators.run import Run
from sklearn_cd._models.family import Model
from sklearn_cd._models.spec import ModelSpec, Strengths
from sklearn_cd._solvers.base import Settings

ROUGH = Run("working-set", Settings(tol=0.03, max_iter=6), hints={})
N_CHUNKS = 4
#: The rows of a rough fit, for each coefficient: at least, and at most.
FEWEST_ROWS, MOST_ROWS = 20, 400
#: Between those limits, a rough fit takes this share of all the rows.
ROW_SHARE = 0.01
#: The most coefficients of a rough fit, and the labels from which their number is judged.
MAX_SIZE, PROBED_LABELS = 2000, 1000


class RoughFit(NamedTuple):
    classes: list[Any]
    model: Model
    weight: float


@dataclass(frozen=True)
class RoughFitter:
    """Fits the model to some rows of a chunk, weighted to stand in for all the data."""

    spec: ModelSpec
    strengths: Strengths
    n_rows: int

    @classmethod
    def for_chunks(
        cls, spec: ModelSpec, strengths: Strengths, lengths: Sequence[int]
    ) -> list[Self | None]:
        """Return a fitter for a few evenly spaced chunks. Only classifiers have them."""
        fitter = cls(spec, strengths, sum(lengths)) if spec.family.has_classes else None
        spacing = -(-len(lengths) // N_CHUNKS)
        return [None if index % spacing else fitter for index in range(len(lengths))]

    def fit(self, X: Any, labels: Labels) -> list[RoughFit]:
        """Return one fit, or none if the data is not tall or these rows do not make a problem."""
        classes = np.unique(labels.y[:: 1 + len(labels.y) // PROBED_LABELS])
        size = (X.shape[1] + 1) * (len(classes) if len(classes) > 2 else 1)
        if size > MAX_SIZE or self.n_rows < 2 * N_CHUNKS * FEWEST_ROWS * size:
            return []
        wanted = int(min(max(ROW_SHARE * self.n_rows, FEWEST_ROWS * size), MOST_ROWS * size))
        rows = np.random.default_rng(0).choice(len(labels.y), min(wanted, len(labels.y)), False)
        rows.sort()
        if 2 * len(np.unique(labels.y[rows])) > len(rows):
            return []
        spec, weights = self.spec, labels.weights[rows]
        try:
            samples = spec.family.samples(
                X[rows], labels.y[rows], weights * self.n_rows / len(rows)
            )
            samples = samples.with_positive_weights()
            problems = spec.problems(samples, self.strengths, ROUGH.is_auto)
        except ValueError:  # if the whole data has the same fault, the client will say so
            return []
        solutions = [ROUGH.solve(problem).certificate.solution for problem in problems]
        model = spec.model(samples, problems, solutions)
        present = samples.classes[samples.present_classes].tolist()
        is_whole = len(present) == len(samples.classes)
        return [RoughFit(present, model, float(weights.sum()))] if is_whole else []


def average(fits: Sequence[RoughFit], classes: list[Any]) -> Model | None:
    """Return the mean of the models that saw all the classes, if any did."""
    fits = [fit for fit in fits if fit.classes == classes]
    if not fits:
        return None
    weights = [fit.weight for fit in fits]
    coefs, intercepts = zip(*(fit.model for fit in fits), strict=True)
    return np.average(coefs, 0, weights), np.average(intercepts, 0, weights)

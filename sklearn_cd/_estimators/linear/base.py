"""The steps of a linear model's fit: samples, design, losses, penalty, solutions, attributes."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn import get_config
from sklearn.utils import Tags
from sklearn.utils.extmath import safe_sparse_dot
from sklearn.utils.validation import check_is_fitted

from sklearn_cd._distributed import is_dask
from sklearn_cd._estimators.base import SolverEstimator
from sklearn_cd._estimators.inputs import check_features, check_finite, require_targets
from sklearn_cd._estimators.linear.penalties import FeatureTerms
from sklearn_cd._estimators.linear.samples import Samples
from sklearn_cd._estimators.parameters import BOOLEAN, SOLVER_CONSTRAINTS, Constraint
from sklearn_cd._estimators.run import Run
from sklearn_cd._matrix.build import Built, Centring, build_design
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.losses import Loss
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._solvers.driver import Result
from sklearn_cd._typing import Bool, Data, Floats

#: Rounding a model to float32 may always cost this share of the objective.
ROUNDING_ALLOWANCE = 1e-6
SMALLEST_NORMAL = np.finfo(np.float64).smallest_normal

#: Slopes, with a row for each target or class, and the intercept of each row.
Model = tuple[NDArray[Any], NDArray[Any]]


class LinearModel(SolverEstimator, ABC):
    """Each problem is a weighted sum of losses plus a penalty; all share one design."""

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **SOLVER_CONSTRAINTS,
        "fit_intercept": BOOLEAN,
    }

    #: Whether a common factor on the weights leaves the objective as it is.
    _has_relative_weights: ClassVar[bool] = False

    fit_intercept: Bool
    coef_: Any
    intercept_: Any

    def fit(self, X: Data, y: Data, sample_weight: Data = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The training data. It may be a Dask array or data frame: see :doc:`/dask`.
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
            The labels of a classifier, or the targets of a regression.
        sample_weight : float or array-like of shape (n_samples,), default=None
            Weights that are not negative. An integer weight acts as that many copies of a row.

        Returns
        -------
        self
            The fitted estimator.
        """
        with self._fitting(X, y, sample_weight) as run:
            if is_dask(X):
                from sklearn_cd._distributed.fitting import fit_distributed

                fit_distributed(self, run, X, y, sample_weight)
            else:
                samples = self._check_data(X, y, sample_weight)
                self._fit_samples(run, self._weighty(samples))
        return self

    def _fit_samples(self, run: Run, samples: Samples) -> None:
        problems = self._problems(samples, self._design(samples, run))
        snapshot = partial(self._snapshot, samples, problems)
        results = self._solve(run, problems, self._starts(samples, problems), snapshot)
        self._set_solution(samples, problems, results)
        self._report(results, self._objective_scale(samples.total_weight))

    # From the data to the problems

    def _check_data(self, X: Data, y: Data, sample_weight: Data) -> Samples:
        """Check the input, and set the attributes that describe it."""
        require_targets(self, y)
        samples = self._samples(check_features(self, X, reset=True), y, sample_weight)
        if samples.has_light_weights:
            # Building the design checks only the rows that are kept.
            check_finite(self, samples.X)
        return samples

    def _weighty(self, samples: Samples) -> Samples:
        """Return the rows that count in a fit or a score, with weights that a loss can take."""
        samples = samples.with_usable_weights(self._has_relative_weights).with_positive_weights()
        if samples.weights.min() < SMALLEST_NORMAL:
            raise ValueError(
                f"The weights are too small: the largest is {samples.weights.max():g}, and some "
                "that count are subnormal numbers. Rescale the weights, and the penalty with them."
            )
        return samples

    @abstractmethod
    def _samples(self, X: Any, y: Data, sample_weight: Data) -> Samples:
        """Check y and the weights, given a checked X."""

    def _intercept_column(self) -> tuple[float, float | None]:
        """Return the value of the intercept's column and the factor on its penalty."""
        return (1.0, 0.0) if self.fit_intercept else (0.0, None)

    def _has_free_intercept(self) -> bool:
        return self._intercept_column()[1] == 0

    def _design(self, samples: Samples, run: Run) -> Built:
        centring = Centring.NONE
        if self._has_free_intercept():
            centring = Centring.FOR_ACCURACY if run.is_auto else Centring.FOR_SPEED
        return build_design(samples.X, samples.weights, self._intercept_column()[0], centring)

    def _problems(self, samples: Samples, built: Built) -> list[LinearProblem]:
        design, squares = built
        cache: dict[str, Any] = {}
        penalties: dict[tuple[float, float], Penalty] = {}
        problems = []
        for index, loss in enumerate(self._losses(samples)):
            strengths = self._strengths(samples.total_weight, index)
            if strengths not in penalties:
                penalties[strengths] = self._penalty(design.n_features, *strengths, loss.width)
            penalty = penalties[strengths]
            if loss.weights is samples.weights:
                problems.append(LinearProblem(design, loss, penalty, squares, cache))
            else:
                own_squares = design.moments(loss.weights)[1]
                problems.append(LinearProblem(design, loss, penalty, own_squares))
        return problems

    @abstractmethod
    def _losses(self, samples: Samples) -> list[Loss]:
        """Return a loss for each target or one-vs-rest problem."""

    @abstractmethod
    def _strengths(self, total_weight: float, index: int) -> tuple[float, float]:
        """Return the factors on |w|_1 and |w|^2 / 2 in a problem, whose loss is a plain sum."""

    def _objective_scale(self, total_weight: float) -> float:
        """Return the documented objective divided by the problems'."""
        return 1 / total_weight

    def _penalty(self, n_features: int, l1: float, l2: float, width: int) -> Penalty:
        terms = self._feature_terms(n_features)
        return terms.penalty(l1, l2, width, self._intercept_column()[1])

    def _feature_terms(self, n_features: int) -> FeatureTerms:
        get = vars(self).get
        return FeatureTerms.from_parameters(
            n_features, get("penalty_weights"), get("bounds"), get("positive", False)
        )

    # Between the problems' solutions and the model

    def _model(
        self, samples: Samples, problems: Sequence[LinearProblem], solutions: Sequence[Floats]
    ) -> Model:
        """Return the model on the user's X and y."""
        slopes, intercept = problems[0].design.split(np.concatenate(solutions, axis=1))
        return np.array(slopes.T, order="C"), intercept

    def _solutions(
        self, samples: Samples, problems: Sequence[LinearProblem], model: Model
    ) -> list[Floats]:
        """Undo `_model`."""
        joined = problems[0].design.join(model[0].T, model[1])
        return [np.ascontiguousarray(part) for part in np.hsplit(joined, len(problems))]

    @abstractmethod
    def _n_outputs(self, samples: Samples) -> int:
        """Return the number of rows of the model."""

    def _starts(self, samples: Samples, problems: Sequence[LinearProblem]) -> list[Floats | None]:
        """Return the previous fit, for each problem where that beats a cold start."""
        cold: list[Floats | None] = [None] * len(problems)
        if not (self.warm_start and hasattr(self, "coef_")):
            return cold
        coef = self.coef_.toarray() if sparse.issparse(self.coef_) else self.coef_
        coef = np.array(coef, np.float64, ndmin=2)
        if coef.shape != (self._n_outputs(samples), samples.X.shape[1]):
            return cold
        intercept = np.resize(np.asarray(getattr(self, "intercept_", 0), np.float64), len(coef))
        starts = self._solutions(samples, problems, (coef, intercept))
        return [
            start if _value(problem, start) <= _value(problem, None) else None
            for problem, start in zip(problems, starts, strict=True)
        ]

    def _set_solution(
        self, samples: Samples, problems: Sequence[LinearProblem], results: Sequence[Result]
    ) -> None:
        model = self._model(samples, problems, [each.certificate.solution for each in results])
        if samples.X.dtype == np.float32 and self._keeps_float32():
            model = self._rounded(samples, problems, results, model)
        self.coef_, self.intercept_ = self._format_model(samples, model)

    def _snapshot(
        self, samples: Samples, problems: Sequence[LinearProblem], points: Sequence[Floats | None]
    ) -> dict[str, Any]:
        """Return the attributes of a model in mid-fit, for callbacks."""
        solutions = [
            each.starting_coef(point) for each, point in zip(problems, points, strict=True)
        ]
        coef, intercept = self._format_model(samples, self._model(samples, problems, solutions))
        return {"coef_": coef, "intercept_": intercept}

    def _keeps_float32(self) -> bool:
        return True

    def _rounded(
        self,
        samples: Samples,
        problems: Sequence[LinearProblem],
        results: Sequence[Result],
        model: Model,
    ) -> Model:
        """Return the model in float32, unless that would spoil it."""
        if max(np.abs(part).max() for part in model) > np.finfo(np.float32).max:
            return model
        coef, intercept = (part.astype(np.float32) for part in model)
        solutions = self._solutions(
            samples, problems, (coef.astype(np.float64), intercept.astype(np.float64))
        )
        allowed = 1 + max(self.tol, ROUNDING_ALLOWANCE)
        # Predictions would be summed in float32 too, where a large intercept swallows the rest.
        blur = float(np.spacing(np.abs(intercept[coef.any(axis=1)]).max(initial=0)))
        blur_cost = samples.total_weight * blur**2 / 24
        is_harmless = all(
            _value(problem, solution) + blur_cost <= allowed * result.certificate.objective
            for problem, solution, result in zip(problems, solutions, results, strict=True)
        )
        return (coef, intercept) if is_harmless else model

    def _format_model(self, samples: Samples, model: Model) -> tuple[Any, Any]:
        """Return `coef_` and `intercept_`, whose shapes differ between scikit-learn's classes."""
        return model

    # Prediction

    def _scores(self, X: Data) -> NDArray[Any]:
        check_is_fitted(self, "coef_")
        X = check_features(self, X, reset=False)
        check_finite(self, X)
        return safe_sparse_dot(X, self.coef_.T, dense_output=True) + self.intercept_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


def _value(problem: LinearProblem, start: Floats | None) -> float:
    return problem.objective(problem.expand(problem.starting_coef(start)))


def as_sparse(coef: Any) -> Any:
    """Return a CSR matrix or array, whichever scikit-learn is set to give."""
    as_array = get_config().get("sparse_interface") == "sparray"
    return (sparse.csr_array if as_array else sparse.csr_matrix)(coef)

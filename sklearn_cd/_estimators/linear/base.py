"""The steps of a linear model's fit: spec, samples, problems, solutions, attributes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import partial, wraps
from typing import Any, ClassVar, Self, TypeVar, cast

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn import get_config
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from sklearn_cd._estimators.base import SolverEstimator
from sklearn_cd._estimators.docstrings import with_shared_docs
from sklearn_cd._estimators.parameters import BOOLEAN, SOLVER_CONSTRAINTS, Constraint
from sklearn_cd._estimators.run import Run
from sklearn_cd._inputs.checks import check_features, require_targets
from sklearn_cd._inputs.dask import is_dask, refuse_shuffled_beside
from sklearn_cd._models.family import Family, Model
from sklearn_cd._models.penalties import ElasticNetSpec, PenaltySpec
from sklearn_cd._models.predictor import Predictor, RowFunction
from sklearn_cd._models.samples import Samples
from sklearn_cd._models.spec import FREE_INTERCEPT, NO_INTERCEPT, Intercept, ModelSpec, Strengths
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.linear.targets import TargetProblems
from sklearn_cd._solvers.outputs.results import Results
from sklearn_cd._solvers.outputs.solve import Outputs
from sklearn_cd._typing import Bool, Data, Floats

#: Rounding a model to float32 may always cost this share of the objective.
ROUNDING_ALLOWANCE = 1e-6
#: Attributes with an entry for each sample, which a fit on Dask does not set.
PER_SAMPLE = ("dual_coef_", "support_")

Method = TypeVar("Method", bound=Callable[..., Any])


class LinearModel(SolverEstimator, ABC):
    """A subclass describes its model by `_family` and `_strengths`.

    It may also set `_averages_loss`, and override `_intercept`, `_penalty` and `_response`.
    """

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **SOLVER_CONSTRAINTS,
        "fit_intercept": BOOLEAN,
    }

    #: Whether `_strengths` are set against the mean loss, rather than the sum.
    _averages_loss: ClassVar[bool] = False
    #: Whether `_set_solution` reads the dual points.
    _keeps_duals: ClassVar[bool] = False

    fit_intercept: Bool
    coef_: Any
    intercept_: Any

    @with_shared_docs
    def fit(self, X: Data, y: Data, sample_weight: Data = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        $X_or_dask
        $y
        $sample_weight

        Returns
        -------
        $fitted
        """
        return self._fit(X, y, sample_weight)

    # The model

    @abstractmethod
    def _family(self) -> Family:
        """Return what makes the losses."""

    @abstractmethod
    def _strengths(self) -> Strengths:
        """Return the factors on |w|_1 and |w|^2 / 2."""

    def _intercept(self) -> Intercept:
        return FREE_INTERCEPT if self.fit_intercept else NO_INTERCEPT

    def _penalty(self) -> PenaltySpec:
        return ElasticNetSpec.from_parameters(vars(self))

    def _response(self) -> RowFunction | None:
        """Return the function from scores to predictions, unless they are the same."""
        return None

    def _objective_scale(self, total_weight: float) -> float:
        """Return the documented objective divided by the problems', whose losses are sums."""
        return 1 / total_weight

    def _spec(self) -> ModelSpec:
        return ModelSpec(
            type(self).__name__,
            self._family(),
            self._penalty(),
            self._intercept(),
            self._averages_loss,
        )

    # From the data to the solutions

    def _fit(self, X: Data, y: Data, sample_weight: Data, offset: Data = None) -> Self:
        """A `fit` that takes an offset passes it here."""
        with self._fitting(X, y, sample_weight) as run:
            if is_dask(X):
                self._fit_dask(run, X, y, sample_weight, offset)
            else:
                samples = self._check_data(X, y, sample_weight, offset)
                self._fit_samples(run, self._spec().usable(samples))
        return self

    def _check_data(self, X: Data, y: Data, sample_weight: Data, offset: Data = None) -> Samples:
        """Check the input, and set the attributes that describe it."""
        require_targets(self, y)
        samples = self._samples(check_features(self, X, reset=True), y, sample_weight, offset)
        self._spec().check_light_rows(samples)
        return samples

    def _samples(self, X: Any, y: Data, sample_weight: Data, offset: Data = None) -> Samples:
        """Check the rest of the data, given a checked X. On Dask it sees a few pooled rows."""
        return self._family().samples(X, y, sample_weight, offset)

    def _fit_samples(self, run: Run, samples: Samples) -> None:
        problems = self._spec().problems(samples, self._strengths(), run.is_auto)
        self._fit_problems(run, samples, problems)

    def _fit_problems(self, run: Run, samples: Samples, problems: Sequence[LinearProblem]) -> None:
        snapshot = partial(self._snapshot, samples, problems)
        starts = self._starts(samples, problems)
        outputs = Outputs(problems, starts, doubts_starts=True, keeps_duals=self._keeps_duals)
        results = self._solve(run, outputs, snapshot)
        self._set_solution(samples, problems, results)
        self._report(results, self._reported_scale(samples))

    def _fit_dask(self, run: Run, *data: Data) -> None:
        """`data` is X, y, the weights and the offset."""
        from sklearn_cd._estimators.dask.fitting import DaskFit

        fit = DaskFit(self, self._spec(), self._strengths(), self._samples, run, *data)
        pooled, problems = fit.pooled, fit.problems
        snapshot = partial(self._snapshot, pooled, problems)
        warm = Outputs(problems, self._starts(pooled, problems), doubts_starts=True)
        starts = fit.with_rough_starts([warm.start(*each) for each in enumerate(problems)])
        results = self._solve(fit.run, Outputs(problems, starts), snapshot)
        for name in PER_SAMPLE:
            self.__dict__.pop(name, None)
        LinearModel._set_solution(self, pooled, problems, results)
        self._report(results, self._reported_scale(pooled))
        self.history_["n_rounds"] = fit.rounds_at(self.history_["time"])

    # Between the problems' solutions and the attributes

    def _reported_scale(self, samples: Samples) -> float:
        return self._objective_scale(samples.total_weight) * self._family().loss_unit(samples)

    def _starts(self, samples: Samples, problems: Sequence[LinearProblem]) -> list[Floats | None]:
        """Return the previous fit, for each problem, or else cold starts."""
        cold: list[Floats | None] = [None] * len(problems)
        if not (self.warm_start and hasattr(self, "coef_")):
            return cold
        coef = self.coef_.toarray() if sparse.issparse(self.coef_) else self.coef_
        coef = np.array(coef, np.float64, ndmin=2)
        if coef.shape != (self._family().n_outputs(samples), samples.X.shape[1]):
            return cold
        intercept = np.resize(np.asarray(getattr(self, "intercept_", 0), np.float64), len(coef))
        return [*self._spec().solutions(samples, problems, (coef, intercept))]

    def _set_solution(
        self, samples: Samples, problems: Sequence[LinearProblem], results: Results
    ) -> None:
        model = self._spec().model(samples, problems, [results.solutions()])
        if samples.X.dtype == np.float32 and self._keeps_float32():
            model = self._rounded(samples, problems, results, model)
        self.coef_, self.intercept_ = self._format_model(samples, model)

    def _snapshot(
        self, samples: Samples, problems: Sequence[LinearProblem], points: Sequence[Floats | None]
    ) -> dict[str, Any]:
        """Return the attributes of a model in mid-fit, for callbacks."""
        solutions = [
            problems[output].starting_coef(None) if point is None else point
            for output, point in enumerate(points)
        ]
        coef, intercept = self._format_model(
            samples, self._spec().model(samples, problems, solutions)
        )
        return {"coef_": coef, "intercept_": intercept}

    def _keeps_float32(self) -> bool:
        return True

    def _rounded(
        self,
        samples: Samples,
        problems: Sequence[LinearProblem],
        results: Results,
        model: Model,
    ) -> Model:
        """Return the model in float32, unless that would spoil it."""
        if max(max(part.max(), -part.min()) for part in model) > np.finfo(np.float32).max:
            return model
        coef, intercept = (part.astype(np.float32) for part in model)
        # Predictions would be summed in float32 too, where a large intercept swallows the rest.
        blur = float(np.spacing(np.abs(intercept[coef.any(axis=1)]).max(initial=0)))
        allowed = max(self.tol, ROUNDING_ALLOWANCE) * results.objective
        allowed -= samples.total_weight * blur**2 / 24
        doubtful = np.flatnonzero(~(_rounding_bound(problems, results, intercept) <= allowed))
        if len(doubtful):
            rounded = coef.astype(np.float64), intercept.astype(np.float64)
            solutions = self._spec().solutions(samples, problems, rounded)
            for k in doubtful.tolist():
                if not problems[k].value(solutions[k]) <= results.objective[k] + allowed[k]:
                    return model
        return coef, intercept

    def _format_model(self, samples: Samples, model: Model) -> tuple[Any, Any]:
        """Return `coef_` and `intercept_`, whose shapes differ between scikit-learn's classes."""
        return model

    # Prediction

    def _scores(self, X: Data, offset: Data = None) -> NDArray[Any]:
        """Return X @ coef + intercept + offset, which is a lazy Dask array for a Dask X."""
        check_is_fitted(self, "coef_")
        predictor = Predictor(type(self).__name__, self.coef_, self.intercept_)
        if not is_dask(X):
            return predictor.scores(check_features(self, X, reset=False), offset)
        from sklearn_cd._estimators.dask.prediction import lazy_scores

        return lazy_scores(self, predictor, X, offset)

    def _predictor(self) -> Callable[[Any], NDArray[Any]]:
        """Return `predict` for a worker. The estimator travels only if the user overrides it."""
        check_is_fitted(self, "coef_")
        methods = (getattr(self, name, self.fit) for name in ("predict", "decision_function"))
        if not all(method.__module__.startswith("sklearn_cd.") for method in methods):
            return self.predict
        return Predictor(type(self).__name__, self.coef_, self.intercept_, self._response())

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


def per_row(function: RowFunction | None, scores: Any) -> NDArray[Any]:
    """Apply a function to what `_scores` gave, lazily if that is a Dask array."""
    if function is None:
        return scores
    if not is_dask(scores):
        return function(scores)
    from sklearn_cd._estimators.dask.prediction import lazy_map

    return lazy_map(function, scores)


def scored_on_dask(method: Method) -> Method:
    """Make scikit-learn's `score` add up its sums on the workers, for a Dask X."""

    @wraps(method)
    def dispatch(estimator: LinearModel, X: Data, y: Data, sample_weight: Data = None) -> Any:
        if not is_dask(X):
            refuse_shuffled_beside(X, y=y, sample_weight=sample_weight)
            return method(estimator, X, y, sample_weight)
        from sklearn_cd._estimators.dask.scoring import score

        return score(estimator, estimator._family(), estimator._predictor(), X, y, sample_weight)

    return cast(Method, dispatch)


def _rounding_bound(
    problems: Sequence[LinearProblem], results: Results, intercept: NDArray[Any]
) -> Floats | float:
    """Bound what float32 would add to each objective, where that can be done without reading X."""
    if not isinstance(problems, TargetProblems):
        return np.inf
    return problems.rounding_cost(results.solutions(), intercept, results.objective)


def as_sparse(coef: Any) -> Any:
    """Return a CSR matrix or array, whichever scikit-learn is set to give."""
    as_array = get_config().get("sparse_interface") == "sparray"
    return (sparse.csr_array if as_array else sparse.csr_matrix)(coef)

"""The choice of a ridge model's strength, by leave-one-out or on folds."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from sklearn import get_config
from sklearn.metrics import get_scorer, get_scorer_names
from sklearn.utils import Bunch, _safe_indexing, check_scalar
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping

from sklearn_cd._estimators.linear.regressor import LinearRegressor
from sklearn_cd._estimators.linear.ridge import ridge_strengths
from sklearn_cd._estimators.parameters import (
    ARRAY,
    BOOLEAN,
    CALLABLE,
    NONE,
    POSITIVE,
    Constraint,
    among,
    either,
)
from sklearn_cd._estimators.paths.cross_validation import (
    CV_CONSTRAINTS,
    CrossValidated,
    Fold,
    run_for_folds,
)
from sklearn_cd._estimators.ridge.grid import grid_models, targets_of
from sklearn_cd._estimators.run import Run
from sklearn_cd._models.penalties import check_penalty_weights
from sklearn_cd._models.samples import Samples
from sklearn_cd._models.spec import Strengths
from sklearn_cd._problems.linear.targets import TargetProblems
from sklearn_cd._runtime.threads import borrowed_threads
from sklearn_cd._runtime.warn import warn_user
from sklearn_cd._solvers.leave_one_out.decompositions import smoothers
from sklearn_cd._solvers.leave_one_out.smoother import Smoother
from sklearn_cd._typing import Bool, Data, Floats, Indices


class RidgeSearch(CrossValidated):
    """Whatever the search, the final model is an ordinary fit, with its own certificate."""

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **LinearRegressor._constraints,
        "alphas": either(ARRAY, POSITIVE),
        "scoring": either(among(get_scorer_names()), CALLABLE, NONE),
        "cv": CV_CONSTRAINTS["cv"],
        "gcv_mode": either(among(["auto", "svd", "eigen"]), NONE),
        "store_cv_results": BOOLEAN,
        "alpha_per_target": BOOLEAN,
    }

    n_jobs = None
    gcv_mode: str | None = None
    alpha_per_target: Bool = False

    alphas: Any
    scoring: Any
    store_cv_results: Bool
    penalty_weights: Data
    bounds: Any

    @abstractmethod
    def _plain_model(self) -> Any:
        """Return the estimator that a scorer is given on a fold, without its coefficients."""

    @abstractmethod
    def _score_left_out(self, samples: Samples, predictions: Floats, **metadata: Any) -> Any:
        """Return what `scoring` makes of the predictions, which have a column for each output."""

    def _strengths(self) -> Strengths:
        return ridge_strengths(self.alpha_)

    def _objective_scale(self, total_weight: float) -> float:
        return 2.0

    def _format_n_iter(self, counts: list[int]) -> Any:
        return np.array(counts, np.int32)

    # The parameters

    def _begin(self) -> Run:
        run = super()._begin()
        for name in ("store_cv_results", "alpha_per_target"):
            if self.cv is not None and getattr(self, name):
                raise ValueError(f"cv!=None and {name}=True are incompatible")
        if self.cv is None and self.bounds is not None:
            raise ValueError(
                "Leave-one-out has no closed form under bounds. Give cv a number of folds."
            )
        return run

    def _grid(self) -> Floats:
        alphas = np.atleast_1d(np.asarray(self.alphas, object)).tolist()
        ends = "neither" if self.cv is None else "left"
        for index, alpha in enumerate(alphas):
            name = f"alphas[{index}]" if len(alphas) > 1 else "alphas"
            if not (isinstance(alpha, float) and alpha > 0):
                check_scalar(alpha, name, Real, min_val=0.0, include_boundaries=ends)
        if not alphas or not np.isfinite(grid := np.array(alphas, np.float64)).all():
            raise ValueError(f"alphas must hold one or more finite numbers. Got {self.alphas!r}.")
        return grid

    def _is_per_target(self, samples: Samples) -> bool:
        return bool(self.alpha_per_target) and samples.n_targets > 1

    def _scorer(self) -> Any:
        return _own_score if self.scoring is None else get_scorer(self.scoring)

    def get_metadata_routing(self) -> MetadataRouter:
        """Return how metadata reaches the splitter and any scorer.

        Returns
        -------
        MetadataRouter
            The routes.
        """
        router, mapping = super().get_metadata_routing(), MethodMapping()
        if self.scoring is not None:
            router.add(
                scorer=self._scorer(), method_mapping=mapping.add(caller="fit", callee="score")
            )
        return router

    def _metadata(self, samples: Samples, routed: Bunch) -> dict[str, Any]:
        """Return what the scorer receives. As in scikit-learn, class weights count in it."""
        if self.scoring is None:
            return {"sample_weight": samples.weights}
        metadata = dict(routed.scorer.score)
        is_offered = "sample_weight" in metadata or not get_config()["enable_metadata_routing"]
        if getattr(self, "class_weight", None) and is_offered:
            metadata["sample_weight"] = samples.weights
        return metadata

    def _folds(
        self, samples: Samples, test_weights: Floats, split_params: Mapping[str, Any]
    ) -> list[Fold]:
        return [] if self.cv is None else super()._folds(samples, samples.weights, split_params)

    # The search

    def _search(self, run: Run, samples: Samples, folds: Sequence[Fold], routed: Bunch) -> None:
        alphas, metadata, spec = self._grid(), self._metadata(samples, routed), self._spec()
        self.__dict__.pop("cv_results_", None)
        usable = spec.usable(samples)
        targets = spec.problems(usable, (0.0, 1.0), run.is_auto)
        assert isinstance(targets, TargetProblems)
        if folds:
            found = [self._fold_scores(run, samples, fold, alphas, metadata) for fold in folds]
            scores = np.mean(found, axis=0)
        elif self.scoring is None:
            scores = self._squared_error_scores(samples, usable, targets, alphas)
        else:
            scores = self._custom_scores(run, samples, usable, targets, alphas, metadata)
        if np.isnan(scores).any():
            warn_user("One or more of the test scores are non-finite. Their alphas rank last.")
        best = np.where(np.isnan(scores), -np.inf, scores).argmax(axis=0)
        if scores.ndim == 1:
            self.alpha_, self.best_score_ = float(alphas[best]), scores[best]
        else:
            self.alpha_, self.best_score_ = alphas[best], scores[best, np.arange(len(best))]
        self._fit_problems(run, usable, targets.with_l2(self._strengths()[1]))

    def _fold_scores(
        self, run: Run, samples: Samples, fold: Fold, alphas: Floats, metadata: Mapping[str, Any]
    ) -> list[float]:
        spec, scorer, model, scores = self._spec(), self._scorer(), self._plain_model(), []
        train, test = spec.usable(samples.take(fold[0])), samples.take(fold[1])
        metadata = {
            key: _rows_of(value, fold[1], len(samples.y)) for key, value in metadata.items()
        }
        model.n_features_in_, labels = test.X.shape[1], self._labels(test)
        fits = grid_models(spec, run_for_folds(run), train, alphas)
        for model.alpha, fitted in zip(alphas, fits, strict=True):
            model.coef_, model.intercept_ = self._format_model(train, fitted)
            scores.append(scorer(model, test.X, labels, **metadata))
        return scores

    def _smoothers(self, targets: TargetProblems, alphas: Floats) -> Iterator[Smoother]:
        factors = check_penalty_weights(self.penalty_weights, targets.design.n_features)
        return smoothers(targets, factors, alphas, by_qr=self.gcv_mode == "svd")

    def _squared_error_scores(
        self, samples: Samples, usable: Samples, targets: TargetProblems, alphas: Floats
    ) -> Floats:
        """As in scikit-learn, the weighted errors are averaged over the number of samples."""
        sums, kept = np.empty((len(alphas), len(targets))), self._new_results(samples, alphas)
        rows = slice(None) if usable.rows is None else usable.rows
        with borrowed_threads:
            for smoother in self._smoothers(targets, alphas):
                if kept is None:
                    sums[smoother.places] = smoother.square_sums(samples.X.dtype == np.float32)
                    continue
                for place, errors in smoother.errors():
                    kept[rows, :, place] = squares = errors**2 * usable.weights[:, None]
                    sums[place] = squares.sum(axis=0)
        return -(sums if self._is_per_target(samples) else sums.mean(axis=1)) / len(samples.y)

    def _custom_scores(
        self,
        run: Run,
        samples: Samples,
        usable: Samples,
        targets: TargetProblems,
        alphas: Floats,
        metadata: Mapping[str, Any],
    ) -> Floats:
        Y, kept = targets_of(self._spec(), samples), self._new_results(samples, alphas)
        rows: Indices | slice = slice(None)
        weightless = None
        if usable.rows is not None:  # these samples are left out of every fit already
            rows, weightless = usable.rows, np.setdiff1d(np.arange(len(Y)), usable.rows)
            X, fits = samples.X[weightless], grid_models(self._spec(), run, usable, alphas)
            outside = [X @ coef.T + intercept for coef, intercept in fits]
        scores = {}
        for smoother in self._smoothers(targets, alphas):
            for place, errors in smoother.errors():
                predictions = np.array(Y, np.float64)
                predictions[rows] -= errors
                if weightless is not None:
                    predictions[weightless] = outside[place]
                if kept is not None:
                    kept[:, :, place] = predictions
                scores[place] = self._score_left_out(samples, predictions, **metadata)
        return np.array([scores[place] for place in range(len(alphas))], np.float64)

    def _new_results(self, samples: Samples, alphas: Floats) -> Floats | None:
        """Set `cv_results_` to zeros if it is wanted, and return a view with an axis of outputs."""
        if not self.store_cv_results:
            return None
        shape = len(samples.y), self._family().n_outputs(samples), len(alphas)
        kept = np.zeros(shape, samples.X.dtype)
        self.cv_results_ = kept[:, 0] if samples.y.ndim == 1 and samples.classes is None else kept
        return kept


def _own_score(model: Any, X: Any, y: Any, sample_weight: Floats) -> float:
    return float(model.score(X, y, sample_weight))


def _rows_of(value: Any, rows: Indices, n_samples: int) -> Any:
    """Return the rows of metadata that has an entry for each sample, and other metadata whole."""
    shape = (len(value),) if isinstance(value, list | tuple) else getattr(value, "shape", ())
    return _safe_indexing(value, rows) if shape[:1] == (n_samples,) else value

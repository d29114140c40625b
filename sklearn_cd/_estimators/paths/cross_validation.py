"""What the cross-validated estimators share: folds, their jobs and their metadata."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any, Self, TypeVar

import numpy as np
from joblib import effective_n_jobs
from sklearn import get_config
from sklearn.base import is_classifier
from sklearn.model_selection import check_cv
from sklearn.utils import Bunch
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing
from sklearn.utils.parallel import Parallel, delayed

from sklearn_cd._estimators.docstrings import with_shared_docs
from sklearn_cd._estimators.linear.base import LinearModel
from sklearn_cd._estimators.parameters import BOOLEAN, N_JOBS, NONE, Constraint, either, integer
from sklearn_cd._estimators.paths.fold_threads import side_by_side
from sklearn_cd._estimators.progress import ProgressBar
from sklearn_cd._estimators.run import Run
from sklearn_cd._inputs.checks import check_weights
from sklearn_cd._inputs.dask import refuse_dask
from sklearn_cd._models.samples import Samples
from sklearn_cd._solvers.route import record, recording
from sklearn_cd._typing import Bool, Data, Floats, Indices, Int

CV_CONSTRAINTS = {
    "cv": either(
        integer(2),
        Constraint(
            lambda value: hasattr(value, "split") and not isinstance(value, str),
            "an object implementing 'split' and 'get_n_splits'",
        ),
        Constraint(
            lambda value: isinstance(value, Iterable) and not isinstance(value, str), "an iterable"
        ),
        NONE,
    ),
    "n_jobs": N_JOBS,
    "one_standard_error": BOOLEAN,
}

#: The rows to train on and the rows to score, all of positive weight.
Fold = tuple[Indices, Indices]
Outcome = TypeVar("Outcome")


class CrossValidated(LinearModel):
    """`_search` sets the chosen parameters, which `_strengths` reads for the final fit."""

    warm_start = False

    cv: Any
    n_jobs: Int | None
    one_standard_error: Bool

    @with_shared_docs
    def fit(self, X: Data, y: Data, sample_weight: Data = None, **params: Any) -> Self:
        """Choose the penalty by cross-validation, and fit the model.

        Parameters
        ----------
        $X
        y : array-like of shape (n_samples,)
            The labels of a classifier, or the target of a regression.
        sample_weight : float or array-like of shape (n_samples,), default=None
            Weights that are not negative, for the fits and for the scores.
        **params : dict
            Metadata for the splitter or the scorer, such as ``groups``. It needs scikit-learn's
            ``enable_metadata_routing=True``.

        Returns
        -------
        $fitted
        """
        refuse_dask(X, type(self).__name__)
        self._refuse_unrouted("fit", params)
        with self._fitting(X, y, sample_weight) as run:
            samples = self._check_data(X, y, sample_weight)
            # Class weights shape the fits, but not the scores.
            test_weights = check_weights(sample_weight, len(samples.y))
            routed = self._route("fit", None if sample_weight is None else test_weights, **params)
            folds = self._folds(samples, test_weights, routed.splitter.split)
            with recording() as route:
                self._search(run, samples, folds, routed)
            self.route_ = tuple(dict.fromkeys([*route, *self.route_]))
        return self

    @abstractmethod
    def _search(self, run: Run, samples: Samples, folds: Sequence[Fold], routed: Bunch) -> None:
        """Score the grid on each fold, choose a point, and set all the fitted attributes."""

    def _refuse_unrouted(self, method: str, params: dict[str, Any]) -> None:
        if params and not get_config()["enable_metadata_routing"]:
            raise ValueError(
                f"Passing extra keyword arguments to {type(self).__name__}.{method} is only "
                "supported if enable_metadata_routing=True, which you can set using "
                f"`sklearn.set_config`. Extra parameters passed are: {set(params)}"
            )

    def _route(self, method: str, sample_weight: Data, **params: Any) -> Bunch:
        self._refuse_unrouted(method, params)
        weights = {} if sample_weight is None else {"sample_weight": sample_weight}
        if get_config()["enable_metadata_routing"]:
            return process_routing(self, method, **weights, **params)
        return Bunch(splitter=Bunch(split={}), scorer=Bunch(score=weights))

    def get_metadata_routing(self) -> MetadataRouter:
        """Return how metadata reaches the splitter and any scorer.

        Returns
        -------
        MetadataRouter
            The routes.
        """
        # `check_cv` would use up a generator of folds.
        splitter = self.cv if hasattr(self.cv, "split") else None
        mapping = MethodMapping().add(caller="fit", callee="split")
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        return router.add(splitter=splitter, method_mapping=mapping)

    def _folds(
        self, samples: Samples, test_weights: Floats, split_params: Mapping[str, Any]
    ) -> list[Fold]:
        labels = self._labels(samples)
        splitter = check_cv(self.cv, labels, classifier=is_classifier(self))
        folds = [
            (
                _weighted_rows(train, samples.weights, "training"),
                _weighted_rows(test, test_weights, "test"),
            )
            for train, test in splitter.split(samples.X, labels, **split_params)
        ]
        if not folds:
            raise ValueError("cv gave no folds. If it is a generator, it may be used up.")
        return folds

    def _labels(self, samples: Samples) -> Any:
        """Return y as a splitter or a scorer should see it."""
        return samples.y

    def _map_folds(
        self, job: Callable[[Fold], Outcome], folds: Sequence[Fold], n_threads: int
    ) -> list[Outcome]:
        """Return `job(fold)` for each fold. Without `n_jobs`, `n_threads` of our own share them."""
        outcomes, routes = zip(
            *self._run_jobs(partial(_routed, job), folds, n_threads), strict=True
        )
        record(*chain(*routes))
        return list(outcomes)

    def _run_jobs(
        self, job: Callable[[Fold], Outcome], folds: Sequence[Fold], n_threads: int
    ) -> list[Outcome]:
        label, outcomes = f"{type(self).__name__} (folds)", []
        if (
            n_threads > 1
            and self.n_jobs is None
            and effective_n_jobs(None) == 1
            and not self.verbose
        ):
            return side_by_side(job, folds, n_threads)
        with ProgressBar(label, len(folds), float(self.tol), shown=bool(self.verbose)) as bar:
            for outcome in _parallel(self.n_jobs)(delayed(job)(fold) for fold in folds):
                outcomes.append(outcome)
                bar.advance()
        return outcomes


def _routed(job: Callable[[Fold], Outcome], fold: Fold) -> tuple[Outcome, tuple[str, ...]]:
    """A route is recorded only within a thread, so each fold returns its own."""
    with recording() as route:
        return job(fold), tuple(route)


def run_for_folds(run: Run) -> Run:
    """Return the run without the callbacks, which stay with the estimator."""
    return Run(run.solver, run.settings, {})


def _parallel(n_jobs: Int | None) -> Parallel:
    try:
        return Parallel(n_jobs, prefer="threads", return_as="generator")
    except ValueError:  # a backend that can only return all its results at once
        return Parallel(n_jobs, prefer="threads")


def _weighted_rows(rows: Data, weights: Floats, role: str) -> Indices:
    try:
        rows = np.arange(len(weights), dtype=np.intp)[rows if len(rows) else slice(0)]
    except (IndexError, TypeError) as error:
        raise ValueError(
            f"cv gave a {role} fold that does not index the samples: {error}"
        ) from None
    rows = rows[weights[rows] > 0]
    if not len(rows):
        raise ValueError(
            f"cv gave a {role} fold that is empty, or whose sample weights are all zero. Drop the "
            "samples of weight zero, or shuffle the folds."
        )
    return rows

"""Logistic regression, with the penalty chosen by cross-validation."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np
from sklearn import linear_model
from sklearn.metrics import get_scorer, get_scorer_names
from sklearn.utils import Bunch
from sklearn.utils.metadata_routing import UNUSED, MetadataRouter, MethodMapping

from sklearn_cd._estimators.attributes import PlainAttribute
from sklearn_cd._estimators.linear.log_loss import LogisticModel
from sklearn_cd._estimators.linear.logistic import FIXED_RATIOS, LogisticRegression
from sklearn_cd._estimators.parameters import (
    ARRAY,
    BOOLEAN,
    CALLABLE,
    DEPRECATED,
    NONE,
    Constraint,
    among,
    either,
    given,
)
from sklearn_cd._estimators.path_functions.docstrings import with_path_docs
from sklearn_cd._estimators.path_functions.grids import (
    GRID,
    C_and_alpha_grids,
    check_ratios,
    is_default_grid,
)
from sklearn_cd._estimators.path_functions.walk import warn_of_points
from sklearn_cd._estimators.paths.choice import first_best, within_one_standard_error
from sklearn_cd._estimators.paths.cross_validation import (
    CV_CONSTRAINTS,
    CrossValidated,
    Fold,
    run_for_folds,
)
from sklearn_cd._estimators.paths.fold_threads import fold_threads
from sklearn_cd._estimators.paths.logistic_folds import fold_paths
from sklearn_cd._estimators.paths.scoring import FoldScorer
from sklearn_cd._estimators.run import Run
from sklearn_cd._inputs.dask import refuse_shuffled_beside
from sklearn_cd._models.family import Model
from sklearn_cd._models.samples import Samples
from sklearn_cd._runtime.warn import warn_user
from sklearn_cd._solvers.outputs.results import Results
from sklearn_cd._solvers.path import appraise
from sklearn_cd._typing import Bool, Data, Float, Floats, Int

#: scikit-learn's placeholder defaults, which arrive in copies of its parameters.
PLACEHOLDER = Constraint(lambda value: isinstance(value, str) and value == "warn", "'warn'")


class DefaultRatio(float):
    """Marks the default `l1_ratios`, even in a clone: it has no axis in the legacy attributes."""


UNSET_RATIOS = (DefaultRatio(0.0),)


def is_unset(ratios: Data) -> bool:
    return isinstance(ratios, tuple) and bool(ratios) and isinstance(ratios[0], DefaultRatio)


@with_path_docs
class LogisticRegressionCV(CrossValidated, LogisticModel, linear_model.LogisticRegressionCV):
    """:class:`LogisticRegression`, with the penalty that scores best in cross-validation.

    Parameters
    ----------
    $Cs
    alphas : int or array-like, default=10
        The same grid as strengths, ``1 / Cs``, as scikit-learn spells it from 1.10. Set one or the
        other.
    l1_ratios : array-like, default=(0.0,)
        The shares of the penalty that is L1 to try.
    $fit_intercept
    $cv
    dual : bool, default=False
        A hint to ``"auto"``.
    penalty : {"auto", "l1", "l2", "elasticnet"}, default="auto"
        ``"l1"`` and ``"l2"`` override ``l1_ratios``.
    scoring : str or callable, default=None
        A scorer or its name, which ``score`` uses too. None is accuracy.
    $solver
    $tol
    $max_iter
    $class_weight
    $n_jobs
    $verbose
    refit : bool, default=True
        Whether to fit all the samples at the best point. If not, the model, ``C_`` and
        ``l1_ratio_`` are the means of each fold's best. ``objective_`` and ``dual_gap_`` then
        measure that model on all the samples at ``C_``, where it is not the optimum, and
        ``converged_`` says whether the folds' fits met ``tol``.
    intercept_scaling : float, default=1.0
        Only for ``solver="liblinear"``, as in :class:`LogisticRegression`.
    $random_state
    use_legacy_attributes : bool, default=True
        Whether the attributes have scikit-learn's older layout, described in the notes.
    $penalty_weights
    $bounds
    $one_standard_error
    $solver_parameters

    Attributes
    ----------
    $classifier_attributes
    Cs_, alphas_ : ndarray of shape (n_Cs,)
        The grid of C, and its inverse.
    l1_ratios_ : ndarray of shape (n_l1_ratios,)
        The grid of L1 shares.
    C_ : float
        The C that was chosen.
    alpha_ : float
        Its inverse.
    l1_ratio_ : float
        The L1 share that was chosen.
    coefs_paths_ : ndarray of shape (n_folds, n_l1_ratios, n_Cs, len(coef_), n_columns)
        Each fold's coefficients, followed by the intercept if there is one.
    scores_ : ndarray of shape (n_folds, n_l1_ratios, n_Cs)
        The scores on the test folds.
    n_iter_ : ndarray of shape (n_folds, n_l1_ratios, n_Cs)
        The epochs or outer steps taken.
    $certificate_attributes
    $input_attributes

    Notes
    -----
    With ``use_legacy_attributes``, ``C_`` and ``l1_ratio_`` have a value for each row of
    ``coef_``, ``scores_`` and ``coefs_paths_`` are dicts by class, and ``n_iter_`` has a first
    axis of length 1. Their axes run over folds, Cs and then L1 shares, the last of which is left
    out unless ``l1_ratios`` is given.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_cd import LogisticRegressionCV
    >>> X, y = load_iris(return_X_y=True)
    >>> round(LogisticRegressionCV(l1_ratios=[0, 1]).fit(X, y).score(X, y), 1)
    1.0
    """

    __metadata_request__score: ClassVar = {"sample_weight": UNUSED}
    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **LogisticModel._constraints,
        **CV_CONSTRAINTS,
        "Cs": either(GRID, DEPRECATED),
        "alphas": GRID,
        "l1_ratios": either(ARRAY, NONE, PLACEHOLDER),
        "penalty": among(["auto", "l1", "l2", "elasticnet", "deprecated"]),
        "scoring": either(among(get_scorer_names()), CALLABLE, NONE, PLACEHOLDER),
        "refit": BOOLEAN,
        "use_legacy_attributes": either(BOOLEAN, PLACEHOLDER, DEPRECATED),
    }
    #: The final fit starts from the mean of the folds' models, which `_refit` puts in `coef_`.
    warm_start = True
    C_: Any = PlainAttribute()
    Cs_: Any = PlainAttribute()

    def __init__(
        self,
        *,
        Cs: Data = 10,
        alphas: Data = 10,
        l1_ratios: Data = UNSET_RATIOS,
        fit_intercept: Bool = True,
        cv: Any = None,
        dual: Bool = False,
        penalty: str = "auto",
        scoring: Any = None,
        solver: str = "auto",
        tol: Float = 1e-4,
        max_iter: Int | None = None,
        class_weight: Any = None,
        n_jobs: Int | None = None,
        verbose: Int = 0,
        refit: Bool = True,
        intercept_scaling: Float = 1.0,
        random_state: Any = None,
        use_legacy_attributes: Bool = True,
        penalty_weights: Data = None,
        bounds: Any = None,
        one_standard_error: Bool = False,
        inner_solver: str | None = None,
        n_partitions: Int = 8,
        partitioner: Any = "kmeans",
        batch_size: Int | None = None,
        solver_options: dict[str, Any] | None = None,
    ) -> None:
        self.Cs = Cs
        self.alphas = alphas
        self.l1_ratios = l1_ratios
        self.fit_intercept = fit_intercept
        self.cv = cv
        self.dual = dual
        self.penalty = penalty
        self.scoring = scoring
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.class_weight = class_weight
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.refit = refit
        self.intercept_scaling = intercept_scaling
        self.random_state = random_state
        self.use_legacy_attributes = use_legacy_attributes
        self.penalty_weights = penalty_weights
        self.bounds = bounds
        self.one_standard_error = one_standard_error
        self.inner_solver = inner_solver
        self.n_partitions = n_partitions
        self.partitioner = partitioner
        self.batch_size = batch_size
        self.solver_options = solver_options

    def score(self, X: Data, y: Data, sample_weight: Data = None, **score_params: Any) -> float:
        """Score the model by ``scoring``.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples.
        y : array-like of shape (n_samples,)
            Their true labels.
        sample_weight : array-like of shape (n_samples,), default=None
            Their weights.
        **score_params : dict
            Metadata for the scorer. It needs scikit-learn's ``enable_metadata_routing=True``.

        Returns
        -------
        float
            The score.
        """
        refuse_shuffled_beside(X, y=y, sample_weight=sample_weight)
        routed = self._route("score", sample_weight, **score_params)
        return get_scorer(self._scoring())(self, X, y, **routed.scorer.score)

    def get_metadata_routing(self) -> MetadataRouter:
        """Return how metadata reaches the splitter and the scorer.

        Returns
        -------
        MetadataRouter
            The routes.
        """
        mapping = MethodMapping().add(caller="score", callee="score")
        mapping.add(caller="fit", callee="score")
        return (
            super()
            .get_metadata_routing()
            .add(scorer=get_scorer(self._scoring()), method_mapping=mapping)
        )

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the default `l1_ratios`, whose type is private. Loading puts it back."""
        state = dict(super().__getstate__())
        if is_unset(state.get("l1_ratios")):
            del state["l1_ratios"]
        return state

    def _scoring(self) -> Any:
        return "accuracy" if self.scoring in (None, "warn") else self.scoring

    def _has_ratios(self) -> bool:
        ratios = self.l1_ratios
        return not (ratios is None or isinstance(ratios, str) or is_unset(ratios))

    def _begin(self) -> Run:
        run = super()._begin()
        self._ratios()
        if self.penalty in FIXED_RATIOS and self._has_ratios():
            warn_user(
                "l1_ratios parameter is only used when penalty is 'elasticnet'. "
                f"Got (penalty={self.penalty})"
            )
        return run

    def _ratios(self) -> Floats:
        if self.penalty in FIXED_RATIOS:
            return np.array([FIXED_RATIOS[self.penalty]])
        if self._has_ratios():
            return check_ratios(self.l1_ratios, "l1_ratios")
        if self.penalty == "elasticnet":
            raise ValueError("l1_ratios must be specified when penalty is elasticnet.")
        return np.zeros(1)

    def _samples(self, X: Any, y: Data, sample_weight: Data, offset: Data = None) -> Samples:
        samples = super()._samples(X, y, sample_weight, offset)
        labels = self.classes_.tolist()
        if isinstance(self.class_weight, dict) and not set(self.class_weight) <= set(labels):
            raise ValueError(
                "The given class_weight dict must have the class labels as keys; "
                f"classes={self.classes_} but key={self.class_weight.keys()}"
            )
        return samples

    def _labels(self, samples: Samples) -> Any:
        return self.classes_[samples.y]

    def _keeps_float32(self) -> bool:
        return False

    def _search(self, run: Run, samples: Samples, folds: Sequence[Fold], routed: Bunch) -> None:
        self.Cs_, self.alphas_ = C_and_alpha_grids(given(self.Cs, 10), self.alphas)
        self.l1_ratios_ = self._ratios()
        spec, scorer = (
            self._spec(),
            FoldScorer(self._scoring(), self._plain(run), routed.scorer.score),
        )
        job = partial(
            fold_paths, spec, run_for_folds(run), samples, self.Cs_, self.l1_ratios_, scorer
        )
        # A scorer of the user's own need not be safe in threads.
        n_threads = fold_threads(samples.X, run) if isinstance(self._scoring(), str) else 1
        paths = self._map_folds(job, folds, n_threads)
        messages = [warning for path in paths for warning in path.messages]
        warn_of_points(messages)
        self.coefs_paths_: Any = np.array([path.models for path in paths])
        self.scores_: Any = np.array([path.scores for path in paths])
        if self.refit:
            self._refit(run, spec.usable(samples))
        else:
            self._average(run, spec.usable(samples), converged=not any(messages))
        self.n_iter_ = np.array([path.n_iters for path in paths])
        if not self.fit_intercept:
            self.coefs_paths_ = self.coefs_paths_[..., :-1]
        if given(self.use_legacy_attributes, False):
            self._use_legacy_layout()

    def _plain(self, run: Run) -> LogisticRegression:
        """Return the estimator that a scorer sees, without its coefficients."""
        plain = LogisticRegression()
        shared = vars(self) | {"verbose": 0, "random_state": run.settings.seed, "penalty": "auto"}
        plain.__dict__.update({key: shared[key] for key in vars(plain).keys() & shared.keys()})
        plain.classes_ = self.classes_
        return plain

    def _choose(self) -> tuple[int, int]:
        """Return the positions of the L1 share and the C that all the folds choose together."""
        row, column = first_best(self.scores_.sum(axis=0))
        if self.one_standard_error:
            column = within_one_standard_error(self.scores_[:, row], column, -self.Cs_)
        return row, column

    def _refit(self, run: Run, samples: Samples) -> None:
        row, column = self._choose()
        self.C_, self.alpha_ = float(self.Cs_[column]), float(self.alphas_[column])
        self.l1_ratio_: Any = float(self.l1_ratios_[row])
        mean = self.coefs_paths_[:, row, column].mean(axis=0)
        self.coef_, self.intercept_ = mean[:, :-1], mean[:, -1]
        self._fit_samples(run, samples)

    def _average(self, run: Run, samples: Samples, converged: bool) -> None:
        best = [first_best(scores) for scores in self.scores_]
        rows, columns = np.transpose(
            [self._choose()] * len(best) if self.one_standard_error else best
        )
        with np.errstate(divide="ignore"):
            if is_default_grid(self.alphas):
                self.C_ = float(self.Cs_[columns].mean())
                self.alpha_ = 1 / self.C_
            else:
                self.alpha_ = float(self.alphas_[columns].mean())
                self.C_ = float(np.divide(1, self.alpha_))
        self.l1_ratio_ = float(self.l1_ratios_[rows].mean())
        mean = self.coefs_paths_[np.arange(len(best), dtype=np.intp), rows, columns].mean(axis=0)
        self.coef_, self.intercept_ = mean[:, :-1].copy(), mean[:, -1].copy()
        spec = self._spec()
        (problem,) = spec.problems(samples, self._strengths(), run.is_auto)
        (coef,) = spec.solutions(samples, [problem], (self.coef_, self.intercept_))
        result = appraise(problem, coef, run.solver_for(problem), run.started_at)
        self._report(Results.of([result]), self._objective_scale(samples.total_weight))
        self.converged_ = converged

    def _strengths(self) -> tuple[float, float]:
        return self.l1_ratio_ / self.C_, (1 - self.l1_ratio_) / self.C_

    def _format_model(self, samples: Samples, model: Model) -> tuple[Any, Any]:
        return model

    def _use_legacy_layout(self) -> None:
        classes = self.classes_[1:] if len(self.classes_) == 2 else self.classes_
        self.C_, self.l1_ratio_ = (
            np.full(len(classes), each) for each in (self.C_, self.l1_ratio_)
        )
        shares = slice(None) if self._has_ratios() else 0
        scores, n_iter, paths = (
            np.swapaxes(each, 1, 2)[:, :, shares]
            for each in (self.scores_, self.n_iter_, self.coefs_paths_)
        )
        self.scores_ = {label: scores.copy() for label in classes}
        self.coefs_paths_ = {label: paths[..., row, :] for row, label in enumerate(classes)}
        self.n_iter_ = n_iter[None]

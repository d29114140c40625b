"""Coefficients and cross-validated scores against the strength of the penalty."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from sklearn_cd._estimators.base import SolverEstimator
from sklearn_cd._plotting.backend import axes_for, import_pyplot
from sklearn_cd._plotting.searches import read_search
from sklearn_cd._typing import Data, Floats

#: The legend names this many features, those with the largest coefficients. The rest are grey.
MAX_NAMED = 10


class PathDisplay:
    """Coefficients along a path, and the cross-validation curve with the chosen strength.

    Make one with :meth:`from_estimator` or :meth:`from_path`.

    Parameters
    ----------
    strengths : array-like of shape (n_strengths,)
        The values of ``alpha`` or ``C``.
    coefs : array-like of shape ([n_outputs,] n_features, n_strengths), default=None
        The coefficients. A feature that is zero all along the path gets no line.
    scores : array-like of shape (n_strengths, n_folds), default=None
        The scores on the test folds. Their mean is drawn, in a band of one standard error.
    chosen : float, default=None
        The strength to mark.
    strength_name : str, default="alpha"
        The label of the horizontal axis.
    score_name : str, default="Score"
        The label of the scores.
    feature_names : array-like of shape (n_features,), default=None
        The names in the legend. None is ``x0``, ``x1`` and so on.

    Attributes
    ----------
    lines_ : list of matplotlib Line2D
        The lines of the coefficients.
    score_line_ : matplotlib Line2D or None
        The mean score.
    ax_ : matplotlib Axes, or an array of two
        The axes: of the coefficients, of the scores, or of both in that order.
    figure_ : matplotlib Figure
        The figure that holds them.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_cd import LassoCV, PathDisplay
    >>> X, y = load_diabetes(return_X_y=True)
    >>> display = PathDisplay.from_estimator(LassoCV(alphas=30).fit(X, y), X, y)
    >>> display.coefs.shape, display.scores.shape
    ((10, 30), (30, 5))
    """

    def __init__(
        self,
        strengths: Data,
        coefs: Data = None,
        *,
        scores: Data = None,
        chosen: float | None = None,
        strength_name: str = "alpha",
        score_name: str = "Score",
        feature_names: Data = None,
    ) -> None:
        self.strengths = strengths
        self.coefs = coefs
        self.scores = scores
        self.chosen = chosen
        self.strength_name = strength_name
        self.score_name = score_name
        self.feature_names = feature_names

    def plot(self, ax: Any = None, **line_kw: Any) -> Self:
        """Draw the coefficients, the scores, or one above the other.

        Parameters
        ----------
        ax : matplotlib Axes or a pair of them, default=None
            Where to draw: a pair if there are both coefficients and scores. None makes a figure.
        **line_kw : dict
            Passed to matplotlib's ``plot`` for the coefficients.

        Returns
        -------
        self
            The display.
        """
        self._check_shapes()
        count = (self.coefs is not None) + (self.scores is not None)
        axes = axes_for(ax, count, size=(7, 2 + 2 * count))
        self.ax_, self.figure_ = axes if len(axes) > 1 else axes[0], axes[0].figure
        self.lines_ = [] if self.coefs is None else self._draw_coefs(axes[0], line_kw)
        self.score_line_ = None if self.scores is None else self._draw_scores(axes[-1])
        axes[-1].set_xlabel(self.strength_name)
        for each in axes:
            _use_log_scale(each, np.asarray(self.strengths))
            if self.chosen is not None:
                label = f"{self.strength_name} = {self.chosen:.3g}" if each is axes[-1] else None
                each.axvline(self.chosen, color="black", linestyle="--", linewidth=1, label=label)
            if each.get_legend_handles_labels()[0]:
                each.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
        return self

    @classmethod
    def from_path(
        cls,
        strengths: Data,
        coefs: Data,
        *,
        strength_name: str = "alpha",
        feature_names: Data = None,
        ax: Any = None,
        **line_kw: Any,
    ) -> Self:
        """Draw the first two results of a path function.

        Parameters
        ----------
        strengths : array-like of shape (n_strengths,)
            The values of ``alpha`` or ``C``.
        coefs : array-like of shape ([n_outputs,] n_features, n_strengths)
            The coefficients.
        strength_name : str, default="alpha"
            The label of the horizontal axis. Give ``"C"`` for :func:`logistic_path`.
        feature_names : array-like of shape (n_features,), default=None
            The names in the legend.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.
        **line_kw : dict
            Passed to matplotlib's ``plot``.

        Returns
        -------
        PathDisplay
            The display.
        """
        display = cls(strengths, coefs, strength_name=strength_name, feature_names=feature_names)
        return display.plot(ax, **line_kw)

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Data = None,
        y: Data = None,
        *,
        fit_params: Mapping[str, Any] | None = None,
        ax: Any = None,
        **line_kw: Any,
    ) -> Self:
        """Draw a cross-validation curve and, given the data, the coefficients above it.

        Both are those of the ``l1_ratio`` that was chosen.

        Parameters
        ----------
        estimator : LassoCV, ElasticNetCV or LogisticRegressionCV
            A fitted estimator. It is not changed.
        X : {array-like, sparse matrix} of shape (n_samples, n_features), default=None
            The training data, on all of which the model is fitted at each strength.
        y : array-like of shape (n_samples,), default=None
            The targets.
        fit_params : dict, default=None
            Passed to those fits: ``sample_weight``, if the estimator was given it.
        ax : matplotlib Axes or a pair of them, default=None
            Where to draw: a pair if X is given. None makes a new figure.
        **line_kw : dict
            Passed to matplotlib's ``plot`` for the coefficients.

        Returns
        -------
        PathDisplay
            The display.
        """
        import_pyplot()
        if not (isinstance(estimator, SolverEstimator) and hasattr(estimator, "cv")):
            raise ValueError(
                "PathDisplay.from_estimator takes sklearn_cd's LassoCV, ElasticNetCV or "
                f"LogisticRegressionCV. Got {estimator!r}. Use from_path for a path function."
            )
        check_is_fitted(estimator)
        strengths, scores, chosen, score_name, model = read_search(estimator)
        name = "C" if hasattr(model, "C") else "alpha"
        return cls(
            strengths,
            None if X is None else _coefs_along(model, name, strengths, X, y, fit_params or {}),
            scores=scores,
            chosen=chosen,
            strength_name=name,
            score_name=score_name,
            feature_names=getattr(estimator, "feature_names_in_", None),
        ).plot(ax, **line_kw)

    def _check_shapes(self) -> None:
        grid, coefs, scores = map(np.shape, (self.strengths, self.coefs, self.scores))
        if self.coefs is None and self.scores is None:
            raise ValueError("PathDisplay needs coefs or scores.")
        if self.coefs is not None and (len(coefs) not in (2, 3) or coefs[-1:] != grid):
            raise ValueError(f"coefs {coefs} must have the strengths {grid} on their last axis.")
        if self.scores is not None and (len(scores) != 2 or scores[:1] != grid):
            raise ValueError(f"scores {scores} must have a row for each of the strengths {grid}.")
        if coefs and self.feature_names is not None and len(self.feature_names) != coefs[-2]:
            raise ValueError(f"feature_names must have a name for each of {coefs[-2]} features.")

    def _draw_coefs(self, ax: Any, line_kw: Mapping[str, Any]) -> list[Any]:
        order = np.argsort(self.strengths)
        strengths = np.asarray(self.strengths)[order]
        coefs = np.array(self.coefs, ndmin=3)[..., order]
        sizes = np.abs(coefs).max(axis=(0, 2))
        names = None if self.feature_names is None else list(self.feature_names)
        lines = []
        for rank, feature in enumerate(np.argsort(-sizes)[: np.count_nonzero(sizes)]):
            style = {"color": "0.8", "linewidth": 0.7, "zorder": 1}
            is_named = rank < MAX_NAMED
            drawn = ax.plot(
                strengths, coefs[:, feature].T, **({"color": f"C{rank}"} if is_named else style)
            )
            if is_named:
                drawn[0].set_label(names[feature] if names else f"x{feature}")
            lines += drawn
        for line in lines:
            line.set(**line_kw)
        ax.set_ylabel("Coefficient")
        return lines

    def _draw_scores(self, ax: Any) -> Any:
        order = np.argsort(self.strengths)
        strengths, scores = np.asarray(self.strengths)[order], np.asarray(self.scores)[order]
        mean, n_folds = scores.mean(axis=1), scores.shape[1]
        (line,) = ax.plot(strengths, mean, label="mean of the folds")
        if n_folds > 1:
            error = scores.std(axis=1, ddof=1) / np.sqrt(n_folds)
            band = {"color": line.get_color(), "alpha": 0.2, "label": "one standard error"}
            ax.fill_between(strengths, mean - error, mean + error, linewidth=0, **band)
        ax.set_ylabel(self.score_name)
        return line


def _coefs_along(
    model: Any, name: str, strengths: Floats, X: Data, y: Data, fit_params: Mapping[str, Any]
) -> Floats:
    model = clone(model).set_params(warm_start=True)
    fits = (model.set_params(**{name: each}).fit(X, y, **fit_params) for each in strengths)
    return np.stack([fit.coef_ for fit in fits], axis=-1)


def _use_log_scale(ax: Any, strengths: Floats) -> None:
    if strengths.min() > 0:
        ax.set_xscale("log")
    elif strengths.max() > 0:
        ax.set_xscale("symlog", linthresh=strengths[strengths > 0].min())

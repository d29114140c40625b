"""The gap of one fit or of several, as the work goes on."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from sklearn_cd._estimators.base import SolverEstimator, available_solvers
from sklearn_cd._plotting.backend import axes_for, import_pyplot
from sklearn_cd._solvers.driver import OUT_OF_TIME
from sklearn_cd._solvers.table import OPTIONS
from sklearn_cd._typing import Data, Floats

X_LABELS = {"time": "Time (s)", "n_updates": "Updates"}
#: There are more solvers than colours. Each round of the colours takes the next style.
LINE_STYLES = ("-", "--", ":", "-.")
#: A longer history is drawn without a marker at each check.
MAX_MARKERS = 30


class ConvergenceDisplay:
    """The gap of fits against time or updates, on a log axis.

    Make one with :meth:`from_estimator` or :meth:`from_solvers`. A fit with several targets or
    one-vs-rest problems has a line for each, in one colour. A gap of zero is drawn at the
    objective's rounding error.

    Parameters
    ----------
    histories : dict
        The ``history_`` of each fit, by the name that it has in the legend.

    Attributes
    ----------
    lines_ : dict of list of matplotlib Line2D
        The lines of each fit, by name.
    ax_ : matplotlib Axes
        The axes.
    figure_ : matplotlib Figure
        The figure that holds them.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_cd import ConvergenceDisplay, Lasso
    >>> X, y = load_diabetes(return_X_y=True)
    >>> display = ConvergenceDisplay.from_solvers(Lasso(0.1), X, y, ["cyclic", "greedy"])
    >>> list(display.lines_)
    ['cyclic', 'greedy']
    """

    def __init__(self, histories: Mapping[str, Mapping[str, Any]]) -> None:
        self.histories = histories

    def plot(self, ax: Any = None, *, x: str = "time", **line_kw: Any) -> Self:
        """Draw the histories.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.
        x : {"time", "n_updates"}, default="time"
            The column of the histories that goes on the horizontal axis.
        **line_kw : dict
            Passed to matplotlib's ``plot``.

        Returns
        -------
        self
            The display.
        """
        _check_x(x)
        (self.ax_,) = axes_for(ax, 1)
        self.figure_ = self.ax_.figure
        self.lines_ = {}
        n_colours = len(import_pyplot().rcParams["axes.prop_cycle"])
        for index, (name, history) in enumerate(self.histories.items()):
            style = LINE_STYLES[index // n_colours % len(LINE_STYLES)]
            self.lines_[name] = _draw(self.ax_, history, x, style)
            self.lines_[name][0].set_label(name)
            for line in self.lines_[name]:
                line.set(**line_kw)
        self.ax_.set(xlabel=X_LABELS[x], ylabel="Gap", yscale="log")
        self.ax_.legend(fontsize="small", ncols=1 + (len(self.histories) > n_colours))
        return self

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        x: str = "time",
        name: str | None = None,
        ax: Any = None,
        **line_kw: Any,
    ) -> Self:
        """Draw the history of a fit.

        Parameters
        ----------
        estimator : estimator instance
            A fitted estimator of this package, or a pipeline that ends in one.
        x : {"time", "n_updates"}, default="time"
            What goes on the horizontal axis.
        name : str, default=None
            The name in the legend. None is the estimator's ``solver_``.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.
        **line_kw : dict
            Passed to matplotlib's ``plot``.

        Returns
        -------
        ConvergenceDisplay
            The display.
        """
        model = _final_step(estimator)
        check_is_fitted(model)
        if not hasattr(model, "history_"):
            raise ValueError(f"This {type(model).__name__} has no history_. Use refit=True.")
        return cls({name or model.solver_: model.history_}).plot(ax, x=x, **line_kw)

    @classmethod
    def from_solvers(
        cls,
        estimator: Any,
        X: Data,
        y: Data,
        solvers: Iterable[str] | None = None,
        *,
        inner_solvers: Iterable[str] | None = None,
        time_limit: float | None = None,
        x: str = "time",
        fit_params: Mapping[str, Any] | None = None,
        ax: Any = None,
        **line_kw: Any,
    ) -> Self:
        """Fit a clone of an estimator with each solver in turn, and draw the race.

        Parameters
        ----------
        estimator : estimator instance
            An estimator of this package, or a pipeline that ends in one. It is not changed.
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The training data.
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
            The targets.
        solvers : list of str, default=None
            The solvers to race. None is all of :func:`available_solvers`, or just ``"auto"`` if
            there are `inner_solvers`.
        inner_solvers : list of str, default=None
            Values of ``inner_solver`` to race as well, each under ``solver="auto"``. The legend
            calls them ``"auto + hybrid"`` and so on.
        time_limit : float, default=None
            The seconds that each solver gets. It stops at its first check after that, without a
            warning.
        x : {"time", "n_updates"}, default="time"
            What goes on the horizontal axis. With "n_updates" every check is a full certificate,
            which gives smoother lines and takes longer.
        fit_params : dict, default=None
            Passed to ``fit``.
        ax : matplotlib Axes, default=None
            Where to draw. None makes a new figure.
        **line_kw : dict
            Passed to matplotlib's ``plot``.

        Returns
        -------
        ConvergenceDisplay
            The display.
        """
        # A race can be long, so whatever can fail does so before it.
        _check_x(x)
        import_pyplot()
        options = _race_options(time_limit, x)
        racers = {
            name: _racer(estimator, options, **parameters)
            for name, parameters in _entrants(estimator, solvers, inner_solvers).items()
        }
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", OUT_OF_TIME)
            histories = {
                name: _final_step(racer.fit(X, y, **(fit_params or {}))).history_
                for name, racer in racers.items()
            }
        return cls(histories).plot(ax, x=x, **line_kw)


def _check_x(x: str) -> None:
    if not isinstance(x, str) or x not in X_LABELS:
        raise ValueError(f"x must be one of {list(X_LABELS)}. Got {x!r} instead.")


def _final_step(estimator: Any) -> SolverEstimator:
    if isinstance(estimator, Pipeline):
        return _final_step(estimator[-1])
    if not isinstance(estimator, SolverEstimator):
        raise ValueError(
            "ConvergenceDisplay takes a sklearn_cd estimator, or a pipeline that ends in one. "
            f"Got {estimator!r} of {type(estimator).__module__}."
        )
    return estimator


def _race_options(time_limit: float | None, x: str) -> dict[str, Any]:
    if not (spec := OPTIONS["time_limit"]).is_valid(time_limit):
        raise ValueError(f"time_limit must be {spec.expected}. Got {time_limit!r} instead.")
    options: dict[str, Any] = {"frequent_checks": True} if x == "n_updates" else {}
    return options if time_limit is None else options | {"time_limit": time_limit}


def _racer(estimator: Any, options: Mapping[str, Any], **parameters: str) -> Any:
    """Return a clone with these parameters, which have been checked, and further options."""
    racer = clone(estimator)
    model = _final_step(racer).set_params(**parameters)
    model._begin()
    model.set_params(solver_options={**(model.get_params()["solver_options"] or {}), **options})
    return racer


def _entrants(
    estimator: Any, solvers: Iterable[str] | None, inner_solvers: Iterable[str] | None
) -> dict[str, dict[str, str]]:
    """Return the parameters of each racer, by its name in the legend."""
    if solvers is None:
        solvers = available_solvers(_final_step(estimator)) if inner_solvers is None else ["auto"]
    inner = [] if inner_solvers is None else _names(inner_solvers, "inner_solvers")
    return {name: {"solver": name} for name in _names(solvers, "solvers")} | {
        f"auto + {name}": {"solver": "auto", "inner_solver": name} for name in inner
    }


def _names(given: Iterable[str], parameter: str) -> list[str]:
    if isinstance(given, str) or not (names := list(given)):
        raise ValueError(f"{parameter} must be None or a list of one name or more. Got {given!r}.")
    return names


def _draw(ax: Any, history: Mapping[str, Any], x: str, linestyle: str) -> list[Any]:
    work, gaps, problems = np.asarray(history[x]), _visible_gaps(history), history["problem"]
    lines: list[Any] = []
    for problem in np.unique(problems):
        rows = np.equal(problems, problem)
        lines += ax.plot(
            work[rows],
            gaps[rows],
            color=lines[0].get_color() if lines else None,
            linestyle=linestyle,
            marker="." if rows.sum() <= MAX_MARKERS else None,
        )
    return lines


def _visible_gaps(history: Mapping[str, Any]) -> Floats:
    """Return the gaps, with a place on a log axis for those that are zero."""
    gaps, eps = np.asarray(history["gap"], np.float64), np.finfo(np.float64).eps
    rounding = eps * np.abs(history["objective"]).min() or eps
    return np.where(gaps > 0, gaps, gaps[gaps > 0].min(initial=rounding))

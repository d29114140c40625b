"""What every estimator has: a choice of solver, and a certificate."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from inspect import signature
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from sklearn_cd._estimators.callbacks import NO_CALLBACKS, CallbackSupport, calling_back
from sklearn_cd._estimators.parameters import (
    SOLVER_CONSTRAINTS,
    Constraint,
    among,
    check_parameters,
)
from sklearn_cd._estimators.progress import ProgressBar
from sklearn_cd._estimators.run import Run, history_of, warn_of_shortfalls
from sklearn_cd._estimators.watch import FitWatcher
from sklearn_cd._inputs.dask import refuse_shuffled_beside
from sklearn_cd._solvers.outputs.results import Results
from sklearn_cd._solvers.outputs.solve import Outputs
from sklearn_cd._solvers.table import SOLVERS
from sklearn_cd._typing import Bool, Data, Float, Floats, Int

#: What a solver may need of a model, as an error message puts it.
NEEDS = {
    "samples": "a loss that is a sum over samples",
    "smooth loss": "a smooth loss",
    "bounded curvature": "a loss whose curvature is bounded",
}
#: What a linear model with a smooth loss offers.
LINEAR_TRAITS = frozenset({"samples", "smooth loss", "bounded curvature"})

#: Turns each problem's point, which is None before a cold start, into fitted attributes.
Snapshot = Callable[[Sequence[Floats | None]], dict[str, Any]]


class SolverEstimator(CallbackSupport, BaseEstimator):
    """Within `_fitting`, a `fit` builds its problems, and calls `_solve` and `_report`.

    List the bases of a subclass in this order: ours, then its namesake in scikit-learn, or else
    scikit-learn's mixins and `BaseEstimator`. All our methods then come before any of theirs.
    """

    #: Constraints on parameters that a subclass lacks are skipped.
    _constraints: ClassVar[Mapping[str, Constraint]] = SOLVER_CONSTRAINTS
    #: scikit-learn's names for the solvers of this model. They run `auto`.
    _solver_aliases: ClassVar[tuple[str, ...]] = ()

    solver: str
    tol: Float
    warm_start: Bool
    verbose: Int

    def _traits(self) -> set[str]:
        """Return what the model offers to solvers, in the words of `SolverSpec.needs`."""
        return set(LINEAR_TRAITS)

    def _available_solvers(self) -> list[str]:
        traits = self._traits()
        return ["auto", *(name for name, entry in SOLVERS.items() if entry.needs <= traits)]

    @contextmanager
    def _fitting(self, X: Data, y: Data, sample_weight: Data = None) -> Iterator[Run]:
        """Begin a fit, and tell the callbacks when it begins and ends."""
        run = self._begin()
        refuse_shuffled_beside(X, y=y, sample_weight=sample_weight)
        with calling_back(self, X, y, sample_weight) as callbacks:
            yield run if callbacks is NO_CALLBACKS else replace(run, callbacks=callbacks)

    def _begin(self) -> Run:
        """Check the parameters and start the clock."""
        check_parameters(type(self).__name__, vars(self), self._constraints)
        self._check_solver()
        return Run.from_parameters(vars(self))

    def _check_solver(self) -> None:
        name, solver = type(self).__name__, self.solver
        if isinstance(solver, str) and (solver == "auto" or solver in self._solver_aliases):
            return
        available = self._available_solvers()
        if isinstance(solver, str) and solver in SOLVERS and solver not in available:
            needs = [NEEDS.get(need, need) for need in SOLVERS[solver].needs - self._traits()]
            reason = f": it needs {' and '.join(sorted(needs))}" if needs else ""
            raise ValueError(
                f"Solver {solver!r} does not fit this {name}{reason}. The solvers that do are "
                f"{available}."
            )
        check_parameters(name, vars(self), {"solver": among([*available, *self._solver_aliases])})

    def _solve(self, run: Run, outputs: Outputs, snapshot: Snapshot | None = None) -> Results:
        if not self.verbose and run.callbacks is NO_CALLBACKS:
            return run.solve_outputs(outputs)
        points = list(outputs.starts)
        label = f"{type(self).__name__} ({run.solver_for(outputs.problems[0])})"
        with (
            ProgressBar(label, len(points), float(self.tol), shown=bool(self.verbose)) as bar,
            run.callbacks.tasks("iteration", snapshot and partial(snapshot, points)) as next_task,
        ):
            return run.solve_outputs(outputs, FitWatcher(bar, points, next_task))

    def _report(self, results: Results, scale: float = 1.0) -> None:
        """Set the certificate's attributes, and warn of any shortfall.

        `scale` turns the problems' objectives into the documented one.
        """
        self.solver_ = results.solver if self.solver == "auto" else self.solver
        self.route_ = tuple(results.route)
        self.objective_ = _one_or_all(scale * results.objective)
        self.dual_gap_ = _one_or_all(scale * results.gap)
        self.converged_ = bool(results.converged.all())
        self.history_ = history_of(results, scale)
        self.n_iter_ = self._format_n_iter(np.maximum(results.n_iter, 1).tolist())
        self.__dict__.pop("partition_", None)
        if results.partition is not None:
            self.partition_ = np.array(results.partition)
        warn_of_shortfalls(results)

    def _format_n_iter(self, counts: list[int]) -> Any:
        """Return `n_iter_`, whose type differs between scikit-learn's classes."""
        return max(counts)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Give the parameters that are newer than a pickle their defaults."""
        super().__setstate__(_defaults(type(self)) | state)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.array_api_support = False
        return tags


def _defaults(cls: type) -> dict[str, Any]:
    """Return the defaults of a constructor, and of those of ours that it may call."""
    return {
        name: parameter.default
        for base in reversed(cls.__mro__)
        if issubclass(base, SolverEstimator) and "__init__" in vars(base)
        for name, parameter in signature(base.__init__).parameters.items()
        if parameter.default is not parameter.empty
    }


def _one_or_all(values: Floats) -> Any:
    return values[0] if len(values) == 1 else values


def available_solvers(estimator: SolverEstimator) -> list[str]:
    """Return the names of the solvers that fit an estimator's parameters.

    Parameters
    ----------
    estimator : estimator instance
        An estimator of this package. It need not be fitted.

    Returns
    -------
    list of str
        Values for its ``solver`` parameter, ``"auto"`` first, ready for a parameter grid.
        ``"greedy-mips"`` is left out unless the extra ``mips`` is installed.

    Examples
    --------
    >>> from sklearn_cd import LinearSVC, available_solvers
    >>> "greedy" in available_solvers(LinearSVC())
    True
    >>> "svrg" in available_solvers(LinearSVC(loss="hinge"))
    False
    """
    if not isinstance(estimator, SolverEstimator):
        raise TypeError(
            f"available_solvers takes an instance of a sklearn_cd estimator. Got {estimator!r}."
        )
    names = estimator._available_solvers()
    return names if find_spec("faiss") else [name for name in names if name != "greedy-mips"]

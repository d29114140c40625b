"""A deep copy in which scikit-learn's estimators take the place of ours.

Pickling in memory makes the copy: it reaches whatever a meta-estimator holds, wherever it holds it,
and keeps shared objects shared.
"""

import io
import pickle
from types import FunctionType
from typing import Any

from sklearn_cd._estimators.base import SolverEstimator
from sklearn_cd._interop.translation import is_fitted, lost_in_translation, translate
from sklearn_cd._runtime.warn import warn_user


def to_sklearn(estimator: Any) -> Any:
    """Return a copy of an estimator that is made of scikit-learn's own classes.

    The copy is fitted if the original is, and predicts the same. It suits tools that take only
    scikit-learn's classes, and machines that lack this package: see :ref:`clients`.

    Parameters
    ----------
    estimator : estimator instance
        An estimator of this package, or a pipeline, search or other meta-estimator that holds
        some. It is left as it is.

    Returns
    -------
    estimator instance
        The copy. :class:`GroupLasso` becomes a ``Lasso``, and :class:`L1LogisticRegression` and
        :class:`GroupLogisticRegression` become a ``LogisticRegression``.

    Raises
    ------
    ValueError
        For a graph model with ``kernel="precomputed"``, which scikit-learn lacks.
    TypeError
        For your own subclass of an estimator of this package.

    Notes
    -----
    Parameters that scikit-learn lacks, such as ``bounds``, are dropped, so a new fit of the copy
    may give another model. If nothing is fitted yet, a warning says so. The grid and the results
    of a search keep their names and values.

    Examples
    --------
    >>> from sklearn_cd import Lasso, to_sklearn
    >>> copy = to_sklearn(Lasso(alpha=0.25).fit([[-1.0], [1.0]], [-1.0, 1.0]))
    >>> type(copy).__module__.split(".")[0], copy.predict([[2.0]])
    ('sklearn', array([1.5]))
    """
    if isinstance(estimator, type) or not hasattr(estimator, "get_params"):
        raise TypeError(f"to_sklearn takes an instance of an estimator. Got {estimator!r}.")
    stream = io.BytesIO()
    writer = _Writer(stream)
    writer.dump(estimator)
    # A fitted meta-estimator also keeps the unfitted one that it was given.
    if not any(map(is_fitted, writer.translated)):
        for ours in writer.translated:
            _warn_of_losses(ours)
    stream.seek(0)
    return _Reader(stream, writer.kept).load()


def _warn_of_losses(ours: SolverEstimator) -> None:
    if lost := lost_in_translation(ours):
        warn_user(
            f"scikit-learn has nothing like the {' and '.join(lost)} of this {type(ours).__name__},"
            " so the copy will fit another model. Fit first, and convert the fitted estimator."
        )


class _Writer(pickle.Pickler):
    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream, pickle.HIGHEST_PROTOCOL)
        self.kept: list[Any] = []
        self.translated: list[SolverEstimator] = []

    def persistent_id(self, value: Any) -> int | None:
        """Pass classes and functions by reference, since a lambda has no name to go by."""
        if not isinstance(value, (type, FunctionType)):
            return None
        self.kept.append(value)
        return len(self.kept) - 1

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, SolverEstimator):
            return NotImplemented
        self.translated.append(value)
        theirs = translate(value)
        return type(theirs), (), theirs.__getstate__()


class _Reader(pickle.Unpickler):
    def __init__(self, stream: io.BytesIO, kept: list[Any]) -> None:
        super().__init__(stream)
        self.kept = kept

    def persistent_load(self, index: int) -> Any:
        return self.kept[index]

"""Reads targets in which some samples are unlabelled."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import assert_all_finite, column_or_1d
from sklearn.utils.multiclass import check_classification_targets

from sklearn_cd._inputs.checks import check_length
from sklearn_cd._problems.graph.base import Labels
from sklearn_cd._runtime.warn import warn_user
from sklearn_cd._typing import Data

#: How the marks of an unlabelled sample print. Data frames turn None into NaN or NA.
UNLABELLED = ("-1", "-1.0")
MISSING = ("None", "nan", "<NA>")
#: This many samples usually show every class.
FIRST_LOOK = 1000


def check_partial_labels(y: Data, n_samples: int) -> tuple[NDArray[Any], Labels]:
    """Return the sorted classes, and each sample's position among them or -1."""
    if not (type(y) is np.ndarray and y.ndim == 1 and y.dtype.kind in "biu"):
        y = column_or_1d(y, warn=True)
    check_length(y, n_samples)
    is_indexed = y.dtype.kind == "i" and y.min() >= -1 and y.max() < n_samples
    classes, labels = _encode_indices(y) if is_indexed else _encode(y)
    if not len(classes):
        raise ValueError("No sample is labelled: all of y is -1 or None, which mean unlabelled.")
    if len(classes) == 1:
        warn_user(
            f"Only one class is labelled, {classes.tolist()[0]!r}, so every sample gets it. The "
            "label -1 means unlabelled; if it is meant as a class, give it another value."
        )
    return classes, labels


def _encode_indices(y: NDArray[Any]) -> tuple[NDArray[Any], Labels]:
    """Small integers need no sort. Index -1 is the last slot of each table."""
    is_present = np.zeros(int(y.max()) + 2, bool)
    is_present[y[:FIRST_LOOK]] = True
    if not is_present[:-1].all():
        is_present[y] = True
    classes = np.flatnonzero(is_present[:-1]).astype(y.dtype)
    if len(classes) == len(is_present) - 1:
        return classes, y.astype(np.int32)
    positions = np.cumsum(is_present, dtype=np.int32) - 1
    positions[-1] = -1
    return classes, positions[y]


def _encode(y: NDArray[Any]) -> tuple[NDArray[Any], Labels]:
    if y.dtype.kind == "O":
        known = np.array([not _is_unlabelled(label) for label in y])
        given = _narrowed(y[known])
    else:
        assert_all_finite(y, input_name="y")
        known = ~np.isin(y.astype(str), UNLABELLED) if y.dtype.kind in "UST" else y != -1
        given = y[known]
    if len(given):
        check_classification_targets(given)
    classes, positions = np.unique(given, return_inverse=True)
    labels = np.full(len(y), -1, np.int32)
    labels[known] = positions
    return classes, labels


def _is_unlabelled(label: object) -> bool:
    return str(label) in (UNLABELLED if isinstance(label, str) else UNLABELLED + MISSING)


def _narrowed(labels: NDArray[Any]) -> NDArray[Any]:
    """Return objects as numbers, unless they are strings."""
    n_strings = sum(isinstance(label, str) for label in labels)
    if 0 < n_strings < len(labels):
        raise ValueError("y mixes strings with other labels. Only -1 and None may join strings.")
    return labels if n_strings else np.array(labels.tolist())

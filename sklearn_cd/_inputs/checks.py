"""Checks of X, y and the weights.

Input that is already in the form that a fit needs skips scikit-learn's validation, which takes
longer than a small fit. Anything else goes through it, and so gets its conversions and errors.
"""

from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils import assert_all_finite, check_array, column_or_1d
from sklearn.utils.multiclass import type_of_target
from sklearn.utils.validation import validate_data

from sklearn_cd._inputs.dask import refuse_dask, refuse_shuffled_beside
from sklearn_cd._inputs.frames import dense_values, frame_values
from sklearn_cd._matrix.build import MAX_SQUARES
from sklearn_cd._matrix.sparse import canonical
from sklearn_cd._runtime.warn import warn_user
from sklearn_cd._typing import Data, Floats, Indices

FLOAT_TYPES = (np.float64, np.float32)
LARGEST_FACTOR = 1e307


def check_features(estimator: BaseEstimator, X: Data, *, reset: bool) -> Any:
    """Return X as a float array or a canonical sparse matrix, without a look at its values.

    With `reset`, record its width and column names on the estimator; otherwise compare them.
    """
    values = feature_matrix(X, type(estimator).__name__)
    is_plain = type(X) is np.ndarray or sparse.issparse(X)
    if is_plain and not hasattr(estimator, "feature_names_in_"):
        if reset:
            estimator.n_features_in_ = values.shape[1]
        if getattr(estimator, "n_features_in_", None) == values.shape[1]:
            return values
    validate_data(
        estimator, X if hasattr(X, "shape") else values, reset=reset, skip_check_array=True
    )
    return values


def feature_matrix(X: Data, owner: str) -> Any:
    """Return X as `check_features` does, for a caller that has a name and no state."""
    refuse_dask(X, owner)
    is_plain = type(X) is np.ndarray
    if not is_plain and sparse.issparse(X):
        X, is_plain = canonical(X), True
    if is_plain and X.ndim == 2 and X.dtype in FLOAT_TYPES and 0 not in X.shape:
        return X
    values = check_array(
        frame_values(X),
        accept_sparse=["csr", "csc"],
        dtype=FLOAT_TYPES,
        ensure_all_finite=False,
        estimator=owner,
        input_name="X",
    )
    return values if values.dtype in FLOAT_TYPES else values.astype(np.float64)


def chunk_matrix(block: Data, n_features: int, owner: str) -> Any:
    """Return a chunk of a Dask X as `feature_matrix` does. Dask does not check its width."""
    X = feature_matrix(block, owner)
    if X.shape[1] != n_features:
        raise ValueError(f"A chunk of X has {X.shape[1]} columns, not {n_features}.")
    return X


def check_finite(owner: BaseEstimator | str, X: Any) -> None:
    assert_all_finite(X, input_name="X", estimator_name=_name(owner))


def _name(owner: BaseEstimator | str) -> str:
    return owner if isinstance(owner, str) else type(owner).__name__


def require_targets(owner: BaseEstimator | str, y: Data) -> None:
    if y is None:
        raise ValueError(
            f"This {_name(owner)} estimator requires y to be passed, but the target y is None."
        )


def check_length(y: NDArray[Any], n_samples: int) -> None:
    if len(y) != n_samples:
        raise ValueError(
            f"Found input variables with inconsistent numbers of samples: {[n_samples, len(y)]}"
        )


def check_targets(y: Data, n_samples: int) -> NDArray[Any]:
    """Return regression targets as a float64 vector or matrix. Several may stay in float32."""
    if not (type(y) is np.ndarray and y.ndim in (1, 2) and y.size and y.dtype.kind in "biuf"):
        y = check_array(dense_values(y), ensure_2d=False, dtype=np.float64, input_name="y")
    check_length(y, n_samples)
    if y.dtype != np.float32 or y.size == n_samples:
        y = y.astype(np.float64, copy=False)
    if not -(MAX_SQUARES**0.5) <= float(y.min()) <= float(y.max()) <= MAX_SQUARES**0.5:
        assert_all_finite(y, input_name="y")
        raise ValueError(f"y has values that are too large, over {MAX_SQUARES**0.5:g}. Rescale y.")
    return y


def check_labels(y: Data, n_samples: int, allows_one: bool) -> tuple[NDArray[Any], Indices]:
    """Return the sorted classes, and each sample's position among them."""
    y = label_vector(y)
    check_length(y, n_samples)
    classes, codes = encode_labels(y)
    if len(classes) < 2 and not allows_one:
        raise ValueError(
            "This solver needs samples of at least 2 classes in the data, but the data contains "
            f"only one class: {classes[0]!r}"
        )
    if n_samples > 20 and len(classes) > round(0.5 * n_samples):
        warn_user(
            "The number of unique classes is greater than 50% of the number of samples. `y` could "
            "represent a regression problem, not a classification problem."
        )
    return classes, codes


def label_vector(y: Data) -> NDArray[Any]:
    """Return y as a vector of whole numbers or of strings."""
    if not (type(y) is np.ndarray and y.ndim == 1 and y.dtype.kind in "biuf"):
        y = column_or_1d(dense_values(y), warn=True)
    if y.dtype.kind == "f":
        is_usual = (np.isfinite(y) & (y == np.rint(y))).all()
    else:
        is_usual = y.dtype.kind in "biuU" or set(map(type, y.tolist())) == {str}
    if not is_usual:
        _check_label_type(y)
    return y


def _check_label_type(y: NDArray[Any]) -> None:
    assert_all_finite(y, input_name="y")
    kind = type_of_target(y, input_name="y")
    if kind not in ("binary", "multiclass"):
        raise ValueError(
            f"Unknown label type: {kind}. Maybe you are trying to fit a classifier, which expects "
            "discrete classes on a regression target with continuous values."
        )


def encode_labels(y: NDArray[Any]) -> tuple[NDArray[Any], Indices]:
    """Return the classes of a `label_vector` and each sample's position, mostly without a sort."""
    if y.dtype.kind == "O":
        words = y.tolist()
        positions = {word: position for position, word in enumerate(sorted(set(words)))}
        return np.array(list(positions), object), np.fromiter(map(positions.get, words), np.intp)
    if y.dtype.kind in "biuf":
        low, high = y.min().item(), y.max().item()
        if -len(y) <= low and high <= len(y):
            return _encode_small_integers(y.astype(np.intp), int(low), int(high), y.dtype)
    classes = np.unique(y)
    return classes, np.searchsorted(classes, y)


def _encode_small_integers(
    y: Indices, low: int, high: int, dtype: np.dtype[Any]
) -> tuple[NDArray[Any], Indices]:
    values, offsets = np.arange(low, high + 1).astype(dtype), y - low if low else y
    if len(values) <= 2 or (is_present := np.bincount(offsets) > 0).all():
        return values, offsets
    return values[is_present], (is_present.cumsum(dtype=np.intp) - 1)[offsets]


def check_weights(weights: Data, n_samples: int) -> Floats:
    """Return sample weights that are finite, not negative and not all zero."""
    if weights is None:
        return np.ones(n_samples)
    if isinstance(weights, Number):
        weights = np.full(n_samples, weights)
    if not (type(weights) is np.ndarray and weights.dtype.kind in "biuf"):
        weights = check_array(
            dense_values(weights), ensure_2d=False, dtype=np.float64, input_name="sample_weight"
        )
    if weights.ndim != 1:
        raise ValueError(
            f"Sample weights must be 1D array or scalar, got {weights.ndim}D array. Expected "
            f"either a scalar value or a 1D array of length {n_samples}."
        )
    if len(weights) != n_samples:
        raise ValueError(f"sample_weight.shape == {weights.shape}, expected {(n_samples,)}!")
    weights = np.array(weights, np.float64)
    if not np.abs(weights).max() <= MAX_SQUARES:
        assert_all_finite(weights, input_name="sample_weight")
        raise ValueError(f"sample_weight has values over {MAX_SQUARES:g}. Rescale the weights.")
    if weights.min() < 0:
        raise ValueError("Negative values in data passed to `sample_weight`.")
    if not weights.any():
        raise ValueError("Sample weights must contain at least one non-zero number.")
    return weights


def check_offset(offset: Data, n_samples: int) -> Floats | None:
    """Return a finite term of each sample's score, or None if there is none."""
    if offset is None:
        return None
    refuse_shuffled_beside(None, offset=offset)
    if isinstance(offset, Number):
        offset = np.full(n_samples, offset)
    if np.shape(offset) != (n_samples,):
        raise ValueError(f"offset.shape == {np.shape(offset)}, expected {(n_samples,)}!")
    return check_array(np.array(offset), ensure_2d=False, dtype=np.float64, input_name="offset")


def class_weights(class_weight: Any, classes: NDArray[Any], totals: NDArray[Any]) -> Floats:
    """Return each class's factor, given the total weight of its samples."""
    if not class_weight:
        return np.ones(len(classes))
    if class_weight == "balanced":
        share = totals.sum() / np.count_nonzero(totals)
        if totals[totals > 0].min() < share / LARGEST_FACTOR:
            raise ValueError(
                "class_weight='balanced' cannot make up for a class whose sample weights are "
                f"over {LARGEST_FACTOR:g} times lighter than the others'. Rescale its weights."
            )
        return np.divide(share, totals, out=np.zeros(len(classes)), where=totals > 0)
    labels = classes.tolist()
    missing = [label for label in labels if label not in class_weight]
    if missing and len(labels) - len(missing) != len(class_weight):
        raise ValueError(f"The classes, {missing}, are not in class_weight")
    factors = np.array([class_weight.get(label, 1) for label in labels], np.float64)
    if not (np.isfinite(factors).all() and factors.min() >= 0 and (factors * totals).any()):
        raise ValueError(
            "class_weight must be finite, not negative, and non-zero for some class that has "
            f"samples. Got {class_weight!r}."
        )
    return factors

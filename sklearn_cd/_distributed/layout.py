"""Turns a block of X and its labels into checked samples and a design, alike on all workers."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from dask.sizeof import sizeof
from numpy.typing import NDArray
from scipy import sparse

from sklearn_cd._distributed.survey import Survey
from sklearn_cd._inputs.checks import check_finite, chunk_matrix
from sklearn_cd._matrix.dense import DenseDesign
from sklearn_cd._matrix.design import Design
from sklearn_cd._matrix.sparse import SparseDesign, stored_lines
from sklearn_cd._models.samples import Samples
from sklearn_cd._models.spec import ModelSpec
from sklearn_cd._typing import Floats


@dataclass(frozen=True)
class Labels:
    """All but X, for some rows. The classes are not yet encoded."""

    y: NDArray[Any]
    weights: Floats
    offset: Floats | None = None


@sizeof.register(Labels)
def _sizeof_labels(labels: Labels | Samples) -> int:
    return sum(
        each.nbytes for each in (labels.y, labels.weights, labels.offset) if each is not None
    )


@sizeof.register(Samples)
def _sizeof_samples(samples: Samples) -> int:
    return sizeof(samples.X) + _sizeof_labels(samples)


@dataclass(frozen=True)
class Layout:
    """What all chunks must agree on, so that their losses and designs add up to the whole."""

    spec: ModelSpec
    shift: Floats
    #: Of a classifier, once they are known.
    classes: Any = None
    class_weights: Floats | None = None
    #: The whole data's values of the cached properties of `Samples`.
    statistics: Mapping[str, Any] = field(default_factory=dict)
    shift_first: bool = False

    @property
    def constant(self) -> float:
        return self.spec.intercept.constant

    @property
    def n_coefficients(self) -> int:
        n_classes = 0 if self.classes is None else len(self.classes)
        return (len(self.shift) + 1) * (n_classes if n_classes > 2 else 1)

    def survey(self, X: Any, labels: Labels, is_as_given: bool) -> Survey | None:
        samples = self._weighted(X, labels)
        if samples is None or samples.rows is not None:  # the survey reads only weighted rows
            check_finite(self.spec.name, X)
        return None if samples is None else Survey.of(samples, is_as_given and samples.X is X)

    def samples(self, block: Any, labels: Labels) -> Samples | None:
        """Return the rows that have weight, if any. A sparse X is returned shifted."""
        samples = self._weighted(self.features(block), labels)
        if samples is None or not (sparse.issparse(samples.X) and self.shift.any()):
            return samples
        ones = sparse.csr_array(np.ones((len(samples.y), 1)))
        shifted = samples.X - ones @ sparse.csr_array(self.shift[None])
        return replace(samples, X=shifted.tocsr())

    def features(self, block: Any) -> Any:
        X = chunk_matrix(block, len(self.shift), self.spec.name)
        is_ready = sparse.issparse(X) or (X.flags.forc and X.flags.aligned)
        return X if is_ready else np.array(X, order="C")

    def _weighted(self, X: Any, labels: Labels) -> Samples | None:
        if X.shape[0] != len(labels.y):
            raise ValueError(f"A chunk of X has {X.shape[0]} rows, not {len(labels.y)}.")
        y: NDArray[Any] = labels.y
        weights, classes = labels.weights, self.classes
        if classes is not None:
            y = (y == classes[1]).view(np.int8) if len(classes) == 2 else classes.searchsorted(y)
        if self.class_weights is not None:
            weights = weights * self.class_weights[y]
        samples = Samples(X, y, weights, labels.offset, classes, self.class_weights)
        return samples.with_usable_weights().with_positive_weights() if weights.any() else None

    def among_all(self, samples: Samples) -> Samples:
        """Return a copy that reports the whole data's statistics."""
        samples = replace(samples)
        vars(samples).update(self.statistics)
        return samples

    def design(self, X: Any) -> Design:
        if sparse.issparse(X):
            return SparseDesign(stored_lines(X), X.format == "csr", self.shift, self.constant)
        # An array that came from another worker, or from disk, may lie at any address.
        X = X if X.flags.aligned else X.copy()
        return DenseDesign(X, self.shift, self.constant, self.shift_first)

"""The data term of a linear model: what y means, and which losses it makes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

from numpy.typing import NDArray

from sklearn_cd._models.samples import Samples
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.losses import Loss
from sklearn_cd._typing import Data, Floats

#: Slopes, with a row for each target or class, and the intercept of each row.
Model = tuple[NDArray[Any], NDArray[Any]]


class Family(ABC):
    """A subclass is a frozen dataclass of plain values, so that it can be sent to a worker."""

    has_classes: ClassVar[bool] = False
    #: Whether the best constant score, without an offset, depends on y only through the classes'
    #: total weights or the targets' means. If not, Dask searches for it in a few rounds.
    can_pool: ClassVar[bool] = False

    @abstractmethod
    def check_y(self, y: Data, n_samples: int) -> NDArray[Any]:
        """Check the labels or targets one by one. They may be those of a single chunk."""

    @abstractmethod
    def samples(self, X: Any, y: Data, sample_weight: Data, offset: Data = None) -> Samples:
        """Check y, the weights and the offset, given a checked X."""

    @abstractmethod
    def losses(self, samples: Samples) -> list[Loss]:
        """Return a loss for each target or one-vs-rest problem.

        The samples may be one chunk. Only their `classes`, `class_weights`, `total_weight`,
        `present_classes`, `class_shares` and `target_means` then speak of the whole data.
        """

    @abstractmethod
    def n_outputs(self, samples: Samples) -> int:
        """Return the number of rows of the model."""

    def loss_unit(self, samples: Samples) -> float:
        """Return what the `losses` have been divided by, to bring their curvature near 1."""
        return 1.0

    def squared_targets(self, samples: Samples) -> tuple[NDArray[Any], Floats] | None:
        """Return Y and its centres, if `losses` are squared losses on the columns of Y - centres.

        The problems can then be solved together. Under a free intercept the centres are the means.
        """
        return None

    def canonical(
        self, samples: Samples, problems: Sequence[LinearProblem], solutions: Sequence[Floats]
    ) -> Sequence[Floats]:
        """Return the solutions to report, among those that are equally good."""
        return solutions

    def to_model(self, samples: Samples, fitted: Model) -> Model:
        """Return the model on the user's y, given the rows that the problems determine."""
        return fitted

    def from_model(self, samples: Samples, model: Model) -> Model:
        """Undo `to_model`."""
        return model

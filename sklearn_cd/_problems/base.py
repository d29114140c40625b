"""What the driver and the coordinate solvers need from any problem."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sklearn_cd._problems.oracles.base import CoordinateOracle
from sklearn_cd._typing import Floats

#: A reported gap is at least this share of the rounding error.
REPORTED_ROUNDING = 1 / 64


@dataclass(frozen=True)
class Certificate:
    """A point, and a bound on how far it is from the optimum."""

    solution: Floats
    objective: float
    gap: float
    #: `tol` is a fraction of this.
    scale: float
    #: A gap this small is rounding error.
    rounding: float
    #: The dual point behind the gap, a row for each sample.
    dual: Floats | None = None
    #: Why the problem has no proper solution, if it has none. The user is warned.
    failure_reason: str | None = None
    #: What keeps the gap from closing, if that is known. It is told if the fit falls short.
    obstacle: str | None = None

    @property
    def reported_gap(self) -> float:
        """The gap, but not less than the objective's last digit: it can round to zero."""
        return max(self.gap, REPORTED_ROUNDING * self.rounding)

    def meets(self, tol: float) -> bool:
        return self.gap <= max(tol * self.scale, self.rounding)


class Glance(NamedTuple):
    """A point and its objective, as a solver's running sums give it."""

    solution: Floats
    objective: float


class Formulation(ABC):
    """A problem written out in coordinates, at the point that a solver has reached."""

    coordinates: CoordinateOracle
    #: The coordinates that a partition covers. An intercept may follow them.
    n_partitioned: int

    @abstractmethod
    def certify(self) -> Certificate:
        """Return the certificate of the user's problem at `coordinates.x`."""

    def glance(self) -> Glance | None:
        """Return that point and its objective, if they can be had without reading the data."""
        return None

    @abstractmethod
    def sketch(self, n_dimensions: int, rng: np.random.Generator) -> Floats:
        """Return a short row for each partitioned coordinate, near for those that act alike."""


class Problem(ABC):
    """A model on its data."""

    #: The entries that one pass over the data reads.
    n_entries: int
    #: For the warning when a fit falls short: what gap / scale is, and what change of model helps.
    gap_name = "relative duality gap"
    advice = "standardise the features"

    @property
    def has_closed_form(self) -> bool:
        """Whether users expect the exact solution, as a direct method would give it."""
        return False

"""Short descriptions of vectors that have an entry for each sample.

The client holds and sends these. A worker turns them into its own rows of the vectors.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Self
from uuid import uuid4

from sklearn_cd._distributed.parts import Parts
from sklearn_cd._typing import Floats


@dataclass(frozen=True, eq=False)
class Stored:
    """A vector that is kept on the workers for as long as this object lives."""

    parts: Parts
    name: str = field(default_factory=lambda: uuid4().hex)

    def __getstate__(self) -> dict[str, Any]:
        # A task is given its own part as an argument, and finds it by the name.
        return {"name": self.name}


@dataclass(frozen=True, eq=False)
class LossSpec:
    #: Which of the family's losses this is.
    index: int
    #: What the method of multipliers adds to a hinge, and around which dual point.
    smoothing: float = 0.0
    centre: Stored | None = None

    @property
    def needs(self) -> list[Stored]:
        return [self.centre] if self.centre else []


@dataclass(frozen=True, eq=False)
class PointRef:
    """A loss at the scores A @ coef."""

    loss: LossSpec
    coef: Floats

    @property
    def needs(self) -> list[Stored]:
        return self.loss.needs


@dataclass(frozen=True, eq=False)
class DualSpec:
    """scale * (the derivative at `origin` + its first-order changes under some steps)."""

    origin: PointRef
    steps: tuple[tuple[PointRef, Floats], ...] = ()
    scale: float = 1.0

    #: Leaves a product with a NumPy scalar to `__rmul__`.
    __array_ufunc__ = None

    def __rmul__(self, factor: float) -> Self:
        return replace(self, scale=factor * self.scale)

    def after(self, ref: PointRef, direction: Floats) -> Self:
        return replace(self, steps=(*self.steps, (ref, direction / self.scale)))

    def is_derivative_at(self, ref: PointRef) -> bool:
        return self.origin is ref and not self.steps and self.scale == 1

    @property
    def needs(self) -> list[Stored]:
        return self.origin.needs + [stored for ref, _ in self.steps for stored in ref.needs]


Spec = LossSpec | PointRef | DualSpec

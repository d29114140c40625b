from numpy.typing import ArrayLike

from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._typing import Floats, Indices

class CoordinateOracle:
    n_coordinates: int
    max_size: int
    offsets: ArrayLike
    x: ArrayLike
    image: ArrayLike
    origin: ArrayLike
    lipschitz: ArrayLike
    convexity: ArrayLike
    is_quadratic: bool
    penalty: Penalty | None
    def __init__(
        self,
        offsets: Indices,
        origin: Floats,
        lipschitz: Floats,
        penalty: Penalty | None = None,
        convexity: Floats | None = None,
    ) -> None: ...
    def reset(self, x: ArrayLike) -> None: ...
    def scores(self, chosen: Indices | None = None) -> Floats: ...
    def has_neighbours(self) -> bool: ...
    def gradients(self, chosen: Indices) -> Floats: ...

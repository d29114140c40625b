from typing import Any, final

from numpy.typing import NDArray

from sklearn_cd._typing import Floats, Indices

@final
class Lines:
    n_lines: int
    length: int
    n_entries: int
    constant_entry: float
    is_sparse: bool
    values: NDArray[Any]
    indices: NDArray[Any]
    starts: NDArray[Any]
    ends: NDArray[Any]
    def __init__(
        self,
        values: NDArray[Any],
        length: int,
        indices: NDArray[Any] | None = None,
        starts: NDArray[Any] | None = None,
        ends: NDArray[Any] | None = None,
        constant_entry: float = 0.0,
        constant_line: float = 0.0,
    ) -> None: ...
    def with_constant(self, entry: float = 0.0, line: float = 0.0) -> Lines: ...
    def take(self, chosen: Indices | slice) -> Lines: ...
    def dots(self, V: Floats, squared: bool = False) -> Floats: ...
    def combine(self, factors: Floats) -> Floats: ...
    def square_norms(self) -> Floats: ...
    def largest_entries(self) -> Floats: ...

from typing import Any

from numpy.typing import NDArray

from sklearn_cd._typing import Floats, Indices

def gather(
    X: NDArray[Any],
    rows: Indices,
    columns: Indices | None,
    shift: Floats,
    factors: Floats,
    constant: float,
    out: NDArray[Any],
) -> None: ...
def add_gram(panel: NDArray[Any], total: NDArray[Any], of_rows: bool = False) -> None: ...

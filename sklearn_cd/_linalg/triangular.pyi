from typing import Any

from numpy.typing import NDArray

def substitute(
    factor: NDArray[Any], rows: NDArray[Any], forward: bool = True, backward: bool = True
) -> NDArray[Any]: ...

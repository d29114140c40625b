import numpy as np
from numpy.typing import NDArray

def offer(
    products: NDArray[np.float32],
    top: int,
    left: int,
    norms: NDArray[np.float32],
    bounds: NDArray[np.float32],
    members: NDArray[np.intc],
    worst: NDArray[np.float32],
) -> None: ...

import numpy as np
from numpy.typing import NDArray

from sklearn_cd._typing import Floats

def sampled_weights(weights: Floats, leverages: Floats, n_rows: float) -> Floats: ...
def heavy_rows(weights: Floats, leverages: Floats, share: float) -> NDArray[np.uint8]: ...

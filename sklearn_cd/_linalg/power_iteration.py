"""The largest eigenvalue of a semidefinite matrix that is known only by its products."""

from collections.abc import Callable

from sklearn_cd._kernels.vectors import inner
from sklearn_cd._typing import Floats

POWER_STEPS = 20


def largest_eigenvalue(product: Callable[[Floats], Floats], start: Floats) -> float:
    """Return an estimate from below, to which the caller should add a margin."""
    vector = start
    for _ in range(POWER_STEPS):
        vector = product(vector)
        length = float(inner(vector, vector)) ** 0.5
        if not length > 0:
            return 0.0
        vector = vector / length
    return length

"""The formulation on which a greedy rule is cheapest."""

import numpy as np

from sklearn_cd._problems.base import Certificate, Formulation
from sklearn_cd._problems.oracles.cached_gram import CachedGram
from sklearn_cd._runtime.memory import ALWAYS_FITS, fits_in_memory
from sklearn_cd._typing import Floats

#: The entries of the Gram matrix that are kept: 256 MiB, where memory allows.
CAPACITY = 1 << 25


class CachedFormulation(Formulation):
    """A quadratic form seen through its Gram matrix."""

    def __init__(self, form: Formulation) -> None:
        self.form, self.n_partitioned = form, form.n_partitioned
        wanted = min(np.size(form.coordinates.x) ** 2, CAPACITY)
        self.capacity = wanted if fits_in_memory(4 * wanted) else min(wanted, ALWAYS_FITS // 8)
        self.coordinates = CachedGram(form.coordinates, self.capacity)

    def certify(self) -> Certificate:
        self.coordinates.reset(self.coordinates.x)
        return self.form.certify()

    def sketch(self, n_dimensions: int, rng: np.random.Generator) -> Floats:
        return self.form.sketch(n_dimensions, rng)

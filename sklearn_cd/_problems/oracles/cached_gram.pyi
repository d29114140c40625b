from sklearn_cd._problems.oracles.base import CoordinateOracle
from sklearn_cd._problems.oracles.view import View

class CachedGram(View):
    n_computed: int
    def __init__(self, inner: CoordinateOracle, capacity: int) -> None: ...

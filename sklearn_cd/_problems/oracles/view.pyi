from sklearn_cd._problems.oracles.base import CoordinateOracle
from sklearn_cd._typing import Floats

class View(CoordinateOracle):
    inner: CoordinateOracle
    def __init__(self, inner: CoordinateOracle, origin: Floats) -> None: ...

class WholeGradient(View):
    def __init__(self, inner: CoordinateOracle) -> None: ...

from typing import final

from sklearn_cd._problems.oracles.base import CoordinateOracle

@final
class Scan:
    is_smooth: bool
    def __init__(self, problem: CoordinateOracle) -> None: ...

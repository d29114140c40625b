from sklearn_cd._problems.oracles.base import CoordinateOracle

class Scheme:
    problem: CoordinateOracle
    n_updates: int
    epoch_length: int
    batch_size: int
    def __init__(self, problem: CoordinateOracle, batch_size: int = 1) -> None: ...
    def run(self, n_updates: int) -> None: ...

from sklearn_cd._problems.oracles.base import CoordinateProblem

class Scheme:
    problem: CoordinateProblem
    n_updates: int
    epoch_length: int
    batch_size: int
    def __init__(self, problem: CoordinateProblem, batch_size: int = 1) -> None: ...
    def run(self, n_updates: int) -> None: ...

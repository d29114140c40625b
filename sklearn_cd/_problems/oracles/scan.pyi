from sklearn_cd._problems.oracles.base import CoordinateProblem

class Scan:
    is_smooth: bool
    def __init__(self, problem: CoordinateProblem) -> None: ...

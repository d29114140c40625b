from sklearn_cd._problems.coordinates import CoordinateProblem

class Scan:
    is_smooth: bool
    def __init__(self, problem: CoordinateProblem) -> None: ...

from sklearn_cd._problems.penalties.base import Penalty

class Shrinkage:
    def __init__(self, penalty: Penalty) -> None: ...

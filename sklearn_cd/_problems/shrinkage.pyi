from sklearn_cd._problems.penalty import Penalty

class Shrinkage:
    def __init__(self, penalty: Penalty) -> None: ...

from sklearn_cd._solvers.iterates import Iterates

class Checkpoint:
    def __init__(self, iterates: Iterates) -> None: ...

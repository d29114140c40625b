from sklearn_cd._solvers.coordinate.acceleration.iterates import Iterates

class Checkpoint:
    def __init__(self, iterates: Iterates) -> None: ...

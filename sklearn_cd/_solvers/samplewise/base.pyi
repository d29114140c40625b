from sklearn_cd._kernels.lines import Lines
from sklearn_cd._problems.losses import Loss
from sklearn_cd._problems.oracles.base import CoordinateOracle
from sklearn_cd._solvers.coordinate.rules import Rule
from sklearn_cd._solvers.coordinate.scheme import Scheme
from sklearn_cd._solvers.samplewise.iterate import Iterate
from sklearn_cd._typing import Floats

class Samples(CoordinateOracle):
    def __init__(self, rows: Lines, chances: Floats) -> None: ...

def sampling(rows: Lines, chances: Floats, seed: int) -> Rule: ...

class Samplewise(Scheme):
    iterate: Iterate
    def __init__(self, rows: Lines, loss: Loss) -> None: ...

from sklearn_cd._problems.oracles.base import CoordinateProblem
from sklearn_cd._typing import Floats

class View(CoordinateProblem):
    inner: CoordinateProblem
    def __init__(self, inner: CoordinateProblem, origin: Floats) -> None: ...

class WholeGradient(View):
    def __init__(self, inner: CoordinateProblem) -> None: ...

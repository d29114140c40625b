from sklearn_cd._solvers.coordinate.acceleration.iterates import Iterates
from sklearn_cd._solvers.coordinate.rules.base import Rule
from sklearn_cd._solvers.coordinate.scheme import Scheme

class Momentum(Scheme):
    n_restarts: int
    iterates: Iterates
    def __init__(
        self,
        x_rule: Rule,
        z_rule: Rule | None = None,
        mu: float = 0.0,
        restart: bool = True,
        line_search: bool = False,
    ) -> None: ...

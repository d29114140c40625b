from sklearn_cd._solvers.coordinate.rules import Rule
from sklearn_cd._solvers.coordinate.scheme import Scheme

class Plain(Scheme):
    rule: Rule
    def __init__(self, rule: Rule) -> None: ...

from sklearn_cd._solvers.rules import Rule
from sklearn_cd._solvers.scheme import Scheme

class Plain(Scheme):
    rule: Rule
    def __init__(self, rule: Rule) -> None: ...

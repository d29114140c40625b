from numpy.typing import ArrayLike

from sklearn_cd._solvers.coordinate.rules.base import Rule

class Shortlist(Rule):
    members: ArrayLike

"""Selection rules. base.pxd is all that a new one needs."""

from sklearn_cd._solvers.coordinate.rules.base import Rule
from sklearn_cd._solvers.coordinate.rules.greedy import Greedy
from sklearn_cd._solvers.coordinate.rules.hybrid import Hybrid, Representative
from sklearn_cd._solvers.coordinate.rules.sampled import Sampled
from sklearn_cd._solvers.coordinate.rules.shortlist import Shortlist
from sklearn_cd._solvers.coordinate.rules.sweep import Cyclic, Shuffled

__all__ = [
    "Cyclic",
    "Greedy",
    "Hybrid",
    "Representative",
    "Rule",
    "Sampled",
    "Shortlist",
    "Shuffled",
]

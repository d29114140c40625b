"""The names that `solver=` accepts, and the keys of `solver_options`."""

from sklearn_cd._solvers import auto as tuned
from sklearn_cd._solvers import batches
from sklearn_cd._solvers.coordinate import solvers as descent

SOLVERS = {**descent.SOLVERS, **batches.SOLVERS, **tuned.SOLVERS}
OPTIONS = {**descent.OPTIONS, **batches.OPTIONS}

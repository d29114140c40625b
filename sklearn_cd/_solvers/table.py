"""The names that `solver=` accepts, and the keys of `solver_options`."""

from sklearn_cd._solvers import auto, batches
from sklearn_cd._solvers.coordinate import solvers as descent

SOLVERS = {**descent.SOLVERS, **batches.SOLVERS, **auto.SOLVERS}
INNER_SOLVERS = tuple(descent.SOLVERS)
OPTIONS = {**descent.OPTIONS, **batches.OPTIONS}

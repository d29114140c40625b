"""The names that `solver=` accepts, and the keys of `solver_options`."""

from sklearn_cd._solvers import auto as is_auto
from sklearn_cd._solvers import batches
from sklearn_cd._solvers.coordinate import solvers as descent

SOLVERS = {**descent.SOLVERS, **batches.SOLVERS, **is_auto.SOLVERS}
INNER_SOLVERS = tuple(descent.SOLVERS)
OPTIONS = {**descent.OPTIONS, **batches.OPTIONS}

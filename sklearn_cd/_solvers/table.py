"""The names that `solver=` accepts, and the keys of `solver_options`."""

from sklearn_cd._solvers import batches, descent, tuned

SOLVERS = {**descent.SOLVERS, **batches.SOLVERS, **tuned.SOLVERS}
OPTIONS = {**descent.OPTIONS, **batches.OPTIONS}

from sklearn_cd._solvers.iterates import Iterates

class DriftingIterates(Iterates):
    n_scored: int

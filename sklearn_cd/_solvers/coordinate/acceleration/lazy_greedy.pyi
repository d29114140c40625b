from sklearn_cd._solvers.coordinate.acceleration.iterates import Iterates

class DriftingIterates(Iterates):
    n_scored: int

from sklearn_cd._solvers.coordinate.acceleration.iterates import Iterates

class LazyGreedyIterates(Iterates):
    n_scored: int

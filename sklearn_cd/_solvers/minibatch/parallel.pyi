from sklearn_cd._solvers.minibatch.base import Minibatch

class Parallel(Minibatch):
    inflation: float

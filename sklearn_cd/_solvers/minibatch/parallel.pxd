from sklearn_cd._solvers.minibatch.base cimport Minibatch


cdef class Parallel(Minibatch):
    # H is the diagonal matrix of inflation * L_j.
    cdef readonly double inflation

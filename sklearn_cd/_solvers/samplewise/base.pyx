"""What SVRG and SPDC share. base.pxd is the contract."""

from sklearn_cd._matrix.lines cimport Lines
from sklearn_cd._problems.coordinates cimport CoordinateProblem

import numpy as np

from sklearn_cd._solvers.rules import Sampled


cdef class Samples(CoordinateProblem):
    """The samples as a rule sees them: `lipschitz` is their chance of being drawn."""

    cdef Lines rows

    def __init__(self, Lines rows, chances):
        super().__init__(np.arange(rows.n_lines + 1), np.zeros(0), chances)
        self.rows = rows

    cdef void prefetch(self, Py_ssize_t i) noexcept nogil:
        self.rows.prefetch(i)


cdef class Samplewise(Scheme):
    def __init__(self, Loss loss, Iterate iterate, chances, seed):
        super().__init__(Samples(iterate.rows, chances))
        self.rule = Sampled(self.problem, seed, power=0 if np.ptp(chances) == 0 else 1)
        self.loss, self.iterate, self.correction = loss, iterate, np.empty(loss.width)

"""What SVRG and SPDC share. base.pxd is the contract."""

from sklearn_cd._problems.oracles.base cimport CoordinateOracle

import numpy as np

from sklearn_cd._solvers.coordinate.rules import Sampled


cdef class Samples(CoordinateOracle):
    """The samples as a rule sees them: `lipschitz` is their chance of being drawn."""

    cdef Lines rows

    def __init__(self, Lines rows, chances):
        super().__init__(np.arange(rows.n_lines + 1, dtype=np.intp), np.zeros(0), chances)
        self.rows = rows

    cdef void prefetch(self, Py_ssize_t i) noexcept nogil:
        self.rows.prefetch(i)


def sampling(Lines rows, chances, seed):
    """Return the rule that draws each row in proportion to its chance."""
    return Sampled(Samples(rows, chances), seed, power=0 if np.ptp(chances) == 0 else 1)


cdef class Samplewise(Scheme):
    """A subclass sets the rule and the iterate."""

    def __init__(self, Lines rows, Loss loss):
        super().__init__(Samples(rows, np.ones(rows.n_lines)))
        self.rows, self.loss, self.correction = rows, loss, np.empty(loss.width)

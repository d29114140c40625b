"""Steps that use the curvature between the members of a batch.

Qu, Richtarik, Takac and Fercoq, "SDNA: Stochastic Dual Newton Ascent for Empirical Risk
Minimization": Methods 1 and 2, and Algorithms 1 and 3.
"""

from sklearn_cd._solvers.minibatch.base cimport Minibatch
from sklearn_cd._solvers.minibatch.batch cimport Batch
from sklearn_cd._solvers.minibatch.subproblem cimport Subproblem

# Solving a batch more accurately saves no epochs, since the next batches undo it.
ACCURACY = 1e-3


cdef class Newton(Minibatch):
    cdef Subproblem subproblem

    def run(self, Py_ssize_t n_updates):
        try:
            Minibatch.run(self, n_updates)
        finally:
            self.subproblem.raise_interruption()

    cdef void take_steps(self, Py_ssize_t count) noexcept nogil:
        if self.subproblem._interruption is None:
            Minibatch.take_steps(self, count)


cdef class BlockNewton(Newton):
    """Method 1: H is the batch's part of M. `is_quadratic` says whether psi is."""

    cdef bint is_loaded

    def __init__(
        self, problem, majorant, batch_size, is_quadratic, seed=0, line_search=False,
        accuracy=ACCURACY,
    ):
        super().__init__(problem, majorant, batch_size, seed, line_search)
        self.subproblem = Subproblem(
            self.batch, majorant, is_quadratic, accuracy, "Use a smaller batch_size.",
            may_cache=self.batch_size < self.epoch_length,
        )

    cdef void draw(self) noexcept nogil:
        Minibatch.draw(self)
        if self.batch_size < self.epoch_length or not self.is_loaded:
            self.subproblem.load(1)
            self.is_loaded = self.subproblem._interruption is None

    cdef double propose(self) noexcept nogil:
        return self.subproblem.solve(self.scale)


cdef class ExpectedNewton(Newton):
    """Method 2: the batch takes its part of the step that is best for a batch on average.

    That step minimises a model in all the coordinates, whose matrix is E[M_S] / P(j in S). Since
    psi is separable, the same holds where it is not smooth.
    """

    cdef Batch everything

    def __init__(self, problem, majorant, batch_size, is_quadratic, seed=0, accuracy=ACCURACY):
        super().__init__(problem, majorant, batch_size, seed)
        self.everything = Batch(problem, self.live)
        advice = "curvature='expected' has a row for every coordinate; use curvature='sampled'."
        self.subproblem = Subproblem(self.everything, majorant, is_quadratic, accuracy, advice)
        cdef double meeting = (self.batch_size - 1) / <double> max(self.epoch_length - 1, 1)
        if self.batch.size:
            with nogil:
                self.subproblem.load(meeting)
            self.subproblem.raise_interruption()

    cdef void read(self) noexcept nogil:
        self.batch.read_start()
        self.everything.read_start()
        self.everything.read_gradient(&self.everything.gradient[0])

    cdef double propose(self) noexcept nogil:
        cdef double predicted = self.subproblem.solve(1)
        cdef Py_ssize_t at, k, shift
        for at in range(self.batch.size):
            shift = self.everything.places[self.picks[at]] - self.batch.places[at]
            for k in range(self.batch.places[at], self.batch.places[at + 1]):
                self.batch.target[k] = self.everything.target[k + shift]
        return predicted

"""The greedy choice within a list that something else keeps up."""

from sklearn_cd._solvers.coordinate.rules.base cimport Rule


cdef class Shortlist(Rule):
    cdef public const Py_ssize_t[::1] members

    cdef Py_ssize_t select(self) noexcept nogil:
        return self.problem.best_of(&self.members[0], self.members.shape[0])

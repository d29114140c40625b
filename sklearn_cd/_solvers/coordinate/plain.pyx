"""Coordinate descent itself: a rule picks a coordinate, and the problem takes its step."""

from sklearn_cd._solvers.coordinate.rules.base cimport Rule
from sklearn_cd._solvers.coordinate.scheme cimport Scheme


cdef class Plain(Scheme):
    cdef readonly Rule rule

    def __init__(self, Rule rule):
        super().__init__(rule.problem)
        self.rule = rule

    cdef void take_steps(self, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t _
        for _ in range(count):
            self.problem.update(self.rule.select())

    cdef void end_epoch(self) noexcept nogil:
        if self.problem.end_epoch():
            self.rule.forget()

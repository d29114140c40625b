# A step draws a sample, reads its scores, and moves the iterate.

from sklearn_cd._kernels.lines cimport Lines
from sklearn_cd._problems.losses.base cimport Loss
from sklearn_cd._solvers.coordinate.rules.base cimport Rule
from sklearn_cd._solvers.samplewise.iterate cimport Iterate
from sklearn_cd._solvers.coordinate.scheme cimport Scheme


cdef class Samplewise(Scheme):
    cdef Lines rows
    cdef Loss loss
    cdef Rule rule
    cdef readonly Iterate iterate
    # Scratch for one sample's values.
    cdef double[::1] correction

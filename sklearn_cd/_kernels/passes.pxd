from sklearn_cd._kernels.lines cimport Lines
from sklearn_cd._runtime.thread_pool cimport Job


# A job on the stored lines of a matrix, which have no constant entry.
cdef class Pass(Job):
    cdef Lines lines
    # A row of sums for each part, where the parts add to one result.
    cdef double[:, ::1] sums

    # Cuts the lines into parts with equal numbers of entries. Each entry costs `weight` products,
    # and each part adds to `n_sums` values of its own.
    cdef int plan(self, Lines lines, double weight, Py_ssize_t n_sums=*) except -1

    # Clears a part's sums, and returns them.
    cdef double* own_sums(self, Py_ssize_t part) noexcept nogil

    # Runs the job, and returns the total of the parts' sums.
    cdef object total(self)

    # The number of lines that fit in the cache together, for a pass that reads them twice.
    cdef Py_ssize_t chunk(self) noexcept nogil


cdef enum:
    MAX_CHUNK = 256

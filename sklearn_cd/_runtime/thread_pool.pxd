# Work that is cut into parts, which the calling thread shares with a pool of native threads.
#
# The parts are fixed beforehand, and each writes to memory of its own. So a result is the same
# whichever thread runs a part, and the caller may run them all if the pool is busy or slow to wake.

cdef enum:
    MAX_PARTS = 64


cdef class Job:
    cdef readonly Py_ssize_t n_parts
    # Part k is the items bounds[k]:bounds[k + 1].
    cdef Py_ssize_t[MAX_PARTS + 1] bounds

    # Cuts `count` items into as many equal parts as `work`, counted in dense entries, deserves.
    cdef int cut(self, Py_ssize_t count, double work) except -1

    # Each kind of job defines this.
    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil

    # Runs every part, and returns when all are done.
    cdef void share(self) noexcept nogil

    # As `share`, for a caller that holds the GIL.
    cdef int execute(self) except -1

# LAPACK's factorisations, without the GIL and open to Ctrl-C.

# Overwrites the lower triangle of a column-major matrix with its Cholesky factor, and returns
# whether it is definite. `owner` keeps the memory alive, which Ctrl-C leaves unfit for use.
cdef int cholesky_at(double* matrix, int size, int stride, object owner) except -1 nogil

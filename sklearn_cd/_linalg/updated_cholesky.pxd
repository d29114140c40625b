# The Cholesky factor of (hessian + diag(ridge))[members][:, members], as members come and go.
# The diagonal is raised a little, so that dependent columns give a long step and no failure.

cimport cython


@cython.final
cdef class Factor:
    cdef const double[:, :] hessian
    cdef const double[::1] ridge
    cdef int size
    cdef Py_ssize_t[::1] members
    cdef unsigned char[::1] is_member
    cdef double[:, ::1] upper
    cdef double[::1] scratch
    cdef double damping

    # The time of `match`, in multiply-adds.
    cdef double cost(self, const unsigned char* wanted) noexcept nogil

    # Makes the members those that are wanted. Returns False, and has none, if that fails.
    cdef bint match(self, const unsigned char* wanted) except -1 nogil

    # Removes members[position]; those after it move up.
    cdef void drop(self, Py_ssize_t position) noexcept nogil

    cdef void clear(self) noexcept nogil

    # In place, on a value for each member.
    cdef void solve(self, double* vector) noexcept nogil

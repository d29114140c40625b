# The Cholesky factor of (hessian + diag(ridge))[members][:, members], as members come and go.
# The diagonal is raised by the share `damping`, and more if need be, so that dependent columns
# give a long step and no failure.

cimport cython


# The cost of adding multiples of `count` rows, each of `size` entries and in the cache, to another.
cdef inline double rows_cost(double count, double size) noexcept nogil:
    return count * (0.4 * size + 40)


@cython.final
cdef class Factor:
    cdef const double[:, :] hessian
    cdef const double[::1] ridge
    cdef int size
    cdef Py_ssize_t[::1] members
    cdef unsigned char[::1] is_member
    cdef double[:, ::1] upper
    cdef double[::1] scratch
    cdef double least_damping, damping

    # The cost of `match`.
    cdef double cost(self, const unsigned char* wanted) noexcept nogil

    # Whether a new factor would cost less than this many changes to the members.
    cdef bint prefers_fresh(self, Py_ssize_t n_changes) noexcept nogil

    # Makes the members those that are wanted. Returns False, and has none, if that fails.
    cdef bint match(self, const unsigned char* wanted) except -1 nogil

    # Removes members[position]; those after it move up.
    cdef void drop(self, Py_ssize_t position) noexcept nogil

    cdef void clear(self) noexcept nogil

    # In place, on a value for each member.
    cdef void solve(self, double* vector) noexcept nogil

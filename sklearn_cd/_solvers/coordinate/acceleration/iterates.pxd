# The two sequences of an accelerated method, in Lee and Sidford's change of variables:
#
#     x = base + x_factor * lead,    z = base + z_factor * lead.
#
# Mixing x with z changes only the factors, and a step changes one coordinate of `base` and `lead`
# and their images. To a rule, this is the inner problem at the point x.

from sklearn_cd._problems.oracles.view cimport View


cdef class Iterates(View):
    cdef double[::1] base, lead, lead_image  # `image` is that of `base`
    cdef double x_factor, z_factor
    # `base` lies this share of the way from z to x. It must be the point that `mix` leaves where
    # it is. Call `merge` after changing it.
    cdef double balance
    # Gradients at x. Coordinate j's is current if `stamps[j]` or `all_stamp` equals `clock`.
    cdef double[::1] slopes, _base_change
    cdef Py_ssize_t[::1] stamps
    cdef Py_ssize_t clock, all_stamp
    # Whether `end_epoch` changes the inner problem.
    cdef bint is_anchored

    # x += x_share * (z - x), and then z += z_share * (x - z).
    cdef void mix(self, double x_share, double z_share) noexcept nogil

    # Writes coordinate j of x and of z.
    cdef void read(self, Py_ssize_t j, double* x, double* z) noexcept nogil

    # Sets them. Gradients stay those of the point that `mix` gave.
    cdef void write(self, Py_ssize_t j, const double* x, const double* z) noexcept nogil

    # Returns the gradient of f along j.
    cdef const double* slope(self, Py_ssize_t j) noexcept nogil

    # Writes all of x into the attribute of that name, which is otherwise stale.
    cdef void gather(self) noexcept nogil

    # Sets z = x.
    cdef void merge(self) noexcept nogil

    # Lets an anchored problem move its centre to x. Only straight after `merge`.
    cdef void recentre(self) noexcept nogil

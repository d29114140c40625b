cimport cython
from libc.stdint cimport int16_t


# Entry (i, j) is values[i, j] * steps[i] * norms[j]. Without the norms, it is a scaled entry.
@cython.final
cdef class QuantizedDesign:
    cdef readonly Py_ssize_t n_rows, n_columns, n_entries
    # The norm of each column, and each row's squared norm once the columns have norm 1.
    cdef readonly object column_norms, leverages
    cdef int16_t[:, ::1] values
    cdef double[::1] steps, norms
    # The rows that count as zero have 0 here. None if there are none.
    cdef const unsigned char[::1] is_kept

    # Writes the scaled entries of a row, times `factor`.
    cdef void unpack(self, Py_ssize_t i, double factor, float* out) noexcept nogil

"""Copies a piece of a dense matrix into a buffer that BLAS can take."""

from scipy.linalg.cython_blas cimport dsyrk, ssyrk

ctypedef fused source:
    float
    double

ctypedef fused target:
    float
    double


def gather(
    const source[:, :] X, const Py_ssize_t[::1] rows, const Py_ssize_t[::1] columns,
    const double[::1] shift, const double[::1] factors, double constant, target[:, ::1] out,
):
    """Set out = factors[:, None] * [X[rows][:, columns] - shift, constant].

    `columns` may be None for all. The constant column is left out if `constant` is 0.
    """
    cdef Py_ssize_t i, n_columns = shift.shape[0]
    cdef const Py_ssize_t* chosen = NULL
    if columns is not None and n_columns:
        chosen = &columns[0]
    with nogil:
        if n_columns and X.strides[1] == sizeof(source):
            for i in range(rows.shape[0]):
                _gather_row(&X[rows[i], 0], chosen, &shift[0], n_columns, factors[i], &out[i, 0])
        else:
            _gather_strided(X, rows, chosen, shift, factors, out)
        if constant != 0:
            for i in range(rows.shape[0]):
                out[i, n_columns] = <target> (factors[i] * constant)


cdef inline void _gather_row(
    const source* row, const Py_ssize_t* columns, const double* shift, Py_ssize_t count,
    double factor, target* out,
) noexcept nogil:
    cdef Py_ssize_t j
    if columns == NULL:
        for j in range(count):
            out[j] = <target> (factor * (row[j] - shift[j]))
    else:
        for j in range(count):
            out[j] = <target> (factor * (row[columns[j]] - shift[j]))


cdef void _gather_strided(
    const source[:, :] X, const Py_ssize_t[::1] rows, const Py_ssize_t* columns,
    const double[::1] shift, const double[::1] factors, target[:, ::1] out,
) noexcept nogil:
    """Go down the columns, a few rows at a time, so that both sides stay in the cache."""
    cdef Py_ssize_t i, j, first, column
    for first in range(0, rows.shape[0], 128):
        for j in range(shift.shape[0]):
            column = j if columns == NULL else columns[j]
            for i in range(first, min(first + 128, rows.shape[0])):
                out[i, j] = <target> (factors[i] * (X[rows[i], column] - shift[j]))


def add_gram(target[:, ::1] panel, target[:, ::1] total, bint of_rows=False):
    """Add panel.T @ panel, or panel @ panel.T, to the upper triangle of `total`."""
    cdef int size = total.shape[0], depth = panel.shape[of_rows], stride = panel.shape[1]
    cdef char lower = b"L", transposed = b"T" if of_rows else b"N"
    cdef target one = 1
    cdef target* A = &panel[0, 0]
    with nogil:
        if target is float:
            ssyrk(&lower, &transposed, &size, &depth, &one, A, &stride, &one, &total[0, 0], &size)
        else:
            dsyrk(&lower, &transposed, &size, &depth, &one, A, &stride, &one, &total[0, 0], &size)

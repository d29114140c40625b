"""LAPACK's factorisations, open to Ctrl-C. SciPy's Python wrappers of them keep the GIL.

Square matrices must be column-major, and are overwritten.
"""

from cython cimport floating
from libc.float cimport DBL_EPSILON
from libc.limits cimport INT_MAX
from scipy.linalg.cython_lapack cimport (
    dgelsy, dgeqp3, dorgqr, dpotrf, dpstrf, dsyevd, spotrf, strtri
)

import numpy as np

from sklearn_cd._runtime.threads import LONG_CALL, interruptible

cdef double long_call = LONG_CALL


cdef inline double _work(double size) noexcept nogil:
    return size * size * size / 6


cdef int cholesky_at(double* matrix, int size, int stride, object owner) except -1 nogil:
    if _work(size) < long_call:
        return _potrf(matrix, size, stride)
    with gil:
        return interruptible(_work(size), _cholesky_at, <size_t> matrix, size, stride, False, owner)


def cholesky(matrix):
    """Leave the factor in the lower triangle, and return whether the matrix is definite."""
    cdef float[::1, :] single
    cdef double[::1, :] full
    cdef size_t address
    cdef bint is_single = matrix.dtype == np.float32
    cdef int size = len(matrix)
    if size == 0:
        return True
    if is_single:
        single = matrix
        address = <size_t> &single[0, 0]
    else:
        full = matrix
        address = <size_t> &full[0, 0]
    return interruptible(_work(size), _cholesky_at, address, size, size, is_single, matrix)


def _cholesky_at(size_t address, int size, int stride, bint is_single, _owner):
    cdef bint is_definite
    with nogil:
        if is_single:
            is_definite = _potrf(<float*> address, size, stride)
        else:
            is_definite = _potrf(<double*> address, size, stride)
    return is_definite


cdef bint _potrf(floating* matrix, int size, int stride) noexcept nogil:
    cdef int failed
    if floating is float:
        spotrf(b"L", &size, matrix, &stride, &failed)
    else:
        dpotrf(b"L", &size, matrix, &stride, &failed)
    return not failed


def pivoted_cholesky(matrix, double tol):
    """Leave the factor in the upper triangle, and return the order of its columns and its rank."""
    if len(matrix) == 0:
        return np.empty(0, np.intc), 0
    return interruptible(_work(len(matrix)), _pstrf, matrix, tol)


def _pstrf(double[::1, :] matrix, double tol):
    cdef int rank = 0, failed, size = matrix.shape[0]
    cdef int[::1] pivots = np.arange(1, size + 1, dtype=np.intc)
    cdef double[::1] work = np.empty(2 * size)
    with nogil:
        dpstrf(b"U", &size, &matrix[0, 0], &size, &pivots[0], &rank, &tol, &work[0], &failed)
    return np.asarray(pivots) - 1, rank


def pivoted_qr(A):
    """Return Q, R and the order of the columns, for A[:, order] = Q @ R. A is left intact."""
    work = 4.0 * A.size * min(A.shape)
    return interruptible(work, _geqp3, np.array(A, np.float64, order="F"))


def _geqp3(double[::1, :] A):
    cdef int failed, m = A.shape[0], n = A.shape[1], rank = min(m, n), n_work = 70 * (n + 1)
    cdef int[::1] pivots = np.zeros(n, np.intc)
    cdef double[::1] scales = np.empty(rank), work = np.empty(n_work)
    with nogil:
        dgeqp3(&m, &n, &A[0, 0], &m, &pivots[0], &scales[0], &work[0], &n_work, &failed)
    upper = np.triu(A[:rank])
    with nogil:
        dorgqr(&m, &rank, &rank, &A[0, 0], &m, &scales[0], &work[0], &n_work, &failed)
    return np.asarray(A[:, :rank]), upper, np.asarray(pivots, np.intp) - 1


def invert_lower(matrix):
    """Invert the lower triangle of a matrix in single precision."""
    if len(matrix):
        interruptible(_work(len(matrix)), _trtri, matrix)


def _trtri(float[::1, :] matrix):
    cdef int failed, size = matrix.shape[0]
    with nogil:
        strtri(b"L", b"N", &size, &matrix[0, 0], &size, &failed)


def eigh(matrix):
    """Return the rising eigenvalues of a symmetric matrix, which its eigenvectors overwrite."""
    if len(matrix) == 0:
        return np.empty(0), matrix
    return interruptible(20 * _work(len(matrix)), _syevd, matrix), matrix


def _syevd(double[::1, :] matrix):
    cdef int failed, size = matrix.shape[0]
    cdef double[::1] values = np.empty(size)
    cdef double[::1] work = np.empty(1 + 70 * size + 2 * matrix.shape[0] * matrix.shape[0])
    cdef int[::1] indices = np.empty(3 + 5 * size, np.intc)
    if work.shape[0] > INT_MAX:
        raise ValueError(f"LAPACK cannot find the eigenvectors of a matrix with {size} rows.")
    cdef int n_work = work.shape[0], n_indices = indices.shape[0]
    with nogil:
        dsyevd(
            b"V", b"L", &size, &matrix[0, 0], &size, &values[0], &work[0], &n_work,
            &indices[0], &n_indices, &failed,
        )
    if failed:
        raise np.linalg.LinAlgError("The eigenvalues did not converge.")
    return np.asarray(values)


def lstsq(A, B):
    """Return the shortest X that minimises |A X - B|, by a pivoted QR. A and B are left intact."""
    (m, n), width = A.shape, B.shape[1]
    sides = np.zeros((max(m, n), width), order="F")
    if m and n and width:
        sides[:m] = B
        factored = np.array(np.asarray_chkfinite(A), np.float64, order="F")
        interruptible(4 * m * n * (min(m, n) + width), _gelsy, factored, sides)
    return sides[:n]


def _gelsy(double[::1, :] A, double[::1, :] sides):
    cdef int rank, failed, m = A.shape[0], n = A.shape[1]
    cdef int stride = sides.shape[0], width = sides.shape[1], n_work = 70 * (n + width + 1) + 4160
    cdef int[::1] pivots = np.zeros(n, np.intc)
    cdef double[::1] work = np.empty(n_work)
    cdef double cutoff = DBL_EPSILON
    with nogil:
        dgelsy(
            &m, &n, &width, &A[0, 0], &m, &sides[0, 0], &stride, &pivots[0], &cutoff, &rank,
            &work[0], &n_work, &failed,
        )

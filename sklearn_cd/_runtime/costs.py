"""What operations cost on a typical machine, for the choice between methods.

There is one unit: the time in which a dense product ``X @ v`` reads one entry, about a quarter of a
nanosecond. Each constant is measured by the benchmark in brackets, of `benchmarks.machine` in asv.
No clock is read during a fit, so it takes the same route everywhere.
"""

#: Reading an entry of a sparse matrix. [track_sparse_entry]
SPARSE_ENTRY = 3
#: The multiply-adds that BLAS does in one unit. [track_blas_speed]
BLAS_SPEED = 10
#: What a Cholesky factorisation adds for each entry of its matrix. [track_factor_entry]
FACTOR_ENTRY = 8
#: What Python adds to a Hessian product, and to a round of sweeps. [track_python_call]
PRODUCT_OVERHEAD, ROUND_OVERHEAD = 100_000, 300_000
#: The least work that is worth a native thread. [track_thread_start]
THREAD_WORK = 80_000


def factor_cost(size: int) -> float:
    """Return the cost of a Cholesky factorisation."""
    return size**2 * (FACTOR_ENTRY + size / (3 * BLAS_SPEED))

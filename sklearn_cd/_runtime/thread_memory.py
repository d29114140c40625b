"""Limits the threads of a job in which each needs a large buffer of its own."""

from sklearn_cd._runtime.costs import THREAD_WORK
from sklearn_cd._runtime.memory import ALWAYS_FITS, available_bytes

#: The buffers beyond the first may take this share of the memory of the data that the job reads.
DATA_SHARE = 0.25
#: But no more than this share of all memory: half of what `fits_in_memory` leaves free.
MEMORY_SHARE = 0.1


def affordable_work(work: float, n_own: float, n_entries: float) -> float:
    """Return `work`, lowered until it deserves no more threads than can have `n_own` floats each.

    The job reads `n_entries` values. Its caller answers for the first thread's buffer.
    """
    if 8 * n_own * work <= ALWAYS_FITS * THREAD_WORK:
        return work
    spare = 8 * DATA_SHARE * n_entries
    spare = min(spare, MEMORY_SHARE * available_bytes()) if spare > ALWAYS_FITS else ALWAYS_FITS
    return min(work, (1.5 + spare // (8 * n_own)) * THREAD_WORK)

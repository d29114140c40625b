"""Refuses an allocation that cannot fit, before it is tried."""

import os
from contextlib import suppress
from pathlib import Path

from sklearn_cd._runtime.cgroups import memory_limits

#: Requests below this size are not worth a look at the system's limits.
ALWAYS_FITS = 1 << 26


def available_bytes() -> float:
    """Return the least of physical memory, the cgroups' limits and the free address space."""
    limits = [float("inf"), *memory_limits()]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ImportError, OSError):
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        if cap != resource.RLIM_INFINITY:
            limits.append(cap)
            pages_in_use = int(Path("/proc/self/statm").read_text().split()[0])
            limits.append(cap - pages_in_use * resource.getpagesize())
    return min(limits)


def fits_in_memory(n_floats: float) -> bool:
    """Return whether this many float64 values leave a fifth of the memory free."""
    return 8 * n_floats <= ALWAYS_FITS or 8 * n_floats <= 0.8 * available_bytes()


def require_memory(n_floats: float, what: str, advice: str) -> None:
    """Raise a ValueError that names `what` and gives `advice`, unless the values fit."""
    if not fits_in_memory(n_floats):
        raise ValueError(
            f"{what} needs {8 * n_floats / 2**30:.1f} GiB, too much for the "
            f"{available_bytes() / 2**30:.1f} GiB of memory available. {advice}"
        )


def can_factorise(size: int) -> bool:
    """Return whether a square matrix of this size can be formed and factorised."""
    return size <= 8000 and fits_in_memory(4 * size**2)

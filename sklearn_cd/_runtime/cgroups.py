"""The memory limits of the control groups that this process is in, and of those above them."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

PROC = Path("/proc/self")
#: The file that holds a limit, by the type of file system: version 1 and version 2.
LIMIT_FILES = {"cgroup": "memory.limit_in_bytes", "cgroup2": "memory.max"}


def memory_limits() -> list[int]:
    limits = []
    with suppress(OSError, ValueError):
        for path in _limit_files():
            with suppress(OSError, ValueError):  # no such file, or "max"
                limits.append(int(path.read_text()))
    return limits


def _limit_files() -> Iterator[Path]:
    groups = {}
    for line in _lines("cgroup"):
        _, controllers, name = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(name)
    for line in _lines("mountinfo"):
        mount, _, system = line.partition(" - ")
        kind = system.partition(" ")[0]
        if kind in groups:
            # A container mounts its own group, not the root of the hierarchy.
            root, folder = mount.split()[3:5]
            group = groups[kind]
            below = group.relative_to(root) if group.is_relative_to(root) else PurePosixPath()
            for level in (below, *below.parents):
                yield Path(folder, level, LIMIT_FILES[kind])


def _lines(name: str) -> list[str]:
    return (PROC / name).read_text(errors="surrogateescape").splitlines()

"""The memory limits of the control groups that this process is in, and of those above them."""

from contextlib import suppress
from functools import lru_cache
from pathlib import Path, PurePosixPath

PROC = Path("/proc/self")
#: The file that holds a limit, by the type of file system: version 1 and version 2.
LIMIT_FILES = {"cgroup": "memory.limit_in_bytes", "cgroup2": "memory.max"}


def memory_limits() -> list[int]:
    limits = []
    with suppress(OSError, ValueError):
        for path in _limit_files(PROC, (PROC / "cgroup").read_text(errors="surrogateescape")):
            with suppress(OSError, ValueError):  # "max" is no limit
                limits.append(int(path.read_text()))
    return limits


@lru_cache(maxsize=1)
def _limit_files(proc: Path, membership: str) -> list[Path]:
    """The table of mounts is slow to read, so it is read again only if the process has moved."""
    groups, files = {}, []
    for line in membership.splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(name)
    for line in (proc / "mountinfo").read_text(errors="surrogateescape").splitlines():
        mount, _, system = line.partition(" - ")
        kind = system.partition(" ")[0]
        if kind in groups:
            # A container mounts its own group, not the root of the hierarchy.
            root, folder = mount.split()[3:5]
            group = groups[kind]
            below = group.relative_to(root) if group.is_relative_to(root) else PurePosixPath()
            files += [Path(folder, level, LIMIT_FILES[kind]) for level in (below, *below.parents)]
    return [path for path in dict.fromkeys(files) if path.exists()]

"""How much memory this process may use: the machine's, or less inside a container or a cluster's job."""

import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_ASSUMED_MEMORY = 16 * 2**30


def physical_memory() -> int:
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") if hasattr(os, "sysconf") else _ASSUMED_MEMORY


def cgroup_limit(root: Path = Path("/")) -> int | None:
    """The tightest limit of this process's control group and those above it. Slurm sets a job's a few levels up."""
    limits = []
    for group in _groups(root):
        limits += [_read(group / "memory.max").strip(), _read(group / "memory.limit_in_bytes").strip()]
        # Version 1 also tells the limit of the groups that a container cannot see.
        limits += re.findall(r"^hierarchical_memory_limit (\d+)$", _read(group / "memory.stat"), re.MULTILINE)
    return min((int(limit) for limit in limits if limit.isdecimal()), default=None)


def _groups(root: Path) -> Iterator[Path]:
    """The folders of this process's groups and of their parents, under either version of cgroups."""
    # Version 2 has one hierarchy, and names no controller.
    for controllers, path in re.findall(r"^\d+:([^:\n]*):(.*)$", _read(root / "proc/self/cgroup"), re.MULTILINE):
        own = PurePosixPath(path)
        if (controllers and "memory" not in controllers.split(",")) or ".." in own.parts:
            continue
        for top, mount_point in _mounts(root, "cgroup" if controllers else "cgroup2"):
            for group in (own, *own.parents):
                if group.is_relative_to(top):  # a container mounts only its own part of the hierarchy
                    yield mount_point / group.relative_to(top)


def _mounts(root: Path, file_system: str) -> Iterator[tuple[str, Path]]:
    """The group at the top of each mount, and where it is mounted. proc(5) has the format."""
    pattern = rf"^\S+ \S+ \S+ (\S+) /(\S*) .* - {file_system} "
    for top, mount_point in re.findall(pattern, _read(root / "proc/self/mountinfo"), re.MULTILINE):
        yield _unescaped(top), root / _unescaped(mount_point)


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), field)


def _read(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except OSError:
        return ""

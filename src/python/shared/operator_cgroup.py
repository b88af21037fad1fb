"""The memory of this process's container. With cgroup v2, the kernel kills all of its processes when that runs out."""

from __future__ import annotations

import os
from typing import NamedTuple

CGROUP = "/sys/fs/cgroup"
# For cgroup v2 and v1: the files with the limit, the use and its parts, and the parts for cached files and for tmpfs.
VERSIONS = [
    ("memory.max", "memory.current", "memory.stat", "file", "shmem"),
    ("memory/memory.limit_in_bytes", "memory/memory.usage_in_bytes", "memory/memory.stat", "cache", "shmem"),
]
KILL_COUNTS = ["memory.events", "memory/memory.oom_control"]
# What cgroup v1 gives as the limit of a group that has none is above this.
NO_LIMIT = 1 << 60


class Usage(NamedTuple):
    limit: int
    used: int


def text_of(cgroup: str, name: str) -> str:
    with open(os.path.join(cgroup, name)) as file:
        return file.read()


def table_in(cgroup: str, name: str) -> dict[str, str]:
    return dict(line.split() for line in text_of(cgroup, name).splitlines())


def usage(cgroup: str = CGROUP) -> Usage | None:
    """Cached files do not count, since the kernel drops them first. None if the container's limit cannot be seen."""
    for limit_file, use_file, parts_file, cached, in_tmpfs in VERSIONS:
        try:
            limit, parts = int(text_of(cgroup, limit_file)), table_in(cgroup, parts_file)
            used = int(text_of(cgroup, use_file)) - int(parts[cached]) + int(parts.get(in_tmpfs, 0))
        except (OSError, ValueError, KeyError):
            continue
        return Usage(limit, used) if limit < NO_LIMIT else None
    return None


def free_bytes(cgroup: str = CGROUP) -> int | None:
    seen = usage(cgroup)
    return seen.limit - seen.used if seen else None


def kills_for_memory(cgroup: str = CGROUP) -> int:
    """How many of the container's processes the kernel has killed for lack of memory."""
    for name in KILL_COUNTS:
        try:
            return int(table_in(cgroup, name)["oom_kill"])
        except (OSError, ValueError, KeyError):
            continue
    return 0

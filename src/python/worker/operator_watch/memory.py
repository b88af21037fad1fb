"""How the memory of a JVM's container is shared between Flink and Python."""

from __future__ import annotations

import contextlib
import os
from typing import TYPE_CHECKING

from operator_cgroup import usage

if TYPE_CHECKING:
    from operator_contract.worker import PodMemory


def sizes_of(pid: int, file: str) -> dict[str, int]:
    with open(f"/proc/{pid}/{file}", encoding="utf-8", errors="replace") as stream:
        return {words[0][:-1]: int(words[1]) * 1024 for words in map(str.split, stream) if words[-1:] == ["kB"]}


def shares_of(pid: int) -> dict[str, int]:
    """Pages that warm workers share are divided among them, where the kernel tells that."""
    return sizes_of(pid, "smaps_rollup" if os.path.exists("/proc/self/smaps_rollup") else "status")


def first_of(sizes: dict[str, int], *names: str) -> int:
    return next((sizes[name] for name in names if name in sizes), 0)


def worker_bytes(pid: int) -> int:
    return first_of(shares_of(pid), "Pss", "VmRSS")


def pod_memory(workers: list[int]) -> PodMemory:
    """Counts the processes of this one's session, which are those that the JVM's start script has led to."""
    flink, python, own_parts = 0, 0, []
    for pid in (int(name) for name in os.listdir("/proc") if name.isdigit()):
        with contextlib.suppress(OSError):
            if os.getsid(pid) != os.getsid(0):
                continue
            # Adding up the shares of a JVM's pages would hold it up.
            if os.path.basename(os.readlink(f"/proc/{pid}/exe")) == "java":
                flink += first_of(sizes_of(pid, "status"), "RssAnon", "VmRSS")
                continue
            sizes = shares_of(pid)
            python += first_of(sizes, "Pss_Anon", "Pss", "RssAnon")
            own_parts += [first_of(sizes, "Private_Dirty", "RssAnon")] if pid in workers else []
    container, slot = usage(), max(own_parts, default=0)
    used = container.used if container else flink + python
    expected = used + sum(slot - part for part in own_parts)
    memory: PodMemory = {"used": used, "flink": flink, "python": python, "slot": slot, "expected": expected}
    return {**memory, "limit": container.limit} if container else memory

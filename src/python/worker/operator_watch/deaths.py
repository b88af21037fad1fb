"""Tells how a worker has died, from the files that it and its server have left, and the kernel's count of kills."""

from __future__ import annotations

import contextlib
import os
import re
import signal
import time
from typing import TYPE_CHECKING

from operator_cgroup import kills_for_memory

from .stacks import reported, threads_in_dump

if TYPE_CHECKING:
    from operator_contract.worker import WorkerDeath

# What faulthandler calls each signal.
CRASHES = {
    "Segmentation fault": "SIGSEGV",
    "Aborted": "SIGABRT",
    "Bus error": "SIGBUS",
    "Illegal instruction": "SIGILL",
    "Floating point exception": "SIGFPE",
    "Floating-point exception": "SIGFPE",
}
# A server collects its dead worker within a second. An orphan may never be collected.
UNCOLLECTED_SECONDS = 2


def state_of(pid: str) -> bytes | None:
    try:
        with open(f"/proc/{pid}/stat", "rb") as stream:
            return stream.read().rpartition(b")")[2].split()[0]
    except OSError:
        return None


def taken(file: str) -> str:
    with contextlib.suppress(OSError), open(file, encoding="utf-8", errors="replace") as stream:
        os.remove(file)
        return stream.read()
    return ""


def signal_name(number: int) -> str:
    return next((each.name for each in signal.Signals if each == number), f"signal {number}")


def death_of(crash: str, status: str, was_one_killed: bool) -> WorkerDeath | None:
    """`status` is the exit code, or minus the signal, and is known only for a warm worker. None for an ordinary end."""
    code = int(status or 0)
    cause = re.match(r"Fatal Python error: (.*)", crash)
    name = signal_name(-code) if code < 0 else cause and CRASHES.get(cause[1])
    is_of_memory = was_one_killed and (name == "SIGKILL" or not (status or cause))
    if not (name or code or is_of_memory):
        return None
    _, _, current = crash.partition("Current thread")
    calls = threads_in_dump(current)[0].calls_of_job
    death: WorkerDeath = {"time": int(time.time() * 1000), "outOfMemory": is_of_memory, "calls": reported(calls)}
    return {**death, "exitCode": code} if code > 0 else {**death, "signal": name or "SIGKILL"}


class Deaths:
    def __init__(self, folder: str) -> None:
        self.folder, self.kills = folder, kills_for_memory()
        self.uncollected_since: dict[str, float] = {}

    def has_ended(self, pid: str) -> bool:
        state, now = state_of(pid), time.monotonic()
        return not state or (state == b"Z" and now - self.uncollected_since.setdefault(pid, now) > UNCOLLECTED_SECONDS)

    def new_ones(self) -> list[WorkerDeath]:
        deaths = []
        workers = [name.partition(".")[0] for name in os.listdir(self.folder) if name.endswith(".crash")]
        for pid in filter(self.has_ended, workers):
            self.uncollected_since.pop(pid, None)
            kills = kills_for_memory()
            crash, status = (taken(f"{self.folder}/{pid}.{ending}") for ending in ("crash", "end"))
            death = death_of(crash, status, kills > self.kills)
            if death:
                deaths.append(death)
                self.kills = kills if death["outOfMemory"] else self.kills
        return deaths

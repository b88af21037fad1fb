"""What has been seen of one worker: how busy it is, and whether it gets on."""

from __future__ import annotations

import os
import time
from collections import Counter, deque
from typing import TYPE_CHECKING

from .memory import worker_bytes
from .stacks import Call, Thread, reported
from .workers import Worker

if TYPE_CHECKING:
    from operator_contract.worker import WorkerReport

AVERAGE_SECONDS = 20
SUSPECT_SECONDS = 10
STUCK_SECONDS = 30


def cpu_seconds(pid: int) -> float:
    with open(f"/proc/{pid}/stat", "rb") as stream:
        ticks = stream.read().rpartition(b")")[2].split()[11:13]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


class Load:
    def __init__(self, worker: Worker, slots: int) -> None:
        self.worker, self.slots = worker, slots
        # The time of each look, how busy the worker was, and the spare capacity of each task that waited.
        self.looks: deque[tuple[float, float, dict[str, float]]] = deque()
        self.cpu: deque[tuple[float, float]] = deque()
        # When it was last idle, last outside one lasting call of the job's, and last seen to get on with its work.
        self.idle_at = self.moved_at = self.worked_at = time.monotonic()
        self.calls: list[Call] = []

    @property
    def is_suspect(self) -> bool:
        return time.monotonic() - self.idle_at > SUSPECT_SECONDS

    def note(self, threads: list[Thread] | None) -> None:
        now = time.monotonic()
        if threads is None:
            self.looks.append((now, 1, {}))
            return
        at_work = [thread for thread in threads if thread.is_at_work]
        shares = [1 - thread.spare[1] if thread.spare else 1 for thread in at_work]
        spare = dict(thread.spare for thread in at_work if thread.spare)
        self.looks.append((now, min(1, sum(shares) / self.slots), spare))
        self.calls = next((thread.calls_of_job for thread in at_work if thread.unchanged > thread.depth_of_job), [])
        self.idle_at = self.idle_at if at_work else now
        self.moved_at = self.moved_at if self.calls else now
        if not self.calls and any(thread.unchanged < len(thread.calls) for thread in at_work):
            self.worked_at = now

    def stuck_in(self, now: float) -> list[Call]:
        if now - self.moved_at < STUCK_SECONDS:
            return []
        if not self.calls:
            self.calls = next((thread.calls_of_job for thread in self.worker.dump() if thread.is_at_work), [])
        return self.calls

    def report(self) -> WorkerReport:
        now = time.monotonic()
        self.cpu.append((now, cpu_seconds(self.worker.pid)))
        for series in (self.looks, self.cpu):
            while len(series) > 2 and series[1][0] < now - AVERAGE_SECONDS:
                series.popleft()
        (since, before), (_, total) = self.cpu[0], self.cpu[-1]
        cpu = (total - before) / (now - since) if now > since else 0
        busy = sum(share for _, share, _ in self.looks) / len(self.looks)
        spare: Counter[str] = sum((Counter(tasks) for _, _, tasks in self.looks), Counter())
        # An event loop that computes is at work, however few calls it has.
        computing = max(0, min(cpu, 1) - busy) if spare else 0
        return {
            "pid": self.worker.pid,
            "busy": round(busy + computing, 3),
            "cpu": round(cpu, 3),
            "cpuSeconds": total,
            "memoryBytes": worker_bytes(self.worker.pid),
            "stuckIn": reported(self.stuck_in(now)),
            "spare": [
                {"task": task[:200], "share": round(max(0, shares / len(self.looks) - computing), 3)}
                for task, shares in spare.most_common(20)
            ],
        }

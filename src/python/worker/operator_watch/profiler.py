"""Samples the workers' stacks. It prints a line of JSON twice a second, so that an early end loses little."""

from __future__ import annotations

import json
import random
import time
from collections import Counter
from typing import TYPE_CHECKING

from .inside import LOOK_SHARPLY
from .stacks import Call, Thread
from .workers import Worker, Workers

if TYPE_CHECKING:
    from operator_contract.worker import ProfileLine, WatchSettings

LOOK_SECONDS = (0.005, 0.015)
LINE_SECONDS = 0.5
# After so many looks without an answer, the worker is in a long call that keeps Python's lock.
SILENT_LOOKS = 20


def stacks_of(threads: list[Thread]) -> list[tuple[Call, ...]]:
    """Threads that the job has started count only while a function runs, since the function may be waiting for them."""
    if not any(thread.is_at_work for thread in threads):
        return []
    # While asynchronous calls are under way, the thread of their bundle only waits for them.
    if any(thread.is_awaiting for thread in threads):
        threads = [thread for thread in threads if thread.calls_of_job]
    return [tuple(thread.calls_of_job) for thread in threads if thread.is_at_work or thread.is_the_jobs]


def main(settings: WatchSettings, seconds: str) -> None:
    workers, end = Workers(settings["folder"]), time.monotonic() + float(seconds)
    missed: Counter[Worker] = Counter()
    dumps: dict[Worker, list[Thread]] = {}
    while time.monotonic() < end:
        stacks: Counter[tuple[Call, ...]] = Counter()
        looks, due = 0, min(end, time.monotonic() + LINE_SECONDS)
        while time.monotonic() < due:
            for worker, threads in workers.look({}, LOOK_SHARPLY, random.uniform(*LOOK_SECONDS)).items():
                missed[worker] += 1
                if threads is not None:
                    dumps.pop(worker, None)
                elif worker not in dumps and missed[worker] < SILENT_LOOKS:
                    continue
                else:
                    threads = dumps[worker] = dumps.get(worker) or worker.dump()
                # A late answer shows the call that held it up, so it counts for the looks that were missed too.
                count = missed.pop(worker)
                looks += count
                for stack in stacks_of(threads):
                    stacks[stack] += count
        line: ProfileLine = {"workers": list(workers.by_pid), "looks": looks, "stacks": []}
        line["stacks"] += [(list(stack), count) for stack, count in stacks.items()]
        print(json.dumps(line), flush=True)

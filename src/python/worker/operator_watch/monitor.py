"""Keeps a report on a JVM's container and its workers in the JVM's log folder, which Flink's REST API serves."""

from __future__ import annotations

import contextlib
import json
import os
import random
import re
import time
from typing import TYPE_CHECKING

from .deaths import Deaths
from .inside import COMPARE, LOOK
from .load import STUCK_SECONDS, Load
from .memory import pod_memory
from .stacks import MOST_CALLS, reported
from .workers import Worker, Workers

if TYPE_CHECKING:
    from operator_contract.worker import Stall, WatchSettings, WorkerDeath, WorkersReport

# The time between two looks at the stacks is random, so that the looks never keep step with the bundles.
LOOK_SECONDS = (0.05, 0.35)
REPORT_SECONDS = 4
MOST_DEATHS = 5
OF_JAVA = re.compile(r"(java|jdk|sun)\.")


def stall_of(loads: list[Load], stalled_task: str, now: float) -> Stall | None:
    """`stalled_task` comes from the TaskManager's plugin. A task that waits for a slow worker is not stalled."""
    for load in sorted(loads, key=lambda each: each.moved_at):
        if load.calls and now - load.moved_at >= STUCK_SECONDS:
            return {"seconds": round(now - load.moved_at), "pythonCalls": reported(load.calls), "javaCalls": []}
    if not stalled_task:
        return None
    still, task, *stack = stalled_task.splitlines()
    seconds = min([float(still), *(now - load.worked_at for load in loads)])
    calls = [call for call in stack if not OF_JAVA.match(call)][:MOST_CALLS]
    stall: Stall = {"seconds": round(seconds), "pythonCalls": [], "task": task, "javaCalls": calls}
    return stall if seconds >= STUCK_SECONDS else None


def log_death(death: WorkerDeath) -> None:
    """Among what the job prints, so that `pyflinkctl logs` has it."""
    how = f"was killed by {death['signal']}" if "signal" in death else f"exited with code {death['exitCode']}"
    lines = [f"A Python worker {how}{', for lack of memory' if death['outOfMemory'] else ''}."]
    lines += [f'  File "{call["file"]}", line {call["line"]}, in {call["function"]}' for call in death["calls"]]
    with contextlib.suppress(OSError):
        os.write(2, "\n".join([*lines, ""]).encode(errors="replace"))


class Monitor:
    def __init__(self, settings: WatchSettings) -> None:
        self.settings = settings
        self.workers, self.deaths = Workers(settings["folder"]), Deaths(settings["folder"])
        self.loads: dict[Worker, Load] = {}
        self.report: WorkersReport = {"workers": [], "deaths": []}

    def publish(self) -> None:
        # A full disk must not end the monitor. The job itself will fail of it, and say so.
        with contextlib.suppress(OSError):
            with open(f"{self.settings['report']}.new", "w", encoding="utf-8") as stream:
                json.dump(self.report, stream)
            os.replace(stream.name, self.settings["report"])

    def look(self) -> None:
        suspects = {worker.pid: COMPARE for worker, load in self.loads.items() if load.is_suspect}
        answers = self.workers.look(suspects, LOOK, random.uniform(*LOOK_SECONDS))
        self.loads = {worker: self.loads.get(worker) or Load(worker, self.settings["slotsEach"]) for worker in answers}
        for worker, threads in answers.items():
            self.loads[worker].note(threads)
        for death in self.deaths.new_ones():
            self.report["deaths"] = [*self.report["deaths"], death][-MOST_DEATHS:]
            self.publish()
            log_death(death)

    def stalled_task(self) -> str:
        with contextlib.suppress(OSError), open(self.settings["stalledTask"], encoding="utf-8") as stream:
            return stream.read()
        return ""

    def sum_up(self) -> None:
        workers = []
        for load in self.loads.values():
            # The worker may have ended since the last look.
            with contextlib.suppress(OSError):
                workers.append(load.report())
        memory = pod_memory([each["pid"] for each in workers])
        peak = max(memory, self.report.get("peak", memory), key=lambda each: each["expected"])
        self.report = {"workers": workers, "memory": memory, "peak": peak, "deaths": self.report["deaths"]}
        has_tasks = "stalledTask" in self.settings
        stall = stall_of(list(self.loads.values()), self.stalled_task(), time.monotonic()) if has_tasks else None
        if stall:
            self.report["stall"] = stall

    def run(self) -> None:
        while True:
            self.publish()
            due = time.monotonic() + REPORT_SECONDS
            while "stalledTask" in self.settings and time.monotonic() < due:
                self.look()
            time.sleep(max(0, due - time.monotonic()))
            self.sum_up()


def main(settings: WatchSettings) -> None:
    monitor = Monitor(settings)
    if "metrics" in settings:
        from .prometheus import serve

        serve(settings["metrics"], lambda: monitor.report["workers"])
    monitor.run()

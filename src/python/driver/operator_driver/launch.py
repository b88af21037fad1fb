"""Waits for the operator's word, chooses the job's state, lets the program run, and reports how it ended.

The program runs in a child process, so that even a crash of the interpreter is reported. Flink alone would lose the
traceback. The modules for state are imported where they are used, since many starts need none of them.
"""

from __future__ import annotations

import contextlib
import functools
import json
import os
import re
import signal
import sys
import threading
import time
from typing import TYPE_CHECKING

from . import counters
from .afterword import read_afterword
from .jvm import job_configuration, job_manager
from .leadership import is_deposed
from .program import ProgramProcess, error_file, remove_leftovers
from .reports import halting_on_refusal, report_end, report_submission, warn_of_state, write
from .shutdown import Shutdown

if TYPE_CHECKING:
    from operator_contract.driver import LauncherSettings, RestoreSettings, Start

    from .submission import Submission

# A JobManager that stops leading may lead again in less than half a second.
POLL_SECONDS = 0.05
# The errors that a waiting program gets when its JobManager stops leading. The job goes on under the next leader.
LEADERSHIP_LOST = re.compile(
    r"JobNotFinishedException|Application Status: UNKNOWN|Py4JNetworkError|Py4JError: An error occurred while \S+ \S+$"
    r"|RecipientUnreachableException|FencingTokenException|EndpointNotStartedException",
    re.M,
)


class Launch:
    def __init__(self, settings: LauncherSettings, gate_port: int | None = None) -> None:
        self.settings, self.gate_port = settings, gate_port
        self.shutdown = Shutdown(settings["divertsShutdownHook"])
        self.is_staged = "orders" in settings or not os.path.exists(settings["start"])
        self.runs_early = self.is_staged and settings.get("preflight", False)
        self.program = ProgramProcess(settings, warms_up=False)
        # In a staged run, a second process warms up. It takes the place of the first only if that goes well.
        self.warming = ProgramProcess(settings, warms_up=True) if self.is_staged and not self.runs_early else None
        self.directions: RestoreSettings | None = None
        self.submission = self.gated_submission() if "submissionReport" in settings else None
        if "submissionReport" not in settings and "slots" in settings:
            from .slots import check_slots_alone

            check_slots_alone(settings)

    def gated_submission(self) -> Submission | None:
        try:
            from .submission import Submission

            start_late = self.start if self.runs_early else None
            return Submission(self.settings, lambda: self.program.fork_copy(), start_late, self.gate_port)
        except Exception as error:
            message = f"The state is not checked, since the job cannot be seen before its submission: {error!r:.500}"
            report_submission(self.settings, {"notes": [{"reason": "StateNotChecked", "message": message}]})
            self.runs_early = False
            return None

    def is_warming(self) -> bool:
        """Waits a moment for the warm-up, and says whether it still goes on."""
        if self.warming:
            is_ready = self.warming.is_ready(POLL_SECONDS)
            if is_ready is None:
                return True
            if is_ready:
                self.program, self.warming = self.warming, self.program
            else:
                print("Warning: the program starts cold, since the process that warmed up for it has ended.")
            self.warming.kill()
            self.warming = None
        counters.put_back(self.settings)
        return False

    def exit_if_deposed(self) -> None:
        if self.settings["highAvailability"] and is_deposed():
            for process in filter(None, [self.program, self.warming]):
                process.kill()
            sys.exit(1)

    def await_start(self) -> Start:
        """The operator writes start.json for a staged run only when the job before it has stopped."""
        is_waiting = False
        while True:
            with contextlib.suppress(FileNotFoundError), open(self.settings["start"], encoding="utf-8") as stream:
                start: Start = json.load(stream)
                return start
            if is_waiting:
                time.sleep(POLL_SECONDS)
            elif not self.is_warming():
                is_waiting = True
                write(self.settings["report"], {"driver": "waiting"})
            # A program that runs already is watched by end_with_leadership.
            if not self.runs_early:
                self.exit_if_deposed()

    def start(self) -> None:
        """Waits for the operator's word, and chooses the state. Does not return if the job must not be submitted."""
        self.directions = self.await_start().get("restore")
        write(self.settings["report"], {"driver": "running"})
        if not self.directions:
            return
        with halting_on_refusal(self.settings):
            warn = functools.partial(warn_of_state, self.settings)
            if self.submission:
                self.submission.choose_state(self.directions, warn)
            else:
                from .state.restore import apply

                apply(self.settings, self.directions, warn)

    def end_with_leadership(self, deposed: threading.Event) -> None:
        try:
            while not is_deposed():
                time.sleep(POLL_SECONDS)
        except Exception:
            if self.shutdown.begun:
                return
            raise
        print("This JobManager no longer leads, so its driver ends. The next leader runs the program again.")
        deposed.set()
        os.kill(self.program.pid, signal.SIGKILL)

    def run_program(self) -> int:
        """Returns the program's wait status."""
        while self.is_warming():
            self.exit_if_deposed()
        self.program.release()
        self.shutdown.program = self.program.pid
        signal.signal(signal.SIGTERM, lambda number, _: os.kill(self.program.pid, number))
        deposed = threading.Event()
        if self.settings["highAvailability"]:
            threading.Thread(target=self.end_with_leadership, args=[deposed], daemon=True).start()
        status = os.waitpid(self.program.pid, 0)[1]
        self.shutdown.program = None
        self.shutdown.stay_if_begun()
        if deposed.is_set():
            sys.exit(1)
        return status


def report_failure(settings: LauncherSettings, status: int) -> None:
    if os.path.exists(error_file(settings)):
        with open(error_file(settings), encoding="utf-8") as stream:
            summary, traceback = json.load(stream)
        if not (settings["highAvailability"] and LEADERSHIP_LOST.search(traceback)):
            report_end(settings, {"driver": "failed", "summary": summary}, traceback)
    elif not os.WIFSIGNALED(status):
        report_end(settings, {"driver": "failed", "summary": f"it exited with code {os.WEXITSTATUS(status)}"})
    elif os.WTERMSIG(status) != signal.SIGTERM:  # SIGTERM is Flink shutting down, which is no fault of the program.
        name = signal.Signals(os.WTERMSIG(status)).name
        report_end(settings, {"driver": "failed", "summary": f"it was killed by {name}", "signal": name})


def skip_upload() -> None:
    """Flink has put PyFlink's JAR, and no other, into pipeline.jars."""
    try:
        with job_manager() as jvm:
            job_configuration(jvm).removeConfig(jvm.org.apache.flink.configuration.PipelineOptions.JARS)
    except Exception as error:
        print("Warning: Flink uploads PyFlink's JAR, which every pod has already:", repr(error)[:1000])


def main(settings_path: str) -> None:
    with open(settings_path, encoding="utf-8") as stream:
        settings: LauncherSettings = json.load(stream)
    # With HA, a JobManager runs the launcher again each time that it becomes the leader.
    remove_leftovers(settings)
    if "taskManager" in settings:
        from . import task_manager

        task_manager.start(settings["taskManager"])
    if settings.get("skipsUpload"):
        skip_upload()
    if "orders" in settings:
        from .reloads import Reloads

        Reloads(settings, Launch, carry_out).serve()
    carry_out(Launch(settings))


def carry_out(launch: Launch) -> None:
    settings = launch.settings
    if not launch.runs_early:
        if launch.is_staged and launch.submission:
            launch.submission.rehearse()
        launch.start()
    status = launch.run_program()
    directions = launch.directions
    if status:
        report_failure(settings, status)
        sys.exit(1)
    if directions and "identity" in directions and "registry" in directions["identity"]:
        # If marking fails, the next resource under this storage.id asks its owner where to start.
        with contextlib.suppress(Exception):
            from .state.restore import mark_if_batch

            mark_if_batch(directions["identity"], settings["restUrl"])
    report_end(settings, *read_afterword(settings))

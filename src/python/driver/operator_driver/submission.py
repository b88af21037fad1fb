"""What the launcher does between a program's submission and Flink's: the preflight, and the state check."""

from __future__ import annotations

import contextlib
import os
import socket
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from . import gate
from .check.graph import Node, nodes_of
from .check.inheritance import Effort, cause_of
from .check.inspector import Inspector
from .check.state_check import StateCheck
from .opening.payloads import label_functions
from .opening.request import open_functions
from .reports import halting_on_refusal, report_submission
from .slots import check_slots
from .state.choice import choose, newest_state
from .state.refusal import Refusal
from .state.restore import restorable, set_state, using_storage
from .state.storage import Storage

if TYPE_CHECKING:
    from operator_contract.driver import LauncherSettings, RestoreSettings, StateNote, SubmissionReport

# The running job deletes a checkpoint as soon as it has completed the next, perhaps while that one is being read.
PREFLIGHT_ATTEMPTS = 5
WHILE_OLD_JOB_RUNS = Effort(seconds=10, values=20_000)
WHILE_PROGRAM_PLANS = Effort(seconds=1.5, values=500)
WHILE_ALL_WAITS = Effort(seconds=0.4, values=50)


class Submission:
    def __init__(
        self,
        settings: LauncherSettings,
        fork_program: Callable[[], socket.socket],
        start: Callable[[], None] | None,
        port: int | None = None,
    ) -> None:
        """`start` is given for a preflight. It waits until the old job has stopped, and chooses the state."""
        self.settings, self.start = settings, start
        gateway = gate.own_gateway(port)
        self.jvm = gateway.jvm
        self.storage = Storage(self.jvm)
        self.inspector = Inspector(fork_program, settings["hasWorkersPackages"])
        self.check = StateCheck(settings, self.storage, self.inspector) if "storage" in settings else None
        self.directions: RestoreSettings | None = None
        self.path: str | None = None
        self.notes: list[StateNote] = []
        self.python_operators: list[str] = []
        # A program may submit from several threads.
        self.turn = threading.Lock()
        gate.install(gateway, self.before_submitting)

    def read_running_job(self, check: StateCheck, effort: Effort) -> str | None:
        """Begins to read the newest state of the job before this one, and returns its path."""
        directions = self.settings["stagedRestore"]
        path = newest_state(self.storage, directions)
        if path:
            check.ask_running_job(path)
        check.begin_reading(path, directions, effort)
        return path

    def rehearse(self) -> None:
        """Reads the running job's state ahead, since the first call to S3 and Java's first steps are slow."""
        # A fault of the storage is reported when the state is chosen.
        with contextlib.suppress(Exception):
            if self.check:
                self.storage.exists(self.settings["storage"])
                self.read_running_job(self.check, WHILE_PROGRAM_PLANS)
                self.check.inheritance()

    def choose_state(self, directions: RestoreSettings, warn: Callable[[str], None]) -> None:
        with using_storage():
            self.directions, self.path = directions, choose(self.storage, directions, warn)
        if self.check:
            has_planned = self.turn.locked()
            self.check.begin_reading(self.path, directions, WHILE_ALL_WAITS if has_planned else WHILE_PROGRAM_PLANS)

    def warn(self, what: str, cause: str) -> None:
        print(f"Warning: {what}:", cause)
        self.notes.append({"reason": "StateNotChecked", "message": f"The change goes on, though {what}: {cause}."})

    def read_graph(self, graph: Any, is_streaming: bool) -> list[Node] | None:
        try:
            nodes = nodes_of(self.jvm, graph)
            self.python_operators += [node.functions[0].operator for node in nodes if node.functions]
            for node in nodes:
                # Without its label, a function goes by the name of its task.
                with contextlib.suppress(Exception):
                    label_functions(node.java, node.functions)
            if self.check and is_streaming:
                self.check.find_declarations(nodes)
            return nodes
        except Exception as error:
            self.warn("the job's operators could not be read", cause_of(error))
            return None

    def open_functions(self, nodes: list[Node], graph: Any) -> None:
        owners = [node for node in nodes for _ in node.functions]
        functions = [function for node in nodes for function in node.functions]
        try:
            parameters = dict(graph.getExecutionConfig().getGlobalJobParameters().toMap())
        except Exception as error:
            self.warn("the functions were not opened", cause_of(error))
            return
        opened = open_functions(self.settings, functions, parameters, lambda: os.path.exists(self.settings["start"]))
        if opened.failure:
            raise Refusal("UdfFailed", *opened.failure)
        if opened.doubts:
            self.warn("the preflight could not try everything", "; ".join(opened.doubts[:5]))
        for index, states in opened.states.items():
            if self.check and owners[index].can_keep_python_state:
                self.check.add_declarations(owners[index], states)

    def check_running_job(self, check: StateCheck, nodes: list[Node]) -> None:
        """Raises only Refusal. What cannot be told here is tried again, and warned of, once that job has stopped."""
        refusal = None
        for _ in range(PREFLIGHT_ATTEMPTS):
            try:
                path, found = self.read_running_job(check, WHILE_OLD_JOB_RUNS), None
                try:
                    check.verdict(nodes, self.settings["stagedRestore"])
                except Refusal as error:
                    # If the checkpoint was deleted meanwhile, this refusal may lack misfits that the next one shows.
                    refusal = found = error
                if not path or check.has_read_all() or self.storage.checkpoint_id(path) is not None:
                    refusal = found
                    break
            except Refusal:
                raise
            except Exception as error:
                print("Warning: the preflight could not check the state:", cause_of(error))
        if refusal:
            raise refusal

    def checked_state(self, check: StateCheck, nodes: list[Node] | None) -> tuple[Any, bool]:
        """The state's metadata if it had to be edited, and whether some of that state goes to no operator."""
        try:
            if nodes is not None:
                outcome = check.settle(nodes, self.directions)
                self.notes += outcome.notes
                return outcome.edited_metadata, outcome.leaves_state
        except Refusal:
            raise
        except Exception as error:
            self.warn("the state check has failed", cause_of(error))
        with using_storage():
            check.refuse_if_needed(self.path)
        return None, False

    def before_submitting(self, graph: Any, configuration: Any) -> None:
        with self.turn, halting_on_refusal(self.settings):
            began = time.monotonic()
            # A batch job ignores the state that it is given.
            is_streaming = graph.getJobType().toString() != "BATCH"
            shortage = check_slots(graph, self.settings)
            if shortage:
                self.notes.append({"reason": "TooFewSlots", "message": shortage})
            nodes = self.read_graph(graph, is_streaming)
            start, self.start = self.start, None
            if start:
                # Under `run --watch`, the old job is being stopped anyway.
                if nodes and "orders" not in self.settings:
                    self.open_functions(nodes, graph)
                    if is_streaming and self.check:
                        self.check_running_job(self.check, nodes)
                start()
                began = time.monotonic()
            edited, leaves_state = (
                self.checked_state(self.check, nodes) if self.check and is_streaming else (None, False)
            )
            if self.path and self.directions:
                with using_storage():
                    path = restorable(self.settings, self.storage, self.path, edited)
                set_state(self.settings, configuration, path, leaves_state or self.directions["allowNonRestoredState"])
                print(f"Checking the state has held up the job for {time.monotonic() - began:.2f} s.")
            self.inspector.close()
            self.check = None
            report: SubmissionReport = {"notes": self.notes}
            if self.settings.get("skipsRecords"):
                report["skipsRecords"] = True
            if nodes is not None:
                report["pythonOperators"] = self.python_operators
            report_submission(self.settings, report)

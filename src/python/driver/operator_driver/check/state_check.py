"""The steps of one run's state check, from reading the old state to handing it on."""

from __future__ import annotations

import posixpath
import threading
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any, NamedTuple

from py4j.java_gateway import JavaClass

from ..functions.declared import REDUCE_STATE
from ..functions.renaming import with_stored_names
from ..jvm import private_field
from ..opening.additions import additions_of
from ..opening.payloads import replace_payloads
from ..state.refusal import Refusal
from .description import FORMAT, WRITER, Description, StateRecord, description_file, description_of, write_description
from .graph import Node
from .inheritance import Effort, Inheritance, read_inheritance
from .misfits import Flinks, record_named
from .running_plan import running_plan
from .verdict import Consent, Verdict, empty_verdict, unspent, verdict_on

if TYPE_CHECKING:
    from operator_contract.driver import LauncherSettings, RestoreSettings, StateNote

    from ..state.storage import Storage
    from .inspector import Inspector


class Outcome(NamedTuple):
    # None if Flink can restore the metadata as it is stored.
    edited_metadata: Any
    # Whether state that goes to no operator is in the metadata.
    leaves_state: bool
    notes: list[StateNote]


def minor(version: str) -> list[str]:
    return version.split(".")[:2]


class StateCheck:
    def __init__(self, settings: LauncherSettings, storage: Storage, inspector: Inspector) -> None:
        self.settings, self.storage, self.inspector = settings, storage, inspector
        self.job = posixpath.basename(settings["storage"])
        self.reading: Future[Inheritance | None] = Future()
        self.reading.set_result(None)
        self.running_plan: dict[str, str] = {}

    def begin_reading(self, path: str | None, directions: RestoreSettings, effort: Effort) -> None:
        reading = self.reading = Future()

        def read() -> None:
            try:
                reading.set_result(self.read(path, directions, effort) if path else None)
            except Exception as error:
                reading.set_exception(error)

        threading.Thread(target=read, daemon=True).start()

    def run_that_wrote(self, path: str) -> int | None:
        """None for the state of another resource."""
        writer = WRITER.match(path)
        return int(writer[2]) if writer and posixpath.basename(writer[1]) == self.job else None

    def read(self, path: str, directions: RestoreSettings, effort: Effort) -> Inheritance:
        writer, description = self.run_that_wrote(path), description_of(self.storage, path)
        if writer == self.settings["run"]:
            # This JobManager has taken over from another of its run, and the job has checkpointed since its check.
            return Inheritance(path, description, [], is_own_run=True)
        revision = description and description["revision"]
        is_own = revision == self.settings.get("revision") if revision else writer in directions.get("sameRevision", [])
        found = read_inheritance(self.storage, path, description, is_own, effort)
        # A redeploy goes back to state that the running job has nothing to do with.
        plan = {} if description or directions.get("initial") else self.running_plan
        return found._replace(operators=[old._replace(planned=plan.get(old.id)) for old in found.operators])

    def ask_running_job(self, path: str) -> None:
        """Call it while the job that has written the state at `path` may still run."""
        if "runningJobUrl" in self.settings and not self.running_plan and not description_of(self.storage, path):
            try:
                self.running_plan = running_plan(self.settings["runningJobUrl"])
            except Exception as error:
                print("Warning: the running job's plan could not be read:", repr(error))

    def inheritance(self) -> Inheritance | None:
        return self.reading.result()

    def has_read_all(self) -> bool:
        inheritance = self.inheritance()
        operators = inheritance.operators if inheritance else []
        return all(not old.unread and all(each.sample for each in old.states.values()) for old in operators)

    def find_declarations(self, nodes: list[Node]) -> None:
        operators = [node.functions[0].java_operator for node in nodes if node.can_keep_python_state]
        added = additions_of(operators, self.settings["workingDirectory"])
        # What the program adds in code reaches the workers, and not the driver.
        if added["files"] or added["pythonPath"] or added["hasRequirements"]:
            self.inspector.has_workers_packages = False
        for node in nodes:
            if node.can_keep_python_state:
                node.operator.update(self.inspector.declarations(node.functions[0].payload))  # type: ignore[typeddict-item]

    @staticmethod
    def add_declarations(node: Node, opened: list[StateRecord]) -> None:
        """Adds what a function asked for as it was opened, where reading its code has not told as much."""
        for record in opened:
            known = record_named(node.operator, record["name"])
            if not known:
                node.operator["states"].append(record)
            elif known["typeInfo"] is None:
                known.update(record)

    def flinks(self, inheritance: Inheritance) -> Flinks:
        version = inheritance.description and inheritance.description["flinkVersion"]
        ttl_aware = self.storage.jvm.org.apache.flink.runtime.state.ttl.TtlAwareSerializer
        return Flinks(minor(version or "") == minor(self.settings["flinkVersion"]), isinstance(ttl_aware, JavaClass))

    def verdict(self, nodes: list[Node], directions: RestoreSettings | None) -> Verdict:
        """Raises Refusal if the state that has been read does not fit the operators."""
        inheritance = self.inheritance()
        if not inheritance or not directions:
            return empty_verdict()
        if inheritance.is_own_run:
            described = inheritance.description["operators"] if inheritance.description else []
            return empty_verdict()._replace(stored_as={each["id"]: each["storedAs"] for each in described})
        accepted = directions.get("dropState", [])
        fresh = unspent(accepted, inheritance, self.job)
        spent = [each["entry"] for each in accepted if each["entry"] not in fresh]
        undone = [each["entry"] for each in directions.get("undoes", [])]
        consent = Consent(fresh, spent, undone, directions["allowNonRestoredState"], "sameRevision" in directions)
        return verdict_on(inheritance, nodes, consent, self.flinks(inheritance), self.inspector)

    def rename_states(self, node: Node) -> None:
        names = dict(node.operator["storedAs"])
        # PyFlink gives this state a new random name in each task, which would lose it at every restart.
        if record_named(node.operator, REDUCE_STATE):
            names.setdefault(REDUCE_STATE, REDUCE_STATE)
        if names and node.can_keep_python_state:
            replace_payloads(node.java, node.functions, [with_stored_names(node.functions[0].payload, names)])

    def edit_metadata(self, inheritance: Inheritance, verdict: Verdict) -> Any:
        """Leaves only the state that is handed on, each under its heir's id."""
        metadata, jvm = inheritance.metadata, self.storage.jvm
        kept = {old.id for old in inheritance.operators} - verdict.lost - verdict.emptied
        operators = jvm.java.util.ArrayList()
        for operator in metadata.getOperatorStates().toArray():
            old_id = operator.getOperatorID().toHexString()
            if old_id in verdict.moved:
                new_id = jvm.org.apache.flink.runtime.jobgraph.OperatorID(bytes.fromhex(verdict.moved[old_id]))
                private_field(operator.getClass(), "operatorID").set(operator, new_id)
            if old_id in kept or (operator.isFullyFinished() and old_id not in verdict.emptied):
                operators.add(operator)
        private_field(metadata.getClass(), "operatorStates").set(metadata, operators)
        return metadata

    def settle(self, nodes: list[Node], directions: RestoreSettings | None) -> Outcome:
        """Checks the state, makes the job and the metadata carry out what was decided, and describes this run."""
        verdict, inheritance = self.verdict(nodes, directions), self.inheritance()
        for node in nodes:
            node.operator["storedAs"] = verdict.stored_as.get(node.operator["id"], {})
            node.operator["removedFields"] = verdict.removed_fields.get(node.operator["id"], [])
            self.rename_states(node)
        edited = (
            self.edit_metadata(inheritance, verdict) if inheritance and (verdict.emptied or verdict.moved) else None
        )
        description: Description = {
            "format": FORMAT,
            "job": self.job,
            "revision": self.settings.get("revision"),
            "flinkVersion": self.settings["flinkVersion"],
            "dropState": directions.get("dropState", []) if directions else [],
            "operators": [node.operator for node in nodes],
        }
        write_description(self.storage, description_file(self.settings["storage"], self.settings["run"]), description)
        return Outcome(edited, bool(verdict.lost), verdict.notes)

    def refuse_if_needed(self, path: str | None) -> None:
        """For a check that has failed. A job can go on without it, unless a state has another name than in the code."""
        description = description_of(self.storage, path) if path else None
        dropped = [name for each in description["operators"] for name in each["storedAs"]] if description else []
        if dropped:
            cause = (
                f'The state check has failed, and without it the job would find the dropped state "{dropped[0]}" again'
            )
            raise Refusal(
                "StateIncompatible", f"{cause}. The JobManager's log says why. Change spec.restartNonce to retry."
            )

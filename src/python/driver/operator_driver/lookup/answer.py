"""Finds a job's newest state, and answers a question about it, or about the job's failed records."""

from __future__ import annotations

import itertools
import json
import os
import time
from typing import TYPE_CHECKING, Any, NamedTuple

from operator_stored_records import newest_failures

from ..check.description import description_of
from ..check.inheritance import cause_of
from ..program import set_up
from ..reports import masked
from ..snapshot.cursor import OutOfTime, Unreadable
from ..snapshot.stored import Snapshot, number_of
from ..state.runs import newest_of_run, state_at
from ..state.storage import METADATA, Storage
from .keys import key_group, possible_keys
from .listing import Listed, State, id_of_uid, live_states
from .own_jvm import own_jvm
from .values import KeyValues

if TYPE_CHECKING:
    from operator_contract.lookup import ReaderSettings, StateAnswer, StateFindings, StateQuestion

# What all operators together may spend on finding their states in further subtasks.
LISTING_SECONDS = 15


class BadQuestion(Exception):
    pass


class NoAnswer(Exception):
    pass


class Within(NamedTuple):
    storage: Storage
    folder: str

    def names(self, path: str) -> list[str]:
        return self.storage.names(f"{self.folder}/{path}")

    def text(self, path: str) -> str:
        return self.storage.text(f"{self.folder}/{path}")


def newest_path(storage: Storage, question: StateQuestion) -> str:
    for place in question["places"]:
        # A checkpoint may be deleted between the listing of its folder and the look inside it.
        found = newest_of_run(storage, place) or newest_of_run(storage, place)
        if found:
            return found.path
    path = question.get("path", "").rpartition(f"/{METADATA}")[0] or question.get("path", "").rstrip("/")
    if not path:
        raise NoAnswer("It has no checkpoint yet.")
    if not state_at(storage, path):
        raise NoAnswer(f"There is no savepoint or checkpoint at {path}.")
    return path


def chosen(storage: Storage, operators: list[Listed], given: str) -> Listed:
    ids = (given, id_of_uid(storage.jvm, given))
    found = [each for each in operators if each.uid == given or each.stored.id in ids]
    found = found or [each for each in operators if each.name == given]
    if len(found) == 1:
        return found[0]
    choices = ", ".join(each.uid or each.stored.id for each in found or operators)
    problem = "Several operators have the name" if found else "No operator with state has the uid, id or name"
    raise BadQuestion(f'{problem} "{given}".' + (f" Give --operator one of: {choices}." if choices else ""))


def values_of(operator: Listed, states: list[State], text: str, notes: list[str]) -> dict[str, Any]:
    stored, java = operator.stored, operator.stored.reader
    if not stored.is_keyed:
        raise BadQuestion(f"The operator {operator.title} has no keyed state. Leave out --key.")
    keys = possible_keys(java, operator.key, text) if operator.key else []
    if operator.key and not keys:
        raise BadQuestion(
            f'The keys of {operator.title} are {operator.key_type}, and "{text}" cannot be read as one. '
            "Write a key of several fields as a Python tuple."
        )
    reader = KeyValues(java, may_be_pickles=not operator.described or bool(operator.described["mode"]))
    values = {}
    for key in keys:
        assert operator.key
        group = key_group(java, operator.key, key, stored.max_parallelism)
        subtask = stored.subtask(group * stored.parallelism // stored.max_parallelism)
        parts = [part for part in subtask.keyed if group in part.groups] if subtask else []
        for part, state in itertools.product(parts, states):
            number = number_of(part, state.stored)
            if number is not None:
                for value in reader.of(state, part, number, group, key):
                    values[state.name] = value
        if values:
            break
    notes += reader.notes
    return values


def findings(storage: Storage, path: str, question: StateQuestion, deadline: float) -> StateFindings:
    description = description_of(storage, path)
    described = {each["id"]: each for each in description["operators"]} if description else {}
    order = {operator_id: index for index, operator_id in enumerate(described)}
    # With file merging, even an operator without state has an entry.
    operators = [Listed(each, described.get(each.id)) for each in Snapshot(storage, path).operators if each.size]
    operators.sort(key=lambda each: (order.get(each.stored.id, len(order)), each.title))
    if "operator" in question:
        operators = [chosen(storage, operators, question["operator"])]
    found: StateFindings = {"outcome": "found", "path": path, "operators": [], "notes": []}
    for operator in operators:
        try:
            key_type = operator.key_type
            states = live_states(
                operator.stored.states(time.monotonic() + LISTING_SECONDS / len(operators)), operator.described
            )
        except Exception as error:
            if "key" in question or not storage.exists(f"{path}/{METADATA}"):
                raise
            key_type, states = None, []
            found["notes"].append(f"The states of {operator.title} cannot be read: {cause_of(error)}")
        found["operators"].append(operator.shown(key_type, states))
        if any(each.in_process_mode and not each.type for each in states):
            found["notes"].append(
                "Where a Python state's type is not known, a value that is no pickle is shown as bytes."
            )
        if "key" in question:
            operator.stored.reader.clock.deadline = deadline
            values = values_of(operator, states, question["key"], found["notes"])
            found["values"] = {name: json.dumps(each, indent=2, ensure_ascii=False) for name, each in values.items()}
    if not all(each.stored.is_reliable() for each in operators):
        found["notes"].append("The newest changes may be missing, as with a changelog since it was last materialised.")
    found["notes"] = list(dict.fromkeys(found["notes"]))
    return found


def of_newest(storage: Storage, question: StateQuestion, deadline: float) -> StateFindings:
    """A running job deletes each checkpoint once it has the next, and the metadata goes first."""
    while True:
        path = newest_path(storage, question)
        try:
            return findings(storage, path, question, deadline)
        except BadQuestion:
            raise
        except Exception:
            if storage.exists(f"{path}/{METADATA}"):
                raise
        if time.monotonic() > deadline:
            raise NoAnswer("Each checkpoint was deleted before it had been read. Raise state.checkpoints.num-retained.")


def answer(settings: ReaderSettings, question: StateQuestion, deadline: float) -> StateAnswer:
    with open(settings["launcher"], encoding="utf-8") as file:
        launcher = json.load(file)
    # As in a worker, a module that asks for Flink as it is imported must not start one.
    os.environ["PYFLINK_GATEWAY_DISABLED"] = "true"
    set_up(launcher)
    try:
        with own_jvm(settings) as jvm:
            if "failures" in question:
                folder = Within(Storage(jvm), question["failures"]["folder"])
                return {"outcome": "failures", "failures": newest_failures(folder, question["failures"]["question"])}
            return of_newest(Storage(jvm), question, deadline)
    except BadQuestion as error:
        return {"outcome": "badQuestion", "message": str(error)}
    except OutOfTime:
        message = "The key was not reached in time, since its key group is too large."
    except NoAnswer as error:
        message = str(error)
    except Exception as error:
        message = f"Reading has failed: {error if isinstance(error, Unreadable) else cause_of(error)}"
    return {"outcome": "failed", "message": masked(message, launcher)}

"""The folder `records` of a job's storage. Each file has one record on one line, and its name begins with its time.

failed/TIME-ID.jsonl                        The newest records that have failed the job.
skipped/HOUR/TIME-TASK-ID-RANDOM.jsonl      The records that were set aside.
replayed/TASK-ID-NUMBER.jsonl               Those that were set aside again after a restart.
"""

from __future__ import annotations

import json
import re
import socket
import struct
from collections.abc import Iterator
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from operator_contract.records import FunctionPlace, RecordsQuestion, ShownFailure, StoredRecord

FAILED, SKIPPED, REPLAYED, SUFFIX = "failed", "skipped", "replayed", ".jsonl"
# How many files of each kind are read in search of one operator's records.
MOST_SEARCHED = 300


class Folder(Protocol):
    def names(self, path: str) -> list[str]: ...

    def text(self, path: str) -> str: ...


class TaskManagerStore:
    """The folder as the TaskManager's plugin serves it. Every call raises OSError if it fails."""

    def __init__(self, address_file: str, seconds: float) -> None:
        self.address_file, self.seconds = address_file, seconds

    def ask(self, verb: str, path: str, content: bytes = b"") -> str:
        with open(self.address_file, encoding="ascii") as stream:
            host, port, token = stream.read().split()
        words = b"".join(struct.pack(">H", len(word)) + word.encode("ascii") for word in (token, verb, path))
        with socket.create_connection((host, int(port)), self.seconds) as connection:
            connection.sendall(words + struct.pack(">I", len(content)) + content)
            answer = b"".join(iter(lambda: connection.recv(1 << 16), b"")).decode(errors="replace")
        if not answer.startswith("+"):
            raise OSError(answer[1:] or "the TaskManager gave no answer")
        return answer[1:]

    def names(self, path: str) -> list[str]:
        return self.ask("list", path).split()

    def text(self, path: str) -> str:
        return self.ask("read", path)

    def write(self, path: str, text: str) -> None:
        self.ask("write", path, text.encode())

    def delete(self, path: str) -> None:
        self.ask("delete", path)


def files_in(folder: Folder, path: str) -> list[str]:
    """The newest first. A name that begins with a dot is still being written."""
    return sorted((name for name in folder.names(path) if name[0].isdigit() and name.endswith(SUFFIX)), reverse=True)


def is_called(place: FunctionPlace | StoredRecord, wanted: str | None) -> bool:
    """A method is also found by its class, and a lambda by its place. A task's name lists each of its operators."""
    function, operator = place["function"], place.get("operator", "")
    names = [function, *function.split("."), function.rpartition(" ")[2], operator, place.get("uid")]
    return wanted is None or wanted in names or wanted in re.split(r", | -> \(?|\)$", operator)


def paths_of_skipped(folder: Folder) -> Iterator[str]:
    for hour in sorted(folder.names(SKIPPED), reverse=True):
        yield from (f"{SKIPPED}/{hour}/{name}" for name in files_in(folder, f"{SKIPPED}/{hour}"))


def newest_failures(folder: Folder, question: RecordsQuestion) -> list[ShownFailure]:
    """The newest last. A record that failed the job, and was set aside later, is given once."""
    found: list[StoredRecord] = []
    for paths in (iter(f"{FAILED}/{name}" for name in files_in(folder, FAILED)), paths_of_skipped(folder)):
        enough = len(found) + question["count"]
        for _, path in zip(range(max(MOST_SEARCHED, question["count"])), paths):
            try:
                record: StoredRecord = json.loads(folder.text(path))
            except Exception:
                # A worker may have replaced the file since it was listed.
                continue
            found += [record] if is_called(record, question.get("operator")) else []
            if len(found) == enough:
                break
    found.sort(key=lambda record: record["time"])
    set_aside = {record["id"]: record["time"] for record in found if record["skipped"]}
    current = [each for each in found if each["skipped"] or each["time"] > set_aside.get(each["id"], "")]
    return [shown(record) for record in current[-question["count"] :]]


def shown(record: StoredRecord) -> ShownFailure:
    keys = ("function", "operator", "subtask", "time", "run", "skipped", "traceback")
    return {**{key: value for key, value in record.items() if key in keys}, **record["shown"]}  # type: ignore[typeddict-item]

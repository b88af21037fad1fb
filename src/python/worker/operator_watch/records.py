"""Answers `pyflinkctl records` in one TaskManager, with a line of JSON for each record."""

from __future__ import annotations

import contextlib
import json
import os
import selectors
import socket
import sys
import time
from typing import TYPE_CHECKING

from operator_stored_records import TaskManagerStore, newest_failures

from .inside import SAMPLE

if TYPE_CHECKING:
    from operator_contract.records import RecordsLine, RecordsQuestion
    from operator_contract.worker import WatchSettings

STORAGE_SECONDS = 30
SEARCH_SECONDS = 0.5
# Once there are enough samples, the slower functions have this long to add theirs.
FAIRNESS_SECONDS = 1.5


def tell(line: RecordsLine) -> None:
    print(json.dumps(line), flush=True)


def tell_failures(settings: WatchSettings, question: RecordsQuestion) -> None:
    try:
        for failure in newest_failures(TaskManagerStore(settings["records"]["store"], STORAGE_SECONDS), question):
            tell({"failure": failure})
    except OSError as error:
        tell({"error": str(error)[:500]})


def relay_samples(settings: WatchSettings, question: RecordsQuestion) -> None:
    """A worker that starts meanwhile is asked too, as after a restart."""
    # A socket's whole path may have only 107 bytes.
    folder = f"/proc/self/fd/{os.open(settings['folder'], os.O_RDONLY)}"
    end, missing = time.monotonic() + question["seconds"], question["count"]
    selector = selectors.DefaultSelector()
    asked: set[str] = set()
    while time.monotonic() < end:
        for pid in set(filter(str.isdigit, os.listdir(folder))) - asked:
            asked.add(pid)
            with contextlib.suppress(OSError):
                connection = socket.socket(socket.AF_UNIX)
                connection.settimeout(SEARCH_SECONDS)
                connection.connect(f"{folder}/{pid}")
                connection.sendall(SAMPLE + json.dumps(question).encode())
                selector.register(connection, selectors.EVENT_READ, (connection, bytearray()))
        for ready, _ in selector.select(SEARCH_SECONDS):
            connection, received = ready.data
            chunk = b""
            with contextlib.suppress(OSError):
                chunk = connection.recv(1 << 16)
            if not chunk:
                selector.unregister(connection)
            *lines, received[:] = (received + chunk).split(b"\n")
            missing -= sum(line.startswith(b'{"sample"') for line in lines)
            sys.stdout.buffer.writelines(line + b"\n" for line in lines)
            sys.stdout.flush()
        if missing <= 0:
            end = min(end, time.monotonic() + FAIRNESS_SECONDS)


def main(settings: WatchSettings, question: RecordsQuestion) -> None:
    with contextlib.suppress(BrokenPipeError):
        (tell_failures if question["failed"] else relay_samples)(settings, question)

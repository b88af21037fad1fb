"""Tells from a worker's stacks whether it is at work, and which calls are the job's."""

from __future__ import annotations

import functools
import os
import re
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from operator_contract.worker import PythonCall

FLINK_FILE = re.compile(r"/(pyflink/(fn_execution|table|datastream|common|metrics|util)|apache_beam)/|^<")
PYTHON_FILE = re.compile(r"/lib(64)?/python3\.\d+/(?!(site|dist)-packages/)|/pyflink_operator_site\.py$")
# A warm worker's main thread has the server's calls beneath its own.
OURS = os.path.dirname(os.path.dirname(__file__)) + os.sep
INSTALLED = re.compile(r"/(site|dist)-packages/")
DUMPED_CALL = re.compile(r'^  File "(.*)", line (\d+) in (.*)$', re.M)
MOST_CALLS = 20


class Call(NamedTuple):
    file: str
    function: str
    line: int


class Thread(NamedTuple):
    # The outermost call comes first.
    calls: list[Call]
    # How many of those calls were already under way at the previous look.
    unchanged: int = 0
    # While it waits for asynchronous calls: its task, and the share of their capacity that is unused.
    spare: tuple[str, float] | None = None
    # Whether this is no thread, but an asynchronous call that waits.
    is_awaiting: bool = False

    @property
    def is_at_work(self) -> bool:
        """A bundle that waits for records is idle. In thread mode, Java calls Python for each record."""
        if self.is_awaiting:
            return True
        functions = {call.function for call in self.calls if "/apache_beam/" in call.file}
        if "process_bundle" in functions:
            return "input_elements" not in functions
        return any("/pyflink/fn_execution/embedded/" in call.file for call in self.calls)

    @property
    def is_the_jobs(self) -> bool:
        return any(is_of_job_or_library(call.file) and not INSTALLED.search(call.file) for call in self.calls)

    @property
    def depth_of_job(self) -> int:
        """Where Flink's calls end, and the job's begin."""
        return next(
            (depth for depth, call in enumerate(self.calls) if is_of_job_or_library(call.file)), len(self.calls)
        )

    @property
    def calls_of_job(self) -> list[Call]:
        return self.calls[self.depth_of_job :]


@functools.lru_cache(maxsize=4096)
def is_of_job_or_library(file: str) -> bool:
    return not (FLINK_FILE.search(file) or PYTHON_FILE.search(file) or file.startswith(OURS))


def reported(calls: list[Call]) -> list[PythonCall]:
    """The outermost call, and the innermost ones."""
    kept = calls[:1] + calls[1:][1 - MOST_CALLS :]
    return [{"file": file, "function": name, "line": line} for file, name, line in kept]


def threads_in_dump(text: str) -> list[Thread]:
    """Reads what faulthandler writes."""
    return [
        Thread([Call(file, function, int(line)) for file, line, function in reversed(DUMPED_CALL.findall(block))])
        for block in text.split("\n\n")
    ]

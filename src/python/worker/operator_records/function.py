"""One of the job's functions in one task, and the names by which its author knows it."""

from __future__ import annotations

import contextlib
import functools
import json
import os
import sys
import weakref
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from operator_contract.records import FunctionPlace

# Even in thread mode, some kinds of function run in a worker process.
IS_EMBEDDED = os.path.basename(os.path.realpath("/proc/self/exe")) == "java"
# The launcher appends this and the names of the operator to a function's pickle. Unpickling ignores them.
LABEL_MARK = b"\0pyflink-operator:"
LONGEST_LABEL = 2000
# Stands for the key of a record that has none, since a key can be None.
NO_KEY: Any = object()
FUNCTIONS: weakref.WeakSet[Function] = weakref.WeakSet()


@contextlib.contextmanager
def doing_without(what: str) -> Iterator[None]:
    """A function that cannot be observed still runs."""
    try:
        yield
    except Exception as error:
        print(f"Records cannot be seen or set aside in {what}: {error!r}", file=sys.stderr)


def label_of(payload: bytes) -> dict[str, str]:
    _, mark, label = bytes(payload[-LONGEST_LABEL:]).rpartition(LABEL_MARK)
    return dict(json.loads(label)) if mark else {}


def is_pyflinks(thing: Any) -> bool:
    owner = getattr(thing, "__self__", thing)
    return str(getattr(owner, "__module__", "")).startswith("pyflink.")


def name_of(call: Any) -> str:
    while isinstance(call, functools.partial):
        call = call.func
    owner, name = getattr(call, "__self__", None), getattr(call, "__name__", type(call).__name__)
    if name == "<lambda>":
        return f"lambda at {os.path.basename(call.__code__.co_filename)}:{call.__code__.co_firstlineno}"
    return f"{type(owner).__name__}.{name}" if hasattr(call, "__func__") else str(name)


class Function:
    def __init__(self, name: str, label: dict[str, str] | None = None) -> None:
        self.name, self.label = name, label or {}
        # These are known once the function is opened. A Table function is told them only from Flink 2.3.
        self.task: str | None = None
        self.subtask: int | None = None
        self.attempt: int | None = None
        FUNCTIONS.add(self)

    def __str__(self) -> str:
        return self.name

    def open(self, context: Any) -> None:
        with contextlib.suppress(Exception):
            self.task, self.subtask = context.get_task_name() or None, context.get_index_of_this_subtask()
            self.attempt = context.get_attempt_number()

    @property
    def place(self) -> FunctionPlace:
        known = {"function": self.name, "operator": self.task, "subtask": self.subtask, **self.label}
        return {key: value for key, value in known.items() if value is not None}  # type: ignore[return-value]

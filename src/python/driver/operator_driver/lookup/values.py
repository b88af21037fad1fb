"""The values that an operator holds for one key."""

from __future__ import annotations

import functools
import pickle
from collections.abc import Iterator
from typing import Any

from operator_rendering import Renderer, label

from ..functions.decoding import decode_all
from ..functions.types import OtherType
from ..snapshot.java import Java
from ..snapshot.layouts import Layout, python_bytes
from ..snapshot.parts import Entry, Part, Registered
from .java_values import from_java
from .listing import UNKNOWN_KIND, State

MOST_ENTRIES = 1000
MOST_BYTES = 8 << 20
WITHOUT_WINDOWS = ("VOID_NAMESPACE", "GLOBAL_WINDOW")


def is_pickle(data: bytes) -> bool:
    return data.startswith(pickle.PROTO) and data.endswith(pickle.STOP)


def framed_pickles(data: bytes) -> list[bytes] | None:
    """The pickles, if the bytes are just what the coder of PICKLED_BYTE_ARRAY writes: a length before each."""
    pickles, at = [], 0
    while at < len(data):
        end = at + 4 + int.from_bytes(data[at : at + 4], "big")
        pickles.append(data[at + 4 : end])
        if end > len(data) or not is_pickle(pickles[-1]):
            return None
        at = end
    return pickles or None


def decoded(data: bytes, form: Any) -> list[Any]:
    """In process mode, Python writes all the elements that one bundle adds to a list as one array of bytes."""
    if form is None:
        pickles = framed_pickles(data)
        return [pickle.loads(each) for each in pickles] if pickles else [data]
    return decode_all(data, OtherType(form), "process")


class KeyValues:
    def __init__(self, java: Java, may_be_pickles: bool) -> None:
        """`may_be_pickles` is false for an operator that is known to be Java's, whose bytes may come from anywhere."""
        self.java, self.may_be_pickles = java, may_be_pickles
        self.render = Renderer()
        self.notes: list[str] = []

    def meaning(self, state: State, layout: Layout, data: bytes | None, form: Any) -> list[Any]:
        if data is None:
            return [None]
        if state.in_process_mode:
            written = python_bytes(layout, data) or b""
            return self.safely(state, written, lambda: [self.render(each) for each in decoded(written, form)])
        holds_pickles = self.may_be_pickles and (form is None or form["type"] != "PRIMITIVE_ARRAY")
        return [
            self.render(from_java(self.java, layout, data, functools.partial(self.unpickled, state, holds_pickles)))
        ]

    def unpickled(self, state: State, holds_pickles: bool, data: bytes) -> Any:
        if not (holds_pickles and is_pickle(data)):
            return data
        return self.safely(state, data, lambda: [self.render(pickle.loads(data))])[0]

    def safely(self, state: State, data: bytes, read: Any) -> list[Any]:
        """Unpickling runs the job's code, which may raise anything."""
        try:
            return list(read())
        except (Exception, SystemExit) as error:
            self.notes.append(f"The job's code cannot read {state.name}, so its bytes are shown: {error!r}"[:500])
            return [self.render(data)]

    def bounded(self, state: State, entries: Iterator[Entry]) -> Iterator[Entry]:
        size = 0
        for count, entry in enumerate(entries):
            if count >= MOST_ENTRIES or size > MOST_BYTES:
                self.notes.append(f"Only the first {count} entries of {state.name} are shown.")
                return
            size += len(entry.value or b"")
            yield entry

    def in_one_window(self, state: State, registered: Registered, entries: list[Entry]) -> Any:
        if registered.map_key:
            key_form, value_form = state.type_info["of"] if state.type_info else (None, None)
            keys = (self.meaning(state, registered.map_key, each.map_key, key_form)[0] for each in entries)
            values = (self.meaning(state, registered.value, each.value, value_form)[0] for each in entries)
            return dict(zip(map(label, keys), values))
        found = [one for each in entries for one in self.meaning(state, registered.value, each.value, state.type_info)]
        return found if state.kind == "list" or (state.kind == UNKNOWN_KIND and len(found) > 1) else found[-1]

    def of(self, state: State, part: Part, number: int, group: int, key: bytes) -> list[Any]:
        """The state's value, or nothing. For a state in windows, that is an object from each window to its value."""
        registered = part.header.states[number]
        windows: dict[bytes, list[Entry]] = {}
        for entry in self.bounded(state, part.entries(number, group, key)):
            windows.setdefault(entry.namespace, []).append(entry)
        values = {name: self.in_one_window(state, registered, entries) for name, entries in sorted(windows.items())}
        if not values or not registered.namespace or registered.namespace.name in WITHOUT_WINDOWS:
            return list(values.values())
        unpickled = functools.partial(self.unpickled, state, self.may_be_pickles)
        names = (self.render(from_java(self.java, registered.namespace, each, unpickled)) for each in values)
        return [dict(zip(map(label, names), values.values()))]

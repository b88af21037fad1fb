"""Turns any Python value into one that JSON can hold."""

from __future__ import annotations

import dataclasses
import datetime
import enum
import itertools
import json
import math
from collections import deque
from collections.abc import Mapping
from typing import Any

DEEPEST = 30
MOST_PIECES = 100_000
LONGEST_TEXT = 100_000
CUT = "..."


def label(rendered: Any) -> str:
    """As the key of a JSON object."""
    return rendered if isinstance(rendered, str) else json.dumps(rendered, ensure_ascii=False)


def short(text: str) -> str:
    return text if len(text) <= LONGEST_TEXT else text[:LONGEST_TEXT] + CUT


def plainer(value: Any) -> Any:
    """The fields or the elements of an object, or else its text."""
    kind = type(value)
    if kind.__name__ == "Row" and kind.__module__.startswith("pyflink."):
        names = getattr(value, "_fields", None)
        return dict(zip(names, value._values)) if names else list(value._values)
    if isinstance(value, (datetime.date, datetime.time)):
        return value.isoformat()
    if kind.__module__ == "numpy":
        return value.tolist() if value.size <= MOST_PIECES else repr(value)
    if kind.__module__ in ("decimal", "uuid", "datetime"):
        return str(value)
    if dataclasses.is_dataclass(value) and not hasattr(value, "__dict__"):
        return {field.name: getattr(value, field.name, None) for field in dataclasses.fields(value)}
    # An object's own __dict__ also shows the fields that its class no longer has.
    is_library = kind.__module__.partition(".")[0] in ("pandas", "builtins")
    return vars(value) if hasattr(value, "__dict__") and not is_library else repr(value)


class Renderer:
    """All that it renders counts towards one limit, beyond which values are cut."""

    def __init__(self) -> None:
        self.pieces_left = MOST_PIECES
        self.enclosing: list[int] = []

    def __call__(self, value: Any) -> Any:
        self.pieces_left -= 1
        if isinstance(value, enum.Enum):
            return value.name
        if isinstance(value, float):
            return float(value) if math.isfinite(value) else str(value)
        if value is None or isinstance(value, int):
            return value
        if isinstance(value, (str, bytes, bytearray)):
            self.pieces_left -= min(len(value), LONGEST_TEXT) // 100
            return short(value if isinstance(value, str) else f"0x{value[:LONGEST_TEXT].hex()}")
        if id(value) in self.enclosing or len(self.enclosing) >= DEEPEST:
            return CUT
        self.enclosing.append(id(value))
        try:
            return self.within(value)
        finally:
            self.enclosing.pop()

    def within(self, value: Any) -> Any:
        if isinstance(value, tuple) and hasattr(value, "_fields"):
            value = dict(zip(value._fields, value))
        if not isinstance(value, (Mapping, list, tuple, set, frozenset, deque)):
            return self(plainer(value))
        # Each item is rendered before the next is let through, so the limit is seen at once.
        items = itertools.takewhile(lambda _: self.pieces_left > 0, value)
        if isinstance(value, Mapping):
            fields = {label(self(key)): self(value[key]) for key in items}
            return fields if self.pieces_left > 0 else {**fields, CUT: CUT}
        elements = [self(each) for each in items]
        return elements if len(elements) == len(value) else [*elements, CUT]

"""Python's repr, cut short before it is built, since a record can be huge."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import Any

CUT = "..."
MOST_OF_A_BATCH = 10
BRACKETS: dict[type, tuple[str, str]] = {list: ("[", "]"), tuple: ("(", ")"), set: ("{", "}")}


class Shower:
    def __init__(self, length: int) -> None:
        self.left = length

    def plain(self, text: str) -> str:
        shown = text if len(text) <= self.left else text[: max(self.left, 0)] + CUT
        self.left -= len(text)
        return shown

    def listing(self, opening: str, items: Iterable[tuple[str, Any]], closing: str) -> str:
        self.left -= len(opening + closing)
        parts = []
        for label, item in items:
            if self.left <= 0:
                parts.append(CUT)
                break
            self.left -= 2
            parts.append(label + self.show(item))
        return opening + ", ".join(parts) + closing

    def fields(self, kind: str, fields: Iterable[tuple[str, Any]]) -> str:
        return self.listing(f"{kind}(", ((self.plain(f"{name}="), value) for name, value in fields), ")")

    def batch(self, value: Any) -> str:
        """pandas' own repr takes many lines, and cuts each cell."""
        head, more = value.iloc[:MOST_OF_A_BATCH], f", {CUT} {len(value)} in all" * (len(value) > MOST_OF_A_BATCH)
        rows = head.to_dict("records") if value.ndim == 2 else head.tolist()
        return self.listing(f"{type(value).__name__}([", zip(itertools.repeat(""), rows), f"{more}])")

    def show(self, value: Any) -> str:
        kind: Any = type(value)
        if kind in (str, bytes, bytearray):
            return self.plain(repr(value[: max(self.left, 0) + 1]))
        if kind is dict:
            return self.listing("{", ((f"{self.show(key)}: ", item) for key, item in value.items()), "}")
        if kind in BRACKETS and value:
            opening, closing = BRACKETS[kind]
            comma = "," if kind is tuple and len(value) == 1 else ""
            return self.listing(opening, zip(itertools.repeat(""), value), comma + closing)
        if kind.__name__ == "Row" and kind.__module__.startswith("pyflink."):
            names = getattr(value, "_fields", None)
            unnamed = zip(itertools.repeat(""), value)
            return self.fields("Row", zip(names, value)) if names else self.listing("Row(", unnamed, ")")
        if kind.__name__ in ("Series", "DataFrame") and kind.__module__.startswith("pandas"):
            return self.batch(value)
        if kind.__repr__ is object.__repr__ and hasattr(value, "__dict__"):
            return self.fields(kind.__name__, vars(value).items())
        return self.plain(repr(value))


def show(value: Any, length: int) -> str:
    try:
        return Shower(length).show(value)
    except Exception as error:
        return f"<{type(value).__name__}, whose repr raised {type(error).__name__}>"

"""Keeps a value as it is now, whatever a function does to it afterwards."""

from __future__ import annotations

import copy
import pickle
from typing import Any

IMMUTABLE = {str, bytes, int, float, bool, type(None)}


class Frozen:
    __slots__ = ("is_copy", "pickled", "value")

    def __init__(self, value: Any) -> None:
        self.value, self.is_copy = value, True
        self.pickled: bytes | None = None
        if type(value) in IMMUTABLE:
            return
        try:
            self.pickled = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        except Exception:
            # A worker cannot import the classes of the job's script, so pickle refuses their objects.
            try:
                self.value = copy.deepcopy(value)
            except Exception:
                self.is_copy = False

    def thaw(self) -> Any:
        """The value itself, if it could not be copied."""
        return self.value if self.pickled is None else pickle.loads(self.pickled)

    def is_same_as(self, value: Any) -> bool:
        """May be False for an equal value, but is never True for another."""
        return self.pickled is not None and self.pickled == Frozen(value).pickled

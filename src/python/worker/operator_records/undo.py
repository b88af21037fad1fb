"""Takes back what one call has done to keyed state and to timers, so that a skipped record leaves no trace there."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from .copies import Frozen

if TYPE_CHECKING:
    Note = Callable[..., None]

PATCHED: set[str] = set()


class Current(threading.local):
    journal: Journal | None = None


CURRENT = Current()


class Journal:
    def __init__(self) -> None:
        self.steps: list[Callable[[], None]] = []
        # The ids of the states that have been saved whole, and each saved entry of a map with the id of that map.
        self.saved: set[Any] = set()
        self.timers: list[Callable[[], None]] = []
        self.is_whole = True

    def is_first(self, state: Any, *key: Any) -> bool:
        is_new = id(state) not in self.saved and (id(state), *key) not in self.saved
        self.saved.add((id(state), *key) if key else id(state))
        return is_new

    def frozen(self, value: Any) -> Frozen:
        frozen = Frozen(value)
        self.is_whole &= frozen.is_copy
        return frozen

    def keep(self) -> None:
        for set_timer in self.timers:
            set_timer()

    def obstacle(self) -> str | None:
        """Why the call cannot be taken back."""
        if len(PATCHED) < 2:
            return "this PyFlink does not let changes to state be taken back"
        return None if self.is_whole else "a value in its state cannot be copied, so its changes cannot be taken back"

    def take_back(self) -> None:
        for step in reversed(self.steps):
            step()


def contents_of(state: Any) -> list[Any]:
    return list(state.get_internal_state().read())


def refill(state: Any, values: list[Any]) -> None:
    bag = state.get_internal_state()
    bag.clear()
    for value in values:
        bag.add(value)
    state._maybe_clear_write_cache()


def save_bag(journal: Journal, state: Any, *_: Any, **__: Any) -> None:
    """A value is saved even when it is only read, since PyFlink caches the very object that the function may change."""
    if journal.is_first(state):
        before = journal.frozen(contents_of(state))
        journal.steps.append(lambda: None if before.is_same_as(contents_of(state)) else refill(state, before.thaw()))


def note_append(journal: Journal, state: Any, *_: Any, **__: Any) -> None:
    """Adding to a list costs no read, unless the call fails."""
    if id(state) not in journal.saved:
        journal.steps.append(lambda: refill(state, contents_of(state)[:-1]))


def save_map(journal: Journal, state: Any, *_: Any, **__: Any) -> None:
    def put_back() -> None:
        if not before.is_same_as(list(state.items())):
            state.clear()
            state.put_all(before.thaw())

    if journal.is_first(state):
        before = journal.frozen(list(state.items()))
        journal.steps.append(put_back)


def entry_of(state: Any, key: Any) -> tuple[bool, Any]:
    """Whether the map has the key, and its value. PyFlink's own `contains` overlooks a value of None."""
    inner = state.get_internal_state()
    if key in inner._write_cache:
        return tuple(inner._write_cache[key])
    if inner._cleared or inner._is_empty:
        return False, None
    coders = (inner._map_key_encoder, inner._map_value_decoder)
    return tuple(inner._map_state_handler.blocking_get(inner._state_key, key, *coders))


def save_entry(journal: Journal, state: Any, key: Any, *_: Any, **__: Any) -> None:
    def put_back() -> None:
        (existed, value), now = before.thaw(), entry_of(state, key)
        if existed and not before.is_same_as(now):
            state.put(key, value)
        elif now[0] and not existed:
            state.remove(key)

    if journal.is_first(state, key):
        before = journal.frozen(entry_of(state, key))
        journal.steps.append(put_back)


def noting(method: Callable[..., Any], note: Note) -> Callable[..., Any]:
    def noted(state: Any, *arguments: Any, **keywords: Any) -> Any:
        journal = CURRENT.journal
        if journal is None:
            return method(state, *arguments, **keywords)
        # The methods of a state call each other.
        CURRENT.journal = None
        try:
            note(journal, state, *arguments, **keywords)
            return method(state, *arguments, **keywords)
        finally:
            CURRENT.journal = journal

    return noted


NOTES: dict[str, dict[Note, str]] = {
    "Value": {save_bag: "value update clear"},
    "Reducing": {save_bag: "get add clear"},
    "Aggregating": {save_bag: "get add clear"},
    "List": {save_bag: "get add_all update clear", note_append: "add"},
    "Map": {save_entry: "get put remove", save_map: "put_all items keys values clear"},
}


def patch_states(module: Any) -> None:
    for kind, notes in NOTES.items():
        owner = getattr(module, f"Synchronous{kind}RuntimeState")
        for note, names in notes.items():
            for name in names.split():
                setattr(owner, name, noting(getattr(owner, name), note))
    PATCHED.add("states")


def patch_timers(module: Any) -> None:
    """A call's timers are set once it has succeeded. None could have fired before that."""
    set_timer = module.InternalTimerServiceImpl._set_timer

    def set_later(*arguments: Any) -> None:
        if CURRENT.journal is None:
            set_timer(*arguments)
        else:
            CURRENT.journal.timers.append(lambda: set_timer(*arguments))

    module.InternalTimerServiceImpl._set_timer = set_later
    PATCHED.add("timers")

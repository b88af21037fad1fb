"""What becomes of a record on which a function has raised: it is set aside, or it is kept as the job fails."""

from __future__ import annotations

import fcntl
import json
import os
import threading
import time
import traceback
import types
from typing import TYPE_CHECKING, NoReturn

from operator_stored_records import FAILED, REPLAYED, SUFFIX, TaskManagerStore, files_in

from .allowance import Allowance
from .function import Function
from .stored import Input, digest_of, line_of, make_exact, record_of

if TYPE_CHECKING:
    from operator_contract.records import FailureNote, RecordSettings, SkipTally

# The job is down while a record that fails it is stored, so the storage has less time for that.
FAILING_SECONDS, SKIPPING_SECONDS = 5, 30
MOST_FAILED = 50
LONGEST_CAUSE = 300

settings: RecordSettings
allowances: dict[tuple[str, int | None], Allowance] = {}
# The operators of one task run in threads of their own, and share its allowance.
turn = threading.Lock()


def configure(given: RecordSettings) -> None:
    global settings
    settings = given


def skips() -> bool:
    return "perHour" in settings


def now_ms() -> int:
    return int(time.time() * 1000)


def keep_failed(function: Function, given: Input, error: BaseException) -> None:
    """In a crash loop, each failure replaces the one before on the same record."""
    store, now = TaskManagerStore(settings["store"], FAILING_SECONDS), now_ms()
    record = record_of(function, given, error, settings["run"], now)
    ending, earlier = f"-{record['id']}{SUFFIX}", files_in(store, FAILED)
    store.write(f"{FAILED}/{now}{ending}", line_of(record))
    for at, name in enumerate(earlier, 1):
        if (name.endswith(ending) or at >= MOST_FAILED) and name != f"{now}{ending}":
            store.delete(f"{FAILED}/{name}")


def raise_again(error: BaseException) -> NoReturn:
    raise error


def fail(function: Function, given: Input, error: BaseException, not_skipped: str | None = None) -> NoReturn:
    """Raises the error through a frame whose name is a note for the job's status."""
    note: FailureNote = {"function": function.name, "isKept": True}
    if "operator" in function.place:
        note["operator"] = function.place["operator"][:LONGEST_CAUSE]
    if not_skipped and skips():
        note["notSkipped"] = not_skipped
    try:
        keep_failed(function, given, error)
    except Exception:
        note["isKept"] = False
    # In thread mode the frame becomes one of Java's, where a dot ends the name of the file.
    name = json.dumps(note).replace(".", "\\u002e")
    types.FunctionType(raise_again.__code__.replace(co_name=name), globals())(error)
    raise error


def count_in_tally(now: int) -> None:
    with open(f"{settings['tally']}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with open(settings["tally"], encoding="utf-8") as stream:
            tally: SkipTally = {"count": json.load(stream)["count"] + 1, "lastTime": now}
        with open(f"{settings['tally']}.new", "w", encoding="utf-8") as stream:
            json.dump(tally, stream)
        os.replace(stream.name, settings["tally"])


def is_flinks_own(error: BaseException | None) -> bool:
    """Whether the error, or one that led to it, came from Beam, which carries the function's requests for state."""
    seen = set()
    while error and id(error) not in seen:
        seen.add(id(error))
        if any("apache_beam/" in frame.f_code.co_filename for frame, _ in traceback.walk_tb(error.__traceback__)):
            return True
        error = error.__cause__ or error.__context__
    return False


def obstacle_in(error: BaseException) -> str | None:
    if isinstance(error, MemoryError):
        return "the worker is out of memory"
    return "the error arose in Flink's handling of state" if is_flinks_own(error) else None


def set_aside(function: Function, given: Input, error: BaseException) -> str | None:
    """Returns None once the record is in the storage, or else why it is not."""
    store, now = TaskManagerStore(settings["store"], SKIPPING_SECONDS), now_ms()
    record = record_of(function, given, error, settings["run"], now)
    record["skipped"] = True
    try:
        make_exact(record, given.value)
    except Exception as cause:
        return f"it cannot be pickled ({type(cause).__name__})"
    task, limit = digest_of(function.task, function.subtask)[:8], settings["perHour"]
    try:
        with turn:
            if (task, function.attempt) not in allowances:
                allowances[task, function.attempt] = Allowance(store, task, limit, now)
            path = allowances[task, function.attempt].path_for(record["id"], now)
        if not path:
            return f"its task has set aside {limit} in the last hour, which is the limit in perHour"
        store.write(path, line_of(record))
        if not path.startswith(REPLAYED):
            count_in_tally(now)
    except (OSError, ValueError) as cause:
        return f"it could not be stored ({str(cause)[:LONGEST_CAUSE]})"
    return None


def skip_or_fail(function: Function, given: Input, error: BaseException) -> None:
    """For a call that has left no trace. Returns only if the record has been set aside."""
    if not skips():
        fail(function, given, error)
    obstacle = obstacle_in(error) or set_aside(function, given, error)
    if obstacle:
        fail(function, given, error, obstacle)

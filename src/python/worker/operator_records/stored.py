"""Writes a failed record as the line that the job's storage keeps."""

from __future__ import annotations

import base64
import datetime
import hashlib
import json
import math
import os
import re
import traceback
from typing import TYPE_CHECKING, Any, NamedTuple

from operator_rendering import Renderer

from .function import NO_KEY, Function
from .showing import show

if TYPE_CHECKING:
    from operator_contract.records import StoredRecord

LONGEST_SHOWN = 10_000
LONGEST_TRACEBACK = 20_000
OURS = os.path.dirname(__file__)
PYFLINKS = re.compile(r"/pyflink/(fn_execution|datastream|table)/")


class Input(NamedTuple):
    value: Any
    key: Any = NO_KEY
    timestamp: int | None = None


def digest_of(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def is_json(value: Any) -> bool:
    """Whether JSON gives the value back as it is."""
    kind = type(value)
    if kind is dict:
        return all(type(key) is str and is_json(item) for key, item in value.items())
    if kind is list:
        return all(map(is_json, value))
    return math.isfinite(value) if kind is float else kind in (str, int, bool, type(None))


def rendered(value: Any) -> Any:
    try:
        return Renderer()(value)
    except Exception:
        return show(value, LONGEST_SHOWN)


def traceback_of(error: BaseException) -> str:
    """From the first of the job's own frames."""
    frames = error.__traceback__
    while frames and ((file := frames.tb_frame.f_code.co_filename).startswith(OURS) or PYFLINKS.search(file)):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()[-LONGEST_TRACEBACK:]


def record_of(function: Function, given: Input, error: BaseException, run: int, now: int) -> StoredRecord:
    """Its input may be cut short, until `make_exact` has been called."""
    time = datetime.datetime.fromtimestamp(now / 1000, datetime.timezone.utc)
    record: StoredRecord = {
        "format": 1,
        "id": "",
        "time": time.isoformat(timespec="milliseconds").replace("+00:00", "Z"),
        "run": run,
        **function.place,  # type: ignore[typeddict-item]
        "skipped": False,
        "input": rendered(given.value),
        "shown": {"input": show(given.value, LONGEST_SHOWN)},
        "traceback": traceback_of(error),
    }
    if given.key is not NO_KEY:
        record["key"], record["shown"]["key"] = rendered(given.key), show(given.key, LONGEST_SHOWN)
    if given.timestamp is not None:
        record["timestamp"] = given.timestamp
    # A lambda's name has its line, which an edit above it moves.
    record["id"] = digest_of(function.name.partition(":")[0], record["input"], record.get("key"), given.timestamp)
    return record


def make_exact(record: StoredRecord, value: Any) -> None:
    """Raises if the value is not JSON's, and cannot be pickled either."""
    if is_json(value):
        record["input"] = value
    else:
        import cloudpickle

        record["pickle"] = base64.b64encode(cloudpickle.dumps(value)).decode()


def line_of(record: StoredRecord) -> str:
    return json.dumps(record) + "\n"

"""Samples calls for `pyflinkctl records`. While nobody asks, a call pays only for a look at the list SAMPLERS."""

from __future__ import annotations

import json
import select
import time
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from operator_stored_records import is_called

from .function import FUNCTIONS, NO_KEY, Function
from .showing import CUT, show

if TYPE_CHECKING:
    from operator_contract.records import RecordsLine, RecordsQuestion, Sample

PAUSE_SECONDS = 0.1
LONGEST_VALUE = 2000
MOST_RESULTS = 10
SAMPLERS: list[Sampler] = []


class Sampler:
    """Takes at most ten calls a second of each function, until it has as many as were asked for."""

    def __init__(self, question: RecordsQuestion) -> None:
        self.question = question
        self.lines: deque[RecordsLine] = deque()
        # For each function, how many more calls to take, and from when.
        self.due: dict[Function, tuple[int, float]] = {}

    def takes(self, function: Function) -> bool:
        if function not in self.due:
            is_wanted = is_called(function.place, self.question.get("operator"))
            self.due[function] = (self.question["count"] if is_wanted else 0, 0)
        left, earliest = self.due[function]
        if not left or time.monotonic() < earliest:
            return False
        self.due[function] = (left - 1, time.monotonic() + PAUSE_SECONDS)
        return True


class SampledCall:
    def __init__(self, samplers: list[Sampler], function: Function, value: Any, key: Any) -> None:
        self.samplers = samplers
        # The function may change its input, so that is shown first.
        self.sample: Sample = {**function.place, "input": show(value, LONGEST_VALUE), "output": []}  # type: ignore[typeddict-item]
        if key is not NO_KEY:
            self.sample["key"] = show(key, LONGEST_VALUE)

    def gives(self, result: Any) -> None:
        output = self.sample["output"]
        if len(output) <= MOST_RESULTS:
            output.append(show(result, LONGEST_VALUE) if len(output) < MOST_RESULTS else CUT)

    def end(self) -> None:
        for sampler in self.samplers:
            sampler.lines.append({"sample": self.sample})


def begin(function: Function, value: Any, key: Callable[[], Any] = lambda: NO_KEY) -> SampledCall | None:
    samplers = [sampler for sampler in SAMPLERS[:] if sampler.takes(function)]
    return SampledCall(samplers, function, value, key()) if samplers else None


def serve(connection: Any) -> None:
    """Answers one question, until the asker hangs up. Only this thread sends, so no function waits for a reader."""
    question: RecordsQuestion = json.loads(connection.recv(1 << 16))
    sampler, end = Sampler(question), time.monotonic() + question["seconds"]
    places = [function.place for function in list(FUNCTIONS)]
    has_wanted = any(is_called(place, question.get("operator")) for place in places)
    sampler.lines.append({"functions": places, "hasWanted": has_wanted})
    connection.settimeout(question["seconds"])
    SAMPLERS.append(sampler)
    try:
        hang_up = select.poll()
        hang_up.register(connection, select.POLLIN)
        while time.monotonic() < end and not hang_up.poll(PAUSE_SECONDS * 1000):
            while sampler.lines:
                connection.sendall(json.dumps(sampler.lines.popleft()).encode() + b"\n")
    finally:
        SAMPLERS.remove(sampler)

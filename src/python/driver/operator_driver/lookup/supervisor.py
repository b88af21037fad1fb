"""Has a child process answer the question, and ends it before it takes too long or endangers a JobManager."""

from __future__ import annotations

import contextlib
import json
import os
import select
import signal
import sys
import time
from typing import TYPE_CHECKING, Callable

from operator_cgroup import free_bytes

if TYPE_CHECKING:
    from operator_contract.lookup import ReaderSettings, StateAnswer, StateQuestion

# A guest starts only with ample room, and leaves when the job's imports or the JobManager use that up.
ROOM_TO_START, ROOM_TO_STAY = 500 << 20, 150 << 20
POLL_SECONDS = 0.02
# The child stops reading by itself. It is killed only if it hangs, as in an import or on the storage.
READING_SECONDS, LIMIT_SECONDS = 60, 90
NO_ROOM: StateAnswer = {"outcome": "noRoom", "message": "The JobManager's container has too little memory to spare."}


def be_child(work: Callable[[], StateAnswer], pipe: int) -> None:
    os.setsid()
    os.nice(19)
    with contextlib.suppress(OSError), open("/proc/self/oom_score_adj", "w") as score:
        score.write("1000")
    # The job's modules may print, or ask for input, as they are imported.
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    with open(pipe, "w") as stream:
        stream.write(json.dumps(work()) + "\n")


def await_answer(pipe: int, has_room: Callable[[], bool], seconds: float) -> str:
    end, received = time.monotonic() + seconds, b""
    while not received.endswith(b"\n"):
        if not has_room():
            return json.dumps(NO_ROOM)
        if time.monotonic() > end:
            return json.dumps({"outcome": "failed", "message": f"Reading took more than {seconds} s."})
        if select.select([pipe], [], [], POLL_SECONDS)[0]:
            piece = os.read(pipe, 1 << 20)
            if not piece:
                return json.dumps({"outcome": "failed", "message": "The reader has died, perhaps for lack of memory."})
            received += piece
    return received.decode().rstrip()


def supervised(work: Callable[[], StateAnswer], has_room: Callable[[], bool], seconds: float) -> str:
    """The answer as JSON. No process that `work` has started is left."""
    ours, theirs = os.pipe()
    child = os.fork()
    if not child:
        try:
            be_child(work, theirs)
        finally:
            os._exit(0)
    os.close(theirs)
    try:
        return await_answer(ours, has_room, seconds)
    finally:
        os.kill(child, signal.SIGKILL)
        with contextlib.suppress(ProcessLookupError):
            os.killpg(child, signal.SIGKILL)
        os.waitpid(child, 0)
        os.close(ours)


def main(settings_file: str) -> None:
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: sys.exit(1))
    with open(settings_file, encoding="utf-8") as file:
        settings: ReaderSettings = json.load(file)
    question: StateQuestion = json.loads(sys.stdin.buffer.readline())

    def has_room(needed: int = ROOM_TO_STAY) -> bool:
        return not question["isGuest"] or (free_bytes() or 0) >= needed

    def work() -> StateAnswer:
        from .answer import answer

        return answer(settings, question, time.monotonic() + READING_SECONDS)

    print(supervised(work, has_room, LIMIT_SECONDS) if has_room(ROOM_TO_START) else json.dumps(NO_ROOM))

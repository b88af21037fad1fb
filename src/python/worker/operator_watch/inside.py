"""The part that runs in each worker: a thread that sleeps on a Unix socket, and tells the stacks when it is asked.

It is run from its text, and imports only Python's built-in modules, since the job's files could hide any other.
"""

from __future__ import annotations

import faulthandler
import marshal
import os
import sys
from _socket import AF_UNIX, socket
from _thread import start_new_thread

LOOK, LOOK_SHARPLY, COMPARE, SAMPLE = b"l", b"s", b"c", b"r"
# A real-time signal, which neither Python nor Java uses. It makes a worker that cannot answer dump its stacks.
DUMP_SIGNAL = 50
# Python switches threads after 5 ms, or sooner at a call that waits, so a profile would see mostly calls that wait.
SHARP_SWITCH_SECONDS = 0.0002


def frames_by_thread() -> dict[int, list]:  # type: ignore[type-arg]
    """Each thread's frames and their lines, the outermost first. It does no more, since the threads soon move on."""
    threads = {}
    for thread, frame in sys._current_frames().items():
        frames = [(frame, frame.f_lineno)]
        while frame.f_back:
            frame = frame.f_back
            frames.append((frame, frame.f_lineno))
        if frame.f_globals is not globals():
            threads[thread] = frames[::-1]
    return threads


def describe(threads: dict[int, list], earlier: dict[int, list], with_awaiting: bool) -> list:  # type: ignore[type-arg]
    """The fields of a `Thread` of stacks.py for each thread, and perhaps for one asynchronous call."""
    asynchronous = sys.modules.get("operator_records.asynchronous")
    spare = getattr(asynchronous, "spare", {})
    described = [
        (
            [(frame.f_code.co_filename, frame.f_code.co_name, line or 0) for frame, line in frames],
            sum(one is other for (one, _), (other, _) in zip(frames, earlier.get(thread, []))),
            spare.get(thread),
            False,
        )
        for thread, frames in threads.items()
    ]
    awaiting: list[tuple[str, str, int]] = getattr(asynchronous, "one_awaiting", list)() if with_awaiting else []
    return [*described, (awaiting, 0, None, True)] if awaiting else described


def answer(connection: socket) -> None:
    usual_switch, held = None, {}  # type: ignore[var-annotated]
    try:
        for question in iter(lambda: connection.recv(1), b""):
            if question == SAMPLE:
                sys.modules["operator_records.sampling"].serve(connection)
                return
            if question == LOOK_SHARPLY and sys.getswitchinterval() > 2 * SHARP_SWITCH_SECONDS:
                usual_switch = sys.getswitchinterval()
                sys.setswitchinterval(SHARP_SWITCH_SECONDS)
            earlier, held = held, frames_by_thread()
            reply = marshal.dumps(describe(held, earlier, question == LOOK_SHARPLY), 4)
            # Frames keep the job's variables alive, so they are held only when the next look is to compare them.
            earlier, held = {}, held if question == COMPARE else {}
            connection.sendall(len(reply).to_bytes(4, "big") + reply)
    except (OSError, KeyError, ValueError):
        pass
    finally:
        connection.close()
        if usual_switch:
            sys.setswitchinterval(usual_switch)


def accept(listener: socket) -> None:
    while True:
        try:
            connection = socket(fileno=listener._accept()[0])  # type: ignore[attr-defined]
            connection.settimeout(None)
            start_new_thread(answer, (connection,))
        except (OSError, RuntimeError):
            return


def start(folder: str) -> None:
    pid, handle = str(os.getpid()), os.open(folder, os.O_RDONLY)
    try:
        dump = os.open(f"{pid}.dump", os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600, dir_fd=handle)
        faulthandler.register(DUMP_SIGNAL, dump)
        # A JVM handles the signals of a crash itself, also in its ordinary work.
        if "BOOT_LOG_DIR" in os.environ:
            faulthandler.enable(os.open(f"{pid}.crash", os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600, dir_fd=handle))
        listener = socket(AF_UNIX)
        listener.settimeout(None)
        # A socket's whole path may have only 107 bytes.
        address = f"/proc/self/fd/{handle}/{pid}"
        listener.bind(f"{address}.new")
        os.chmod(f"{address}.new", 0o600)
        listener.listen(8)
        os.rename(f"{address}.new", address)
    finally:
        os.close(handle)
    start_new_thread(accept, (listener,))

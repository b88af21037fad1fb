"""The child process of the launcher in which the job's program runs, as `flink run` would run it."""

from __future__ import annotations

import contextlib
import json
import os
import runpy
import select
import signal
import socket
import sys
import threading
import types
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import SourceFileLoader
from typing import TYPE_CHECKING, Any

from .afterword import Afterword, afterword_file
from .reports import masked

if TYPE_CHECKING:
    from operator_contract.driver import LauncherSettings

OUR_FILES = os.path.dirname(os.path.abspath(__file__))


def error_file(settings: LauncherSettings) -> str:
    """The program's process leaves its exception there. The launcher reports it once that process has ended."""
    return settings["report"] + ".error"


def remove_leftovers(settings: LauncherSettings) -> None:
    """Removes what an earlier run of the program has left for the launcher."""
    for file in (error_file(settings), afterword_file(settings)):
        with contextlib.suppress(FileNotFoundError):
            os.remove(file)


def set_up(settings: LauncherSettings) -> Callable[[], object]:
    """Gives this process the program's import path and arguments. Returns the function that runs the program."""
    program, arguments = settings["program"], settings["arguments"]
    # The launcher's two folders go. A project comes last on the driver's path, as it does on a worker's.
    del sys.path[:2]
    sys.path.extend([os.getcwd()] if settings["hasProject"] else [])
    module: Any = types.ModuleType("__main__")
    module.__builtins__ = sys.modules["builtins"]
    sys.modules["__main__"] = module
    if program["kind"] == "script":
        path = program["path"]
        sys.argv = [path, *arguments]
        sys.path.insert(0, os.path.dirname(path))
        module.__file__, module.__cached__, module.__loader__ = path, None, SourceFileLoader("__main__", path)
        return lambda: exec(compile(module.__loader__.get_data(path), path, "exec", dont_inherit=True), vars(module))
    sys.path[:0] = [] if settings["hasProject"] else [os.getcwd()]
    if program["kind"] == "module":
        sys.argv = ["-m", *arguments]
        # What `python -m` itself calls.
        return lambda: runpy._run_module_as_main(program["name"])  # type: ignore[attr-defined]
    if program["kind"] == "sql":
        return lambda: import_module(".run_sql", __package__).run(program["path"])
    return lambda: import_module(".run_class", __package__).run(program["name"], arguments)


def leave_error(settings: LauncherSettings, error: BaseException) -> None:
    from .errors.describe import describe

    import_module("pyflink_operator_site").locate_missing_file(error)
    frames = error.__traceback__
    while frames and (OUR_FILES in frames.tb_frame.f_code.co_filename or frames.tb_frame.f_globals is vars(runpy)):
        frames = frames.tb_next
    summary, traceback = describe(error, frames)
    with open(error_file(settings), "w", encoding="utf-8") as stream:
        json.dump([summary, traceback], stream)
    if not settings.get("stderr"):
        print(masked(traceback, settings), file=sys.stderr)


def set_up_warm(settings: LauncherSettings) -> Callable[[], object]:
    """Ends this process if the warm-up fails, since what has been imported cannot be taken back."""
    try:
        from .warm_up import warm_up

        run = set_up(settings)
        warm_up(settings)
        return run
    except BaseException as error:
        print("Warning: warming up has failed:", masked(repr(error), settings)[:1000], flush=True)
        os._exit(1)


def await_release(launcher: socket.socket) -> None:
    """Says that this process is ready, and returns when the launcher lets the program start."""
    with contextlib.suppress(OSError):
        launcher.sendall(b"+")
        if launcher.recv(1):
            return
    os._exit(1)


def stand_by(launcher: socket.socket) -> None:
    """When the launcher asks, forks a copy of this process that answers its questions about the program's functions.

    The copy has the job's modules as the program has loaded them, and whatever befalls it cannot harm the program.
    """
    with contextlib.suppress(OSError):
        with launcher:
            if not launcher.recv(1):
                return
            pid = os.fork()
            if not pid:
                try:
                    import_module(".check.answers", __package__).serve(launcher)
                finally:
                    os._exit(0)
        os.waitpid(pid, 0)


def be_program(settings: LauncherSettings, launcher: socket.socket, warms_up: bool) -> None:
    signal.signal(signal.SIGUSR1, signal.SIG_DFL)
    os.chdir(settings["workingDirectory"])
    if "stderr" in settings:
        os.dup2(os.open(settings["stderr"], os.O_WRONLY | os.O_APPEND | os.O_CREAT), 2)
    own_pid = os.getpid()
    run = set_up_warm(settings) if warms_up else set_up(settings)
    await_release(launcher)
    threading.Thread(target=stand_by, args=[launcher], name="pyflink-operator-inspector", daemon=True).start()
    afterword = Afterword()
    try:
        run()
    except BaseException as error:
        quiet_exit = isinstance(error, SystemExit) and (error.code is None or isinstance(error.code, int))
        if quiet_exit or os.getpid() != own_pid:
            raise
        leave_error(settings, error)
        sys.exit(1)
    finally:
        # The launcher reads no afterword of a program that has left an error.
        if os.getpid() == own_pid and not os.path.exists(error_file(settings)):
            afterword.leave(settings)


class ProgramProcess:
    """A forked process that gets ready to run the program, and runs it once the launcher lets it."""

    def __init__(self, settings: LauncherSettings, warms_up: bool) -> None:
        self.socket, other_end = socket.socketpair()
        self.pid = os.fork()
        if not self.pid:
            self.socket.close()
            be_program(settings, other_end, warms_up)
            sys.exit(0)
        other_end.close()

    def is_ready(self, seconds: float) -> bool | None:
        """None while the process is still getting ready, and False if it has died doing so."""
        if not select.select([self.socket], [], [], seconds)[0]:
            return None
        return bool(self.socket.recv(1, socket.MSG_PEEK))

    def release(self) -> None:
        # A process that has died says why through its exit status.
        with contextlib.suppress(OSError):
            self.socket.sendall(b"+")

    def fork_copy(self) -> socket.socket:
        """Has the running program's process fork, and returns the connection to the copy."""
        self.socket.recv(1)
        self.socket.sendall(b"+")
        return self.socket

    def kill(self) -> None:
        os.kill(self.pid, signal.SIGKILL)
        os.waitpid(self.pid, 0)

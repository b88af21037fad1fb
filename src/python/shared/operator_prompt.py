"""What `breakpoint()` calls under `pyflinkctl run`: Python's debugger, with its prompt in that command's terminal.

The debugger connects for each stop. It sends its text, a NUL when it wants a line, and an EOT to end the run.
"""

from __future__ import annotations

import os
import pdb
import socket
import sys
import threading
from typing import Any

WANTS_LINE, ENDS_RUN = "\0", "\4"


class Terminal:
    def __init__(self) -> None:
        self.connection: socket.socket | None = None

    def write(self, text: str) -> None:
        if not self.connection:
            self.connection = socket.socket(socket.AF_UNIX)
            self.connection.settimeout(None)
            self.connection.connect(os.environ["PYFLINK_PROMPT_SOCKET"])
        self.connection.sendall(text.encode(errors="replace"))

    def flush(self) -> None:
        pass

    def readline(self) -> str:
        self.write(WANTS_LINE)
        assert self.connection
        with self.connection.makefile(encoding="utf-8", errors="replace") as stream:
            return stream.readline() or "continue\n"

    def leave(self) -> None:
        """Lets the next debugger that waits have the terminal."""
        if self.connection:
            self.connection.close()
        self.connection = None


class Debugger(pdb.Pdb):
    def __init__(self) -> None:
        self.terminal = Terminal()
        stream: Any = self.terminal
        super().__init__(stdin=stream, stdout=stream, nosigint=True)

    def interaction(self, *arguments: Any) -> None:
        try:
            super().interaction(*arguments)
        finally:
            self.terminal.leave()

    def canonic(self, filename: str) -> str:
        """The job's files are links to the author's."""
        return filename if filename.startswith("<") else os.path.realpath(filename)

    def do_quit(self, arg: str) -> bool:
        """Raising BdbQuit would only fail the job, which Flink may then start again."""
        self.terminal.write(ENDS_RUN)
        threading.Event().wait()
        return True

    do_q = do_exit = do_quit


def set_trace(*, header: str | None = None) -> None:
    debugger = Debugger()
    if header:
        debugger.message(header)
    debugger.set_trace(sys._getframe(1))

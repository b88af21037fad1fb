"""Finds the workers by their sockets, and asks them for their stacks."""

from __future__ import annotations

import contextlib
import marshal
import os
import socket
import time

from .inside import DUMP_SIGNAL
from .stacks import Call, Thread, threads_in_dump

DUMP_SECONDS = 0.2


class Worker:
    def __init__(self, folder: str, pid: int) -> None:
        self.pid, self.dump_file = pid, f"{folder}/{pid}.dump"
        self.connection = socket.socket(socket.AF_UNIX)
        self.connection.setblocking(False)
        self.connection.connect(f"{folder}/{pid}")
        self.owes_answer = False
        self.received = b""

    def ask(self, question: bytes) -> None:
        if not self.owes_answer:
            self.connection.send(question)
            self.owes_answer = True

    def answer(self) -> list[Thread] | None:
        """None until the answer has come. A worker cannot answer during a call that keeps Python's global lock."""
        while len(self.received) < 4 + int.from_bytes(self.received[:4], "big"):
            try:
                chunk = self.connection.recv(1 << 16)
            except BlockingIOError:
                # This raises if the worker has ended, while a child process of it keeps the connection open.
                os.kill(self.pid, 0)
                return None
            if not chunk:
                raise ConnectionResetError
            self.received += chunk
        threads = marshal.loads(self.received[4:])
        self.received, self.owes_answer = b"", False
        return [Thread([Call(*call) for call in calls], *facts) for calls, *facts in threads]

    def dump(self) -> list[Thread]:
        os.truncate(self.dump_file, 0)
        os.kill(self.pid, DUMP_SIGNAL)
        time.sleep(DUMP_SECONDS)
        with open(self.dump_file, encoding="utf-8", errors="replace") as stream:
            return threads_in_dump(stream.read())


class Workers:
    def __init__(self, folder: str) -> None:
        # A socket's whole path may have only 107 bytes.
        self.folder = f"/proc/self/fd/{os.open(folder, os.O_RDONLY)}"
        self.by_pid: dict[int, Worker] = {}

    def find(self) -> None:
        for pid in {int(name) for name in os.listdir(self.folder) if name.isdigit()} - self.by_pid.keys():
            try:
                self.by_pid[pid] = Worker(self.folder, pid)
            except ConnectionRefusedError:
                for name in (pid, f"{pid}.dump"):
                    with contextlib.suppress(FileNotFoundError):
                        os.remove(f"{self.folder}/{name}")
            except OSError:
                continue

    def look(self, questions: dict[int, bytes], usual: bytes, seconds: float) -> dict[Worker, list[Thread] | None]:
        """Asks each worker, and takes the answers after so many seconds."""
        self.find()
        for worker in self.by_pid.values():
            with contextlib.suppress(OSError):
                worker.ask(questions.get(worker.pid, usual))
        time.sleep(seconds)
        answers = {}
        for worker in list(self.by_pid.values()):
            try:
                answers[worker] = worker.answer()
            except OSError:
                self.by_pid.pop(worker.pid).connection.close()
        return answers

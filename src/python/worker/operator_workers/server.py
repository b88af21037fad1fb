"""Forks a worker for each client, and ends a worker that outlives its client."""

from __future__ import annotations

import contextlib
import gc
import marshal
import os
import select
import signal
import socket
import time
from dataclasses import dataclass

from .log import log
from .surroundings import Surroundings
from .vetting import Vetting, fork
from .worker import Request, prepare_worker

# Flink ends a client at once, while its worker may still be running the functions' close().
CLOSING_SECONDS = 30
REQUEST_SECONDS = 10
LOOK_SECONDS = 1


def listen(path: str) -> socket.socket:
    with contextlib.suppress(FileNotFoundError):
        os.remove(path)
    listener = socket.socket(socket.AF_UNIX)
    # A socket's whole path may have only 107 bytes.
    folder = os.open(os.path.dirname(path), os.O_RDONLY)
    listener.bind(f"/proc/self/fd/{folder}/{os.path.basename(path)}")
    os.close(folder)
    os.chmod(path, 0o600)
    listener.listen(socket.SOMAXCONN)
    return listener


def read_request(connection: socket.socket) -> Request | None:
    connection.settimeout(REQUEST_SECONDS)
    try:
        with connection.makefile("rb") as stream:
            return Request(**marshal.load(stream))
    except (OSError, EOFError):
        return None


def note_ending(ending: os.waitid_result) -> None:
    """Only a worker's parent learns how it has ended. The monitor looks for this file once the process is gone."""
    status = ending.si_status if ending.si_code == os.CLD_EXITED else -ending.si_status
    with contextlib.suppress(OSError, KeyError), open(
        f"{os.environ['PYFLINK_WATCH_DIR']}/{ending.si_pid}.end", "w"
    ) as file:
        file.write(str(status))


@dataclass
class Worker:
    pid: int
    # The connection to its client, until the client ends.
    client: socket.socket | None
    deadline: float = float("inf")

    def hang_up(self) -> None:
        if self.client:
            self.client.close()
        self.client = None


class Server:
    def __init__(self, listener: socket.socket, surroundings: Surroundings, vetting: Vetting) -> None:
        self.listener: socket.socket | None = listener
        self.surroundings, self.vetting = surroundings, vetting
        self.workers: list[Worker] = []

    def stop_listening(self) -> None:
        if self.listener:
            self.listener.close()
        self.listener = None

    def answer(self, connection: socket.socket) -> None:
        request = read_request(connection)
        difference = request and self.surroundings.difference(
            request.variables, request.working_directory, self.vetting.read, self.vetting.asked
        )
        if difference:
            log("WARN", f"Workers start as usual, since {difference}.")
            # Later workers would differ too, so the server ends and leaves its memory to them.
            self.stop_listening()
        if difference or not request:
            connection.close()
            return
        pid = fork()
        if pid:
            log("INFO", f"Forked the worker {pid}.")
            self.workers.append(Worker(pid, connection))
            return
        self.stop_listening()
        for worker in self.workers:
            worker.hang_up()
        try:
            run = prepare_worker(request, self.surroundings)
            connection.sendall(b"+")
        except BaseException as error:
            log("WARN", f"A worker starts as usual, since the forked one could not be prepared: {error!r}")
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
            os._exit(0)
        # The worker keeps the connection open, so that its client lives on if the server dies.
        run()

    def tend(self, worker: Worker, has_lost_client: bool) -> None:
        ending = os.waitid(os.P_PID, worker.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        if ending:
            # Flink expects the end of a worker whose client it has ended.
            if worker.client and not has_lost_client:
                note_ending(ending)
            os.waitpid(worker.pid, 0)
            worker.hang_up()
            self.workers.remove(worker)
        elif has_lost_client:
            worker.hang_up()
            worker.deadline = time.monotonic() + CLOSING_SECONDS
        elif time.monotonic() > worker.deadline:
            log("WARN", f"Killing the worker {worker.pid}, whose task ended {CLOSING_SECONDS} s ago.")
            os.kill(worker.pid, signal.SIGKILL)
            worker.deadline = float("inf")

    def serve(self) -> None:
        """Returns once the server has stopped listening, and its last worker has ended."""
        # Garbage collection in a worker would otherwise write to every shared page, and so copy it.
        gc.collect()
        gc.freeze()
        while self.listener or self.workers:
            sockets = [each for each in [self.listener, *(worker.client for worker in self.workers)] if each]
            poll = select.poll()
            for each in sockets:
                poll.register(each, select.POLLIN)
            ready = {number for number, _ in poll.poll(LOOK_SECONDS * 1000 if self.workers else None)}
            for worker in list(self.workers):
                self.tend(worker, worker.client is not None and worker.client.fileno() in ready)
            if self.listener and self.listener.fileno() in ready:
                self.answer(self.listener.accept()[0])

"""For `run --watch`: runs the program again and again in one JVM, and takes out of that JVM what each run has left.

This process has PyFlink imported and no thread, and forks an ordinary launcher for each run.
"""

from __future__ import annotations

import contextlib
import importlib
import json
import os
import signal
import sys
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NoReturn

from operator_imports import JobImports, Places

from . import counters, gate
from .jvm import job_configuration, open_gateway, private_field
from .program import remove_leftovers
from .reports import report_end, write
from .warm_up import TABLE_API, hides_a_library, import_ahead

if TYPE_CHECKING:
    from operator_contract.driver import LauncherSettings, WatchOrder

POLL_SECONDS = 0.02


class Jvm:
    """What the JVM was like before any program ran."""

    def __init__(self) -> None:
        self.jvm = jvm = open_gateway(auto_convert=True).jvm
        self.factory = private_field(jvm.java.lang.Class.forName(gate.ENVIRONMENT), "contextEnvironmentFactory")
        self.first_factory, self.configuration = self.factory.get(None), job_configuration(jvm)
        self.counters = list(counters.counters_in(jvm, of_tables=False))
        self.gate_server = gate.start_server(jvm)
        self.gate_port: int = self.gate_server.getListeningPort()
        self.bindings = []
        for server in (private_field(gate.python_utilities(jvm), "gatewayServer").get(None), self.gate_server):
            # Java would tell a later program to forget its objects, which have the ids of those of an earlier one.
            client = server.getCallbackClient()
            private_field(client.getClass(), "enableMemoryManagement").setBoolean(client, False)
            self.bindings.append(server.getGateway().getBindings().keySet())
        self.kept: list[Any] = []
        self.keep_bindings()

    def keep_bindings(self) -> None:
        """Py4J holds every object that Python has seen, until that Python lets go. A killed program never does."""
        self.kept = [self.jvm.java.util.HashSet() for _ in self.bindings]
        for kept, names in zip(self.kept, self.bindings):
            kept.addAll(names)

    def count_tables_too(self) -> None:
        """Loading the planner takes seconds, so its counters are looked for only once a program has tables."""
        if len(self.counters) == len(counters.GRAPH_COUNTERS):
            self.counters = list(counters.counters_in(self.jvm, of_tables=True))
            self.keep_bindings()

    def reset(self, options: dict[str, str]) -> None:
        for kept, names in zip(self.kept, self.bindings):
            names.retainAll(kept)
        self.factory.set(None, self.first_factory)
        for _, value, setter in self.counters:
            setter.invokeWithArguments([value])
        for key, text in options.items():
            self.configuration.setString(key, text)


class Reloads:
    def __init__(
        self, settings: LauncherSettings, launch: Callable[..., Any], carry_out: Callable[[Any], None]
    ) -> None:
        self.settings, self.launch, self.carry_out = settings, launch, carry_out
        self.jvm = Jvm()
        self.launcher: int | None = None

    def await_order(self, last_run: int) -> WatchOrder:
        while True:
            with contextlib.suppress(FileNotFoundError), open(self.settings["orders"], encoding="utf-8") as stream:
                order: WatchOrder = json.load(stream)
                if order["run"] != last_run:
                    return order
            time.sleep(POLL_SECONDS)

    def import_ahead(self) -> None:
        program = self.settings["program"]
        importlib.invalidate_caches()
        path = [*sys.path[2:], self.settings["workingDirectory"]]
        imports = JobImports(program, path, Places(self.settings["siteFolders"], program))
        is_python = program["kind"] in ("script", "module")
        if not hides_a_library(imports, path):
            import_ahead(imports, is_python)
            # A DataStream program imports this, and with it Beam and pandas, at its first function.
            if is_python and not imports.prepared_in_driver:
                importlib.import_module("pyflink.fn_execution")
        if not is_python or any(map(TABLE_API.search, imports.texts.values())):
            self.jvm.count_tables_too()
        importlib.import_module(".submission", __package__)

    def end_launcher(self) -> None:
        if self.launcher:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.launcher, signal.SIGKILL)
            os.waitpid(self.launcher, 0)

    def be_launcher(self, order: WatchOrder, lifeline: int) -> NoReturn:
        os.setpgid(0, 0)
        # This process group is not the one that `pyflinkctl` ends, so it ends itself with the process that made it.
        if not os.fork():
            os.read(lifeline, 1)
            os.killpg(0, signal.SIGKILL)
        changes = {"run": order["run"], "start": order["start"], "storage": order["storage"], "preflight": True}
        launch = self.launch({**self.settings, **changes}, self.jvm.gate_port)
        # The program has been forked, and keeps the job's stdout. The launcher's remarks are in its reports too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        self.carry_out(launch)
        sys.exit(0)

    def serve(self) -> NoReturn:
        lifeline, held_end = os.pipe()
        last_run = 0
        while True:
            order = self.await_order(last_run)
            last_run = order["run"]
            self.end_launcher()
            remove_leftovers(self.settings)
            write(self.settings["report"], {"driver": "running"})
            try:
                self.jvm.reset(order["options"])
            except Exception as error:
                report_end(self.settings, {"driver": "failed", "summary": f"Flink could not be reset: {error!r}"})
                raise
            # The program meets a mistake in its imports again, at its own line.
            with contextlib.suppress(Exception):
                self.import_ahead()
            with open(f"{self.settings['orders']}.taken", "w", encoding="utf-8") as stream:
                stream.write(str(last_run))
            self.launcher = os.fork()
            if not self.launcher:
                os.close(held_end)
                self.be_launcher(order, lifeline)
            with contextlib.suppress(OSError):
                os.setpgid(self.launcher, self.launcher)

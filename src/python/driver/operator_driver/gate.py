"""Holds a program's submission inside the JVM, and hands its graph to the launcher.

Every API submits through the PipelineExecutor of the environment, so the environments get a loader of executors that
calls back into this process. The launcher has a Py4J server of its own for that: PyFlink's calls back the program.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from py4j.java_gateway import CallbackServerParameters, GatewayParameters, JavaGateway
from py4j.protocol import Py4JJavaError

from .jvm import job_manager, private_field

EXECUTION = "org.apache.flink.core.execution"
ENVIRONMENT = "org.apache.flink.streaming.api.environment.StreamExecutionEnvironment"

# It gets the StreamGraph and the configuration of a submission, and returns when the job may be submitted.
Check = Callable[[Any, Any], None]


class Executor:
    class Java:
        implements = [f"{EXECUTION}.PipelineExecutor"]

    def __init__(self, jvm: Any, real: Any, check: Check) -> None:
        self.jvm, self.real, self.check = jvm, real, check

    def execute(self, graph: Any, configuration: Any, class_loader: Any) -> Any:
        self.check(graph, configuration)
        try:
            return self.real.execute(graph, configuration, class_loader)
        except Py4JJavaError as error:
            # Raised from here, Java's exception would reach the program as the text of a Py4J error.
            failed = self.jvm.java.util.concurrent.CompletableFuture()
            failed.completeExceptionally(error.java_exception)
            return failed


class Executors:
    """Stands for both the loader and the one factory that the loader of application mode has."""

    class Java:
        implements = [f"{EXECUTION}.PipelineExecutorServiceLoader", f"{EXECUTION}.PipelineExecutorFactory"]

    def __init__(self, jvm: Any, loader: Any, check: Check) -> None:
        self.jvm, self.loader, self.check = jvm, loader, check

    def getExecutorFactory(self, configuration: Any) -> Executors:
        return self

    def getExecutorNames(self) -> Any:
        return self.loader.getExecutorNames()

    def getExecutor(self, configuration: Any) -> Executor:
        real = self.loader.getExecutorFactory(configuration).getExecutor(configuration)
        return Executor(self.jvm, real, self.check)


def python_utilities(jvm: Any) -> Any:
    loader = jvm.java.lang.Thread.currentThread().getContextClassLoader()
    return jvm.java.lang.Class.forName("org.apache.flink.client.python.PythonEnvUtils", True, loader)


def start_server(jvm: Any) -> Any:
    start = python_utilities(jvm).getDeclaredMethod("startGatewayServer", None)
    start.setAccessible(True)
    return start.invoke(None, None)


def own_gateway(port: int | None = None) -> Any:
    """Without the port of an earlier one, a server is started."""
    if not port:
        with job_manager() as jvm:
            port = start_server(jvm).getListeningPort()
    gateway = JavaGateway(
        gateway_parameters=GatewayParameters(port=port, enable_memory_management=False),
        callback_server_parameters=CallbackServerParameters(port=0, daemonize=True, daemonize_connections=True),
    )
    callbacks = gateway.get_callback_server()
    address = gateway.jvm.java.net.InetAddress.getByName(callbacks.get_listening_address())
    gateway.java_gateway_server.resetCallbackClient(address, callbacks.get_listening_port())
    return gateway


def install(gateway: Any, check: Check) -> None:
    """The factory of environments is a lambda, whose fields are final. So a new one is made from the same values."""
    jvm = gateway.jvm
    holder = private_field(jvm.java.lang.Class.forName(ENVIRONMENT), "contextEnvironmentFactory")
    factory = holder.get(None)
    fields = list(factory.getClass().getDeclaredFields())
    (loader_at,) = (at for at, each in enumerate(fields) if each.getType().getSimpleName().endswith("ServiceLoader"))
    values = gateway.new_array(jvm.java.lang.Object, len(fields))
    for at, field in enumerate(fields):
        field.setAccessible(True)
        value = field.get(factory)
        if at == loader_at:
            # An array takes no Python object directly.
            holding = jvm.java.util.ArrayList()
            holding.add(Executors(jvm, value, check))
            jvm.java.lang.System.arraycopy(holding.toArray(), 0, values, at, 1)
        else:
            values[at] = value
    (constructor,) = factory.getClass().getDeclaredConstructors()
    constructor.setAccessible(True)
    holder.set(None, constructor.newInstance(values))

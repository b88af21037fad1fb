"""Tells when the JobManager that started this driver has stopped leading.

PyFlink allows one driver in a JVM. One that still waits for its job when the same JVM leads again makes the next fail.
Flink only interrupts the thread that reads the driver's output, which never notices.
"""

from __future__ import annotations

import os
from collections.abc import Callable

from py4j.java_gateway import GatewayParameters, JavaGateway

DRIVER = "org.apache.flink.client.python.PythonDriver"


def watch() -> Callable[[], bool]:
    """Returns a function that says whether the leadership is lost."""
    port = int(os.environ["PYFLINK_GATEWAY_PORT"])
    java = JavaGateway(gateway_parameters=GatewayParameters(port=port, enable_memory_management=False)).jvm.java
    traces = java.lang.Thread.getAllStackTraces()
    # Each frame costs a call, and the reader's stack is among the deepest.
    threads = sorted(traces, key=lambda thread: -len(traces[thread]))
    reader = next(each for each in threads if any(frame.getClassName() == DRIVER for frame in traces[each]))
    return lambda: bool(reader.isInterrupted())

"""Tells when the JobManager that started this driver has stopped leading.

PyFlink allows one driver in a JVM. One that still waits for its job when the same JVM leads again makes the next fail.
Flink only interrupts the thread that reads the driver's output, which never notices.
"""

from __future__ import annotations

import os
import time

from py4j.java_gateway import GatewayParameters, JavaGateway

POLL_SECONDS = 0.1


def wait_until_lost() -> None:
    port = int(os.environ["PYFLINK_GATEWAY_PORT"])
    java = JavaGateway(gateway_parameters=GatewayParameters(port=port, enable_memory_management=False)).jvm.java
    traces = java.lang.Thread.getAllStackTraces()
    (reader,) = (thread for thread in traces if "PythonDriver.main" in java.util.Arrays.toString(traces[thread]))
    while not reader.isInterrupted():
        time.sleep(POLL_SECONDS)

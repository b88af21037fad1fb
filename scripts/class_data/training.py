"""Makes one JVM do what a job's JobManager and TaskManagers do, so that one archive serves both."""

from __future__ import annotations

import json
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import Any

from pyflink.common import Types
from pyflink.datastream import StreamExecutionEnvironment
from pyflink.java_gateway import get_gateway
from pyflink.table import StreamTableEnvironment
from pyflink.table.udf import udf

scratch = sys.argv[1]
jvm = get_gateway().jvm
flink = jvm.org.apache.flink


def configuration(options: dict[str, str]) -> Any:
    result = flink.configuration.Configuration()
    for key, value in options.items():
        result.setString(key, value)
    return result


def start_task_manager() -> None:
    options = configuration({"taskmanager.numberOfTaskSlots": "2", **json.loads(Path(scratch, "options").read_text())})
    flink.runtime.taskexecutor.TaskExecutorResourceUtils.adjustForLocalExecution(options)
    plugins = flink.core.plugin.PluginUtils.createPluginManagerFromRootFolder(options)
    run = flink.runtime.taskexecutor.TaskManagerRunner.runTaskManager
    threading.Thread(target=run, args=[options, plugins], daemon=True).start()


class ConfigMapServer(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        metadata = {"name": "a", "resourceVersion": "1", "managedFields": [{"fieldsV1": {}}]}
        body = json.dumps({"apiVersion": "v1", "kind": "ConfigMap", "metadata": metadata, "data": {}}).encode()
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


def use_kubernetes_client() -> None:
    """High availability needs it, and it is large."""
    server = HTTPServer(("127.0.0.1", 0), ConfigMapServer)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    jvm.System.setProperty("kubernetes.master", f"http://127.0.0.1:{server.server_port}")
    factory = flink.kubernetes.kubeclient.FlinkKubeClientFactory.getInstance()
    client = factory.fromConfiguration(configuration({"kubernetes.cluster-id": "a"}), "training")
    client.getConfigMap("a")
    client.close()


def run_job() -> None:
    env = StreamExecutionEnvironment.get_execution_environment()
    env.enable_checkpointing(500)
    tables = StreamTableEnvironment.create(env)
    tables.get_config().set("state.checkpoints.dir", f"file://{scratch}/checkpoints")
    tables.create_temporary_function("twice", udf(lambda number: number * 2, result_type="BIGINT"))
    source = "'connector' = 'datagen', 'number-of-rows' = '30', 'rows-per-second' = '10'"
    tables.execute_sql(f"CREATE TABLE numbers (n INT, word STRING) WITH ({source})")
    tables.execute_sql("CREATE TABLE sums (word STRING, total BIGINT) WITH ('connector' = 'blackhole')")
    inserts = tables.create_statement_set()
    inserts.add_insert_sql("INSERT INTO sums SELECT word, SUM(twice(n)) FROM numbers WHERE n <> 0 GROUP BY word")
    inserts.attach_as_datastream()
    numbers = env.from_collection([1, 2, 3], Types.INT())
    numbers.key_by(lambda number: number % 2).reduce(lambda one, other: one + other).print()
    env.execute_async().get_job_execution_result().result()


start_task_manager()
use_kubernetes_client()
run_job()
Path(scratch, "trained").touch()

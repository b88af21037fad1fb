"""Writes classes.jsa into the installed Flink: the classes that a job loads, in the form that a JVM maps at once.

It runs training.py on a JobManager, and Java writes the archive as that exits. The class path must be in the order of
src/dependencies/flink-distribution.ts, or Java ignores the archive.
"""

from __future__ import annotations

import json
import os
import re
import socket
import subprocess
import sys
import tempfile
from importlib import util
from pathlib import Path

OPTIONS = {
    "jobmanager.rpc.address": "127.0.0.1",
    "jobmanager.bind-host": "127.0.0.1",
    "rest.address": "127.0.0.1",
    "rest.bind-address": "127.0.0.1",
    "rest.bind-port": "0",
    "taskmanager.host": "127.0.0.1",
    "taskmanager.bind-host": "127.0.0.1",
    "python.executable": sys.executable,
    "python.client.executable": sys.executable,
}
SECONDS = 900


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def module_options(conf: Path) -> list[str]:
    """Flink 1.17 has none of its own, and a later one's do for it."""
    stock = "".join(file.read_text() for file in conf.glob("*.yaml"))
    needed = [f"--add-opens=java.base/{name}=ALL-UNNAMED" for name in ["java.lang", "java.util", "java.nio"]]
    return [*re.findall(r"--add-\S+=ALL-UNNAMED", stock), *needed, "--add-exports=java.base/sun.net.util=ALL-UNNAMED"]


def main() -> None:
    spec = util.find_spec("pyflink")
    assert spec and spec.origin
    home = Path(spec.origin).parent
    jars = sorted((home / "lib").glob("*.jar"), key=lambda jar: (jar.name.startswith("flink-dist"), jar.name))
    with tempfile.TemporaryDirectory() as scratch:
        options = {**OPTIONS, "jobmanager.rpc.port": str(free_port())}
        Path(scratch, "options").write_text(json.dumps(options))
        command = [
            "java",
            *module_options(home / "conf"),
            "-XX:TieredStopAtLevel=1",
            f"-XX:ArchiveClassesAtExit={home / 'classes.jsa'}",
            "-Xlog:cds*=error",
            f"-Djava.io.tmpdir={scratch}",
            f"-Dlog.file={scratch}/log",
            f"-Dlog4j.configurationFile=file:{home}/conf/log4j-console.properties",
            *["-classpath", ":".join(map(str, jars))],
            "org.apache.flink.container.entrypoint.StandaloneApplicationClusterEntryPoint",
            *["--configDir", str(home / "conf")],
            *(f"-D{key}={value}" for key, value in options.items()),
            *["--job-classname", "org.apache.flink.client.python.PythonDriver"],
            *["-py", str(Path(__file__).with_name("training.py")), scratch],
        ]
        folders = {f"FLINK_{name.upper()}_DIR": str(home / name) for name in ["conf", "lib", "opt"]}
        env = {**os.environ, **folders, "FLINK_HOME": str(home), "FLINK_PLUGINS_DIR": scratch + "/plugins"}
        run = subprocess.run(command, env=env, timeout=SECONDS, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        if not (Path(scratch, "trained").exists() and (home / "classes.jsa").exists()):
            sys.exit(f"The training job failed:\n{run.stdout.decode(errors='replace')[-20_000:]}")
    (home / "classes.jsa").chmod(0o444)


if __name__ == "__main__":
    main()

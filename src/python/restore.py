"""Chooses the state that the job starts from, before its program runs.

Only a job's own pods can read its storage. This does so through the JobManager's JVM, so it works on every file system
that Flink has, with Flink's credentials.
"""

from __future__ import annotations

import json
import os
import re
from typing import Any

from py4j.java_gateway import GatewayParameters, JavaGateway
from py4j.protocol import Py4JJavaError

METADATA = "_metadata"
METADATA_MAGIC = 0x4960672D
ENDINGS = {"FINISHED": "JobFinished", "SUCCEEDED": "JobFinished", "CANCELED": "JobCancelled"}
REMEDY = (
    "Put it back, and change spec.restartNonce. Or name other state in spec.job.initialSavepointPath, and change "
    "spec.job.savepointRedeployNonce. To start empty, set spec.job.upgradeMode to stateless."
)


class Refusal(Exception):
    """The program must not run. Its arguments are those of the launcher's report."""


class Storage:
    def __init__(self, jvm: Any) -> None:
        self.jvm = jvm

    def path(self, url: str) -> Any:
        return self.jvm.org.apache.flink.core.fs.Path(url)

    def exists(self, url: str) -> bool:
        path = self.path(url)
        return bool(path.getFileSystem().exists(path))

    def names(self, url: str) -> list[str]:
        if not self.exists(url):
            return []
        path = self.path(url)
        return [status.getPath().getName() for status in path.getFileSystem().listStatus(path) or []]

    def open(self, url: str) -> Any:
        path = self.path(url)
        return path.getFileSystem().open(path)

    def text(self, url: str) -> str:
        scanner = self.jvm.java.util.Scanner(self.open(url), "UTF-8").useDelimiter("\\A")
        try:
            return str(scanner.next()) if scanner.hasNext() else ""
        finally:
            scanner.close()

    def checkpoint_id(self, folder: str) -> int | None:
        """None unless the folder holds a complete checkpoint or savepoint. Its metadata is written last, at once."""
        if not self.exists(f"{folder}/{METADATA}"):
            return None
        stream = self.jvm.java.io.DataInputStream(self.open(f"{folder}/{METADATA}"))
        try:
            magic, _version, number = stream.readInt(), stream.readInt(), stream.readLong()
            return int(number) if magic == METADATA_MAGIC else None
        except Py4JJavaError as error:
            if error.java_exception.getClass().getSimpleName() == "EOFException":
                return None
            raise
        finally:
            stream.close()


def ending(storage: Storage, results: str) -> tuple[str, str] | None:
    """The reason with which a run's job ended, if it did, and Java's stack trace."""
    for name in storage.names(results):
        if name.endswith(".json"):
            result = json.loads(storage.text(f"{results}/{name}"))["result"]
            state = result.get("job-status") or result.get("application-status")
            return ENDINGS.get(state, "JobFailed"), (result.get("failure-cause") or {}).get("stack-trace", "")
    return None


def refuse_if_ended(storage: Storage, results: str) -> None:
    """A JobManager that starts after the job has ended knows nothing of it, and so could not tell the operator."""
    ended = ending(storage, results)
    if ended:
        reason, trace = ended
        raise Refusal("succeeded" if reason == "JobFinished" else "failed", "Its job has ended.", trace, reason)


def not_found(cause: str, remedy: str = REMEDY) -> Refusal:
    return Refusal("failed", f"{cause} {remedy}", "", "StateNotFound")


def newest_of_run(storage: Storage, place: dict[str, Any]) -> tuple[int, str] | None:
    checkpoints = [
        f"{place['checkpoints']}/{job}/{name}"
        for job in storage.names(place["checkpoints"])
        for name in storage.names(f"{place['checkpoints']}/{job}")
        if re.fullmatch(r"chk-\d+", name) and int(name[4:]) <= place.get("atMost", int(name[4:]))
    ]
    stops = [f"{place['stops']}/{name}" for name in storage.names(place["stops"])]
    numbered = ((storage.checkpoint_id(folder), folder) for folder in checkpoints + stops)
    newest = max(((number, folder) for number, folder in numbered if number is not None), default=None)
    # Flink deletes the checkpoints of a job that finishes, so whatever is older would repeat its output.
    if not newest and (ending(storage, place["results"]) or [""])[0] == "JobFinished":
        raise not_found(f"The job finished as it was being stopped, and there is no savepoint in {place['stops']}.")
    return newest


def choose(storage: Storage, restore: dict[str, Any]) -> str | None:
    found = next(filter(None, (newest_of_run(storage, place) for place in restore["places"])), None)
    if not found and restore.get("path"):
        path = re.sub(f"/({METADATA})?$", "", restore["path"])
        number = storage.checkpoint_id(path)
        if number is None:
            remedy = "Correct spec.job.initialSavepointPath." if restore.get("initial") else REMEDY
            raise not_found(f"There is no savepoint or checkpoint at {path}.", remedy)
        found = number, path
    least = restore.get("atLeast")
    if least is not None and (not found or found[0] < least):
        where = restore["places"][-1]["checkpoints"] if restore["places"] else restore.get("path")
        raise not_found(f"The job completed checkpoint {least}, and it is not in {where}.")
    return found[1] if found else None


def job_configuration(jvm: Any) -> Any:
    """The configuration that each environment of the program copies. Flink's own way to set it is a flag, too early."""

    def read(field: Any, owner: Any) -> Any:
        field.setAccessible(True)
        return field.get(owner)

    environment = jvm.java.lang.Class.forName("org.apache.flink.streaming.api.environment.StreamExecutionEnvironment")
    factory = read(environment.getDeclaredField("contextEnvironmentFactory"), None)
    (field,) = (
        each for each in factory.getClass().getDeclaredFields() if each.getType().getSimpleName() == "Configuration"
    )
    return read(field, factory)


def apply(restore: dict[str, Any]) -> None:
    """Raises Refusal when the program must not run."""
    port = int(os.environ["PYFLINK_GATEWAY_PORT"])
    gateway = JavaGateway(gateway_parameters=GatewayParameters(port=port, enable_memory_management=False))
    try:
        storage = Storage(gateway.jvm)
        if restore.get("results"):
            refuse_if_ended(storage, restore["results"])
        path = choose(storage, restore)
        if path:
            configuration = job_configuration(gateway.jvm)
            configuration.setString(restore["pathKey"], path)
            configuration.setString(restore["allowKey"], json.dumps(restore["allowNonRestoredState"]))
    except Py4JJavaError as error:
        raise Refusal("failed", str(error.java_exception.toString()), str(error), "StorageUnusable") from error
    finally:
        gateway.close()

"""Records a second and checkpoint times of four kinds of function, under several bundle settings. It prints JSON."""

import json
import os
import statistics
import sys
import time
import urllib.request
from typing import Any

from pyflink.common import Configuration
from pyflink.table import EnvironmentSettings, TableEnvironment
from pyflink.table.udf import udf

ROUNDS, OURS = int(sys.argv[1]), json.loads(sys.argv[2])
WARMING_SECONDS, SECONDS = 4, 9
NOTES, PORT = "/tmp/notes", 18081
FIXED = {
    "parallelism.default": "1",
    "execution.checkpointing.interval": "1s",
    "restart-strategy.type": "none",
    "rest.port": str(PORT),
}
SIZE, BATCH = "python.fn-execution.bundle.size", "python.fn-execution.arrow.batch.size"
SETTINGS = {"small": {**OURS, SIZE: "100"}, "flink": {}, "ours": OURS, "large": {**OURS, SIZE: "10000"}}
# Only a pandas function takes batches.
BATCHES = {f"{name}, one batch": {**SETTINGS[name], BATCH: SETTINGS[name][SIZE]} for name in ["ours", "large"]}
# The characters of a row, and the seconds that its function waits.
KINDS = {"narrow": (4, 0.0), "wide": (2000, 0.0), "slow": (4, 0.0005), "pandas": (4, 0.0)}


def function_for(kind: str) -> Any:
    seen = {"count": 0, "due": 0.0}
    pause = KINDS[kind][1]

    def work(text: Any) -> Any:
        seen["count"] += len(text) if kind == "pandas" else 1
        if pause:
            time.sleep(pause)
        if time.time() > seen["due"]:
            seen["due"] = time.time() + 0.1
            with open(NOTES, "a") as notes:
                notes.write(f"{time.time()} {seen['count']}\n")
        return text.str.upper() if kind == "pandas" else text.upper()

    return udf(work, result_type="STRING", func_type="pandas" if kind == "pandas" else "general")


def await_first_record(job: Any) -> None:
    ending, deadline = job.get_job_execution_result(), time.time() + 120
    while not os.path.exists(NOTES):
        if ending.done():
            raise RuntimeError(f"The job ended: {ending.result()}")
        if time.time() > deadline:
            raise TimeoutError("The function saw no record in two minutes.")
        time.sleep(0.2)


def sample(kind: str, options: dict[str, str]) -> tuple[float, float]:
    configuration = Configuration()
    for key, value in {**FIXED, **options}.items():
        configuration.set_string(key, value)
    env = TableEnvironment.create(EnvironmentSettings.new_instance().with_configuration(configuration).build())
    env.create_temporary_function("work", function_for(kind))
    env.execute_sql(
        "CREATE TABLE words (word STRING) WITH"
        " ('connector' = 'datagen', 'rows-per-second' = '10000000', 'fields.word.length' = '4')"
    )
    env.execute_sql("CREATE TABLE nowhere (word STRING) WITH ('connector' = 'blackhole')")
    padding = "x" * (KINDS[kind][0] - 4)
    job = env.execute_sql(f"INSERT INTO nowhere SELECT work(word || '{padding}') FROM words").get_job_client()
    await_first_record(job)
    since = time.time() + WARMING_SECONDS
    time.sleep(WARMING_SECONDS + SECONDS)
    with open(NOTES) as notes:
        steady = [pair for pair in ([*map(float, line.split())] for line in notes) if pair[0] > since]
    with urllib.request.urlopen(f"http://localhost:{PORT}/jobs/{job.get_job_id()}/checkpoints") as answer:
        taken = [each for each in json.load(answer)["history"] if each["status"] == "COMPLETED"]
    job.cancel().result()
    time.sleep(3)
    os.remove(NOTES)
    (start, first), (end, last) = steady[0], steady[-1]
    durations = [each["end_to_end_duration"] / 1000 for each in taken if each["latest_ack_timestamp"] > since * 1000]
    return (last - first) / (end - start), statistics.median(durations or [SECONDS])


def measure(kind: str) -> dict[str, dict[str, float]]:
    settings = {**SETTINGS, **BATCHES} if kind == "pandas" else SETTINGS
    samples: dict[str, list[tuple[float, float]]] = {name: [] for name in settings}
    for _ in range(ROUNDS):
        for name, options in settings.items():
            samples[name].append(sample(kind, options))
            print(kind, name, samples[name][-1], file=sys.stderr)
    return {
        name: {
            "throughput": round(statistics.median(rate for rate, _ in taken)),
            "checkpoint": round(statistics.median(seconds for _, seconds in taken), 3),
        }
        for name, taken in samples.items()
    }


# Java compiles its code during the first job.
sample("narrow", {})
print(json.dumps({kind: measure(kind) for kind in KINDS}))

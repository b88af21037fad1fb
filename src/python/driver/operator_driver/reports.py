"""Tells the operator how the program is doing, through files in Flink's log folder and the termination message."""

from __future__ import annotations

import contextlib
import json
import os
import re
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from .state.refusal import Refusal

if TYPE_CHECKING:
    from operator_contract.driver import LauncherSettings, ReportHead, StateNote, SubmissionReport

SENSITIVE_NAME = re.compile(
    r"pass(word|wd|phrase)|secret|token|credential|(api|access|private|account|storage)[-_.]?key"
    r"|connection[-_.]?string",
    re.I,
)
SUMMARY_LENGTH = 1000
# A refusal of the state check lists every entry of job.dropState that it needs.
REFUSAL_LENGTH = 3000
REPORT_BYTES = 60_000
# Kubernetes keeps 4096 bytes of a termination message.
TERMINATION_BYTES = 4000


def masked(text: str, settings: LauncherSettings) -> str:
    for name, value in os.environ.items():
        secret = name in settings["secretVariables"] or (SENSITIVE_NAME.search(name) and not value.startswith("/"))
        if secret and len(value) >= 6:
            text = text.replace(value, "****")
    return text


def write(path: str, head: ReportHead, traceback: str = "", limit: int = REPORT_BYTES) -> None:
    line = json.dumps(head, ensure_ascii=False).encode(errors="replace") + b"\n"
    with open(path, "wb") as stream:
        stream.write(line + traceback.encode(errors="replace")[-(limit - len(line)) :])


def report_end(settings: LauncherSettings, head: ReportHead, traceback: str = "") -> None:
    length = REFUSAL_LENGTH if head.get("reason") == "StateIncompatible" else SUMMARY_LENGTH
    head = {**head, "summary": masked(head.get("summary", ""), settings)[:length]}
    traceback = masked(traceback, settings)
    with contextlib.suppress(OSError):
        write(settings["terminationMessage"], head, traceback, TERMINATION_BYTES)
    write(settings["report"] + ".new", head, traceback)
    os.replace(settings["report"] + ".new", settings["report"])


@contextlib.contextmanager
def halting_on_refusal(settings: LauncherSettings) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        report_end(settings, refusal.report_head(), refusal.traceback)
        print("No job is submitted.", masked(str(refusal), settings))
        # An exit would take the JobManager down, and with it the report.
        while True:
            time.sleep(3600)


def report_submission(settings: LauncherSettings, report: SubmissionReport) -> None:
    notes: list[StateNote] = [{**note, "message": masked(note["message"], settings)} for note in report["notes"]]
    for note in notes:
        print(f"{note['reason']}: {note['message']}")
    with open(settings["submissionReport"] + ".new", "w", encoding="utf-8") as stream:
        json.dump({**report, "notes": notes}, stream)
    os.replace(stream.name, settings["submissionReport"])


def warn_of_state(settings: LauncherSettings, message: str) -> None:
    print("Warning:", masked(message, settings))
    with open(settings["stateWarning"], "w", encoding="utf-8") as stream:
        stream.write(masked(message, settings))

"""What the program's process knows that would explain why a program has ended well and executed no job."""

from __future__ import annotations

import contextlib
import json
import re
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from operator_contract.driver import LauncherSettings, ReportHead

# PyFlink catches the errors of some other calls itself.
EXECUTING_CALL = re.compile(r"calling \w+\.(execute(Sql|Insert|Async)?|sqlQuery)\.")


def afterword_file(settings: LauncherSettings) -> str:
    return settings["report"] + ".afterword"


def made_beam_pipeline() -> bool:
    """PyFlink imports Beam too, but only a Pipeline gives its options to Beam's file systems."""
    file_systems = getattr(sys.modules.get("apache_beam.io.filesystems"), "FileSystems", None)
    return getattr(file_systems, "_pipeline_options", None) is not None


class Afterword:
    """Remembers the last statement or job that Flink has refused, since the program may catch that error."""

    def __init__(self) -> None:
        self.refusal: BaseException | None = None
        with contextlib.suppress(ImportError):
            from py4j.protocol import Py4JJavaError

            initialise = Py4JJavaError.__init__

            def remember(error: BaseException, message: str, *rest: Any) -> None:
                initialise(error, message, *rest)
                if EXECUTING_CALL.search(message):
                    self.refusal = error

            Py4JJavaError.__init__ = remember

    def leave(self, settings: LauncherSettings) -> None:
        head: ReportHead = {"driver": "succeeded"}
        traceback = ""
        with contextlib.suppress(Exception):
            if made_beam_pipeline():
                head["madeBeamPipeline"] = True
            if self.refusal:
                from .errors.describe import describe

                head["summary"], traceback = describe(self.refusal, self.refusal.__traceback__)
            with open(afterword_file(settings), "w", encoding="utf-8") as stream:
                json.dump([head, traceback], stream)


def read_afterword(settings: LauncherSettings) -> tuple[ReportHead, str]:
    """The head and the traceback for the report of a program that has ended well."""
    with contextlib.suppress(OSError, ValueError), open(afterword_file(settings), encoding="utf-8") as stream:
        head, traceback = json.load(stream)
        return head, traceback
    return {"driver": "succeeded"}, ""

"""Gives an error a summary and a traceback. Java's errors are cut down to their causes and the user's line."""

from __future__ import annotations

import os
import re
import traceback
from types import TracebackType

from .causes import FRAME, SQL_ERROR, Cause, causes_in, condensed, position_in
from .sql_place import Place, in_python, in_sql_file

BRIDGE = re.compile(r"(pyflink|py4j)(\.|$)")
JAVA_ERRORS = ("py4j.protocol.Py4JJavaError", "pyflink.util.exceptions.JavaException")
FLINK_FRAME = re.compile(r"org\.apache\.flink\.(?!.*\bexamples\.)")
# The names of the parameters in which PyFlink's methods take SQL.
STATEMENT_NAMES = ("stmt", "query")
MOST_JAVA_FRAMES = 5


def is_from_java(error: BaseException) -> bool:
    """The classes are compared by name, since the program may not have imported PyFlink."""
    return any(f"{kind.__module__}.{kind.__name__}" in JAVA_ERRORS for kind in type(error).__mro__)


def one_line(text: str) -> str:
    return " ".join(text.split())


def last_line(error: BaseException) -> str:
    if isinstance(error, SyntaxError):
        return f"{type(error).__name__}: {error}"
    return "".join(traceback.format_exception_only(type(error), error))


def trace_of(error: BaseException) -> str:
    """Java's stack trace. str() of a Py4J error would ask the JVM, and raises once that is gone."""
    return last_line(error).partition(": ")[2] if is_from_java(error) else last_line(error)


def summary_and_traceback(
    causes: list[Cause], where: str, above: list[str], place: Place | None = None
) -> tuple[str, str]:
    exact = bool(place and place.exact)
    texts = condensed(causes, exact)
    root = texts[-1].partition(": ")[2] if exact or SQL_ERROR.match(texts[-1]) else texts[-1]
    lines = [*above, *([place.shown()] if place else []), "\nCaused by: ".join(texts)]
    return one_line(f"{where}: {root}" if where else root), "\n".join(lines) + "\n"


def of_sql_file(source: tuple[str, str, int, str], error: BaseException) -> tuple[str, str]:
    causes = causes_in(trace_of(error))
    place = in_sql_file(*source, position_in(causes))
    return summary_and_traceback(causes, place.title(), [], place)


def of_entry_class(name: str, error: BaseException) -> tuple[str, str]:
    causes = causes_in(trace_of(error))
    # The user's classes are taken to share the first two parts of their package.
    prefix = "".join(f"{part}." for part in name.split(".")[:-1][:2]) or name
    frames = dict.fromkeys(
        (method, source)
        for cause in reversed(causes)
        for method, source in cause.frames
        if method.startswith(f"{name}.") or (method.startswith(prefix) and not FLINK_FRAME.match(method))
    )
    own = list(frames)[:MOST_JAVA_FRAMES]
    where = own[0][1].replace(":", ", line ") if own else name
    return summary_and_traceback(causes, where, [f"In {method}({source})" for method, source in reversed(own)])


def of_python(error: BaseException, frames: TracebackType | None) -> tuple[str, str]:
    steps = list(traceback.walk_tb(frames))
    own = [(frame, line) for frame, line in steps if not BRIDGE.match(frame.f_globals.get("__name__") or "")]
    arguments = (
        frame.f_locals.get(name) for frame, line in steps if (frame, line) not in own for name in STATEMENT_NAMES
    )
    statement = next((each for each in arguments if isinstance(each, str)), None)
    causes = causes_in(trace_of(error))
    position = position_in(causes)
    callers = [frame.f_code.co_filename for frame, _ in own]
    place = in_python(statement, position, callers) if statement and position else None
    where = f"{os.path.basename(callers[-1])}, line {own[-1][1]}" if own else ""
    if place:
        where = f"{where}, in {place.title()}" if place.text is statement else place.title()
    stack = "".join(traceback.StackSummary.extract(iter(own)).format()).rstrip()
    return summary_and_traceback(causes, where, ["Traceback (most recent call last):", stack] if own else [], place)


def describe(error: BaseException, frames: TracebackType | None) -> tuple[str, str]:
    """A summary of one line, and the traceback from `frames` on."""
    if error.__cause__ and hasattr(error, "sql_source"):
        return of_sql_file(error.sql_source, error.__cause__)
    if error.__cause__ and hasattr(error, "entry_class"):
        return of_entry_class(error.entry_class, error.__cause__)
    if is_from_java(error):
        return of_python(error, frames)
    text = "".join(traceback.format_exception(type(error), error, frames))
    summary = last_line(error)
    # The program may have caught Java's error, and raised one of its own from it or with its text.
    behind = error.__cause__ or error.__context__
    if behind and is_from_java(behind):
        trace = trace_of(behind).strip()
        short = "\nCaused by: ".join(condensed(causes_in(trace), False))
        text, summary = text.replace(trace, short), summary.replace(trace, short)
    return one_line(FRAME.sub("", summary)), FRAME.sub("", text)

"""Runs a SQL file statement by statement, as Flink's SQL client would."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Iterator
from typing import Any

from pyflink.common import Configuration
from pyflink.table import EnvironmentSettings, TableEnvironment

# Quoted text and comments may hold a semicolon. A hint looks like a comment, and is part of the statement.
TOKEN = re.compile(r"""'[^']*'|"[^"]*"|`[^`]*`|/\*\+.*?\*/|(?P<comment>--[^\n]*|/\*.*?\*/)|;|\w+|.""", re.S)
SET = re.compile(r"SET\s+'?([^\s'=]+)'?\s*=\s*(?:'(.*)'|(\S.*))", re.I | re.S)
RESET = re.compile(r"RESET\s+'?([^\s']+)'?", re.I)
SET_START = re.compile(r"(BEGIN\s+STATEMENT\s+SET|EXECUTE\s+STATEMENT\s+SET\s+BEGIN)\b\s*", re.I)
RETURNS_ROWS = re.compile(r"[(\s]*(SELECT|WITH|VALUES|TABLE|SHOW|DESC|DESCRIBE|EXPLAIN)\b", re.I)


class StatementFailed(Exception):
    pass


def read(path: str) -> str:
    with open(path, "rb") as stream:
        data = stream.read()
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or data[1:2] == b"\0"
    return re.sub(r"\r\n?", "\n", data.decode("utf-16" if utf16 else "utf-8-sig", errors="replace"))


def statements(script: str) -> Iterator[tuple[int, str]]:
    """Each statement without its comments, and the line where it starts."""
    text, line, start = "", 1, 1
    for match in TOKEN.finditer(script + "\n;"):
        token = match.group()
        if not text.strip():
            start = line
        line += token.count("\n")
        if token != ";":
            text += " " + "\n" * token.count("\n") if match.group("comment") else token
        elif text.strip():
            yield start, text.strip()
            text = ""


class Session:
    def __init__(self) -> None:
        # Options such as the runtime mode count only when the environment is made.
        self.early = Configuration()
        self.environment: Any = None
        self.inserts: Any = None

    def configuration(self) -> Any:
        return self.environment.get_config().get_configuration() if self.environment else self.early

    def execute(self, statement: str) -> None:
        option, reset, start = SET.fullmatch(statement), RESET.fullmatch(statement), SET_START.match(statement)
        if option:
            self.configuration().set_string(option[1], (option[2] or option[3] or "").replace("''", "'"))
            return
        if reset:
            self.configuration().remove_config(reset[1])
            return
        if not self.environment:
            settings = EnvironmentSettings.new_instance().with_configuration(self.early).build()
            self.environment = TableEnvironment.create(settings)
        if start:
            self.inserts = self.environment.create_statement_set()
            statement = statement[start.end() :]
        if self.inserts is None:
            result = self.environment.execute_sql(statement)
            if RETURNS_ROWS.match(statement):
                result.print()
        elif statement.upper() == "END":
            self.inserts.execute()
            self.inserts = None
        elif statement:
            self.inserts.add_insert_sql(statement)


def run(path: str, arguments: list[str]) -> None:
    session = Session()
    name = os.path.basename(path)
    for line, statement in statements(read(path)):
        try:
            session.execute(statement)
        except Exception as error:
            raise StatementFailed(f"{name}, line {line}: {error}") from None
    if session.inserts is not None:
        raise StatementFailed(f"{name}: its statement set has no END")

"""Finds the packages that cannot be imported for lack of a system library, without running any of the job's code.

Many packages hold an optional part that lacks a library, so a file's needs only make its package a suspect, which is
then imported.
"""

from __future__ import annotations

import ast
import ctypes
import functools
import json
import os
import re
import struct
import subprocess
import sys
from importlib import metadata

sys.path.insert(1, os.path.join(os.path.dirname(sys.path[0]), "shared"))

from operator_imports import JobImports, Places, only_for_type_checkers  # noqa: E402

TYPE_CHECKING = False
if TYPE_CHECKING:
    from operator_contract.checks import LibraryCheck, ResultMark, Unloadables

MARK: ResultMark = "pyflink-result: "
SHARED_OBJECT = re.compile(r"^(.*\.so(?:\.\d+)*),", re.M)
MISSING = re.compile(r"([\w.+-]+): cannot open shared object file")
DYNAMIC_SECTION, NEEDED = 6, 1
# Imports each module that is named, and prints the errors.
IMPORT_EACH = """
import json, sys, traceback
for name, members in json.loads(sys.argv[1]).items():
    try:
        __import__(name, fromlist=members)
    except Exception:
        traceback.print_exc(file=sys.stdout)
"""


def needed_by(file: str) -> list[str]:
    """The libraries that a 64-bit little-endian ELF file links to. None for any other file."""
    try:
        with open(file, "rb") as stream:

            def read(offset: int, size: int) -> bytes:
                return os.pread(stream.fileno(), size, offset)

            if read(0, 6) != b"\x7fELF\x02\x01":
                return []
            start, count = struct.unpack("<40xQ12xH2x", read(0, 64))
            sections = list(struct.iter_unpack("<4xI16xQQI20x", read(start, count * 64)))
            return [
                read(sections[names][1] + value, 256).partition(b"\0")[0].decode()
                for kind, offset, size, names in sections
                if kind == DYNAMIC_SECTION
                for tag, value in struct.iter_unpack("<qQ", read(offset, size))
                if tag == NEEDED
            ]
    except (OSError, ValueError, IndexError, OverflowError, struct.error):
        return []


@functools.lru_cache(maxsize=None)
def is_on_system(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError as error:
        return library not in MISSING.findall(str(error))
    return True


def missing_on_import(modules: dict[str, list[str]]) -> list[str]:
    command = [sys.executable, "-I", "-B", "-c", IMPORT_EACH, json.dumps(modules)]
    return MISSING.findall(subprocess.run(command, capture_output=True, check=False).stdout.decode(errors="replace"))


def suspects_in(site: str) -> dict[str, tuple[set[str], list[str]]]:
    """For each package with a file that needs a library which is nowhere: its top modules, and those libraries."""
    records = {each.metadata["Name"]: each.read_text("RECORD") or "" for each in metadata.distributions(path=[site])}
    brought = {os.path.basename(file) for record in records.values() for file in SHARED_OBJECT.findall(record)}
    suspects = {}
    for name, record in records.items():
        needed = {library for file in SHARED_OBJECT.findall(record) for library in needed_by(os.path.join(site, file))}
        lacking = sorted(library for library in needed - brought if not is_on_system(library))
        if lacking:
            suspects[name] = set(re.findall(r"^(\w+)(?:/__init__\.py|\.py|\.[\w.-]*so),", record, re.M)), lacking
    return suspects


def may_fail(node: ast.AST) -> bool:
    return isinstance(node, ast.Try) or only_for_type_checkers(node)


def main(check: LibraryCheck) -> None:
    result: Unloadables = []
    suspects = suspects_in(check["site"])
    if suspects:
        folders = [folder for folder in sys.path if folder.endswith(("site-packages", "dist-packages"))]
        path = [*check["roots"], *sys.path[2:]]
        of_job = JobImports(check["program"], path, Places(folders, check["program"]), skips=may_fail).anywhere
    for name, (modules, lacking) in suspects.items():
        parts = {module: members for module, members in of_job.items() if module.partition(".")[0] in modules}
        failing = missing_on_import({**{module: [] for module in sorted(modules)}, **parts})
        if set(failing) & set(lacking):
            is_imported = bool(set(missing_on_import(of_job)) & set(lacking))
            result.append({"name": name, "libraries": lacking, "isImported": is_imported})
    print(f"\n{MARK}{json.dumps(result)}")


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))

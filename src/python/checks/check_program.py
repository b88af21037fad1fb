"""Finds syntax errors and imports that must fail, without running any of the job's code."""

from __future__ import annotations

import ast
import json
import os
import subprocess
import sys
import traceback
from collections.abc import Generator
from importlib import util

sys.path.insert(1, os.path.join(os.path.dirname(sys.path[0]), "shared"))

from operator_imports import built_from_code, child_of, descendants, package_of, places_of, run_walk  # noqa: E402

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Literal

    from operator_contract.checks import ProgramCheck, ProgramFinding, ResultMark
    from operator_imports import Walk

MARK: ResultMark = "pyflink-result: "
# After code that uses these names, Python may find modules that this check cannot find.
PATH_CHANGERS = {"path", "meta_path", "modules"}
PATH_CHANGING_CALLS = {"add_python_file", "addsitedir", "chdir", "exec"}
SITE = f"{os.sep}site-packages"
SIMPLE_STATEMENTS = (ast.Import, ast.ImportFrom, ast.Expr, ast.Assign)


class Finding(Exception):
    def __init__(self, result: ProgramFinding) -> None:
        self.result = result


def changes_import_path(statement: ast.stmt) -> bool:
    for node in ast.walk(statement):
        name = node.attr if isinstance(node, ast.Attribute) else getattr(node, "id", None)
        owner = getattr(getattr(node, "value", None), "id", None)
        if name in PATH_CHANGING_CALLS or name == "__path__" or (owner == "sys" and name in PATH_CHANGERS):
            return True
        if isinstance(node, ast.ImportFrom) and node.module == "sys":
            return any(alias.name in PATH_CHANGERS for alias in node.names)
    return False


def statements_in(tree: ast.Module) -> list[ast.stmt]:
    """The simple statements at any depth, except those under `try`."""
    nodes = descendants(tree, skips=lambda node: isinstance(node, ast.Try))
    return [node for node, _ in nodes if isinstance(node, SIMPLE_STATEMENTS)]


def library_has(name: str) -> bool:
    """Imports a library's module in a process that sees none of the job's files."""
    result = subprocess.run([sys.executable, "-I", "-B", "-c", f"import {name}"], capture_output=True, check=False)
    return b"ModuleNotFoundError" not in result.stderr


class Checker:
    def __init__(self, own_roots: list[str], nested: bool) -> None:
        self.own_roots = own_roots
        self.nested = nested
        self.own_packages = built_from_code([folder for folder in sys.path if folder.endswith(SITE)])
        self.checked: set[str] = set()
        self.path_is_known = True

    def root_of(self, file: str) -> str | None:
        """The folder of the job's own code that holds the file, or None for a library's file."""
        # A root such as the home folder may contain site-packages. There, only packages built from code are the job's.
        above, site, inside = file.rpartition(SITE + os.sep)
        if site:
            return above + SITE if inside.split(os.sep)[0].partition(".")[0] in self.own_packages else None
        return next((root for root in self.own_roots if file.startswith(root + os.sep)), None)

    def finding(self, problem: Literal["syntax", "import"], file: str, line: int, detail: str, text: str) -> Finding:
        shown = os.path.relpath(file, self.root_of(file) or os.path.dirname(file))
        return Finding({"problem": problem, "file": shown, "line": line, "detail": detail, "traceback": text})

    def visit(self, name: str, *, strict: bool = False, is_member: bool = False) -> Generator[Walk, None, bool]:
        """Checks the job's own files that importing `name` would run. Returns False when that import must fail.

        A library may make up submodules as it loads, so they are looked for only when `strict` is set. A nested check
        imports the library to find out, unless the name `is_member` of a module, and so may be a variable.
        """
        top, *rest = name.split(".")
        if top == "__main__":
            return True
        spec = util.find_spec(top)
        while spec:
            own = all(map(self.root_of, places_of(spec)))
            if own and spec.origin and spec.origin.endswith(".py"):
                yield self.check_file(spec.origin, package_of(spec))
            if not rest or not (own or strict or self.nested):
                return True
            spec = child_of(spec, rest.pop(0))
            if not (spec or own or strict):
                return is_member or library_has(name)
        return False

    def check_file(self, file: str, package: str) -> Walk:
        if file in self.checked:
            return
        self.checked.add(file)
        with open(file, "rb") as stream:
            source = stream.read()
        try:
            compile(source, file, "exec", dont_inherit=True)
            tree = ast.parse(source)
        except (RecursionError, MemoryError):
            # The file is nested too deeply to be read here. The job may raise Python's limit before it imports it.
            self.path_is_known = False
            return
        except (SyntaxError, ValueError) as error:
            is_utf16 = b"\0" in source
            detail = "it is saved as UTF-16, and Python needs UTF-8" if is_utf16 else str(getattr(error, "msg", error))
            text = "".join(traceback.format_exception_only(type(error), error))
            raise self.finding("syntax", file, getattr(error, "lineno", None) or 1, detail, text) from None
        # An import inside try, if or a function may never run, or may be allowed to fail.
        for statement in statements_in(tree) if self.nested else tree.body:
            missing = yield from self.missing_imports(statement, package)
            if missing and (self.path_is_known or self.nested):
                text = f'  File "{file}", line {statement.lineno}\nModuleNotFoundError: No module named {missing[0]!r}'
                raise self.finding("import", file, statement.lineno, missing[0], text)
            self.path_is_known = self.path_is_known and not changes_import_path(statement)

    def missing_imports(self, statement: ast.stmt, package: str) -> Generator[Walk, None, list[str]]:
        missing = []
        if isinstance(statement, ast.Import):
            for alias in statement.names:
                if not (yield from self.visit(alias.name)):
                    missing.append(alias.name)
        elif isinstance(statement, ast.ImportFrom) and statement.level <= len(package and package.split(".")):
            name = util.resolve_name("." * statement.level + (statement.module or ""), package)
            if not (yield from self.visit(name)):
                missing.append(name)
            for alias in statement.names:
                # A name that is no submodule may be a variable, so it never counts as missing.
                yield from self.visit(f"{name}.{alias.name}", is_member=True)
        return missing

    def check_program(self, check: ProgramCheck) -> Walk:
        program = check["program"]
        if program["kind"] == "script":
            yield self.check_file(program["path"], "")
        elif program["kind"] == "module":
            if not (yield from self.visit(program["name"], strict=True)):
                raise Finding({"problem": "module", "name": program["name"]})
            yield from self.visit(f"{program['name']}.__main__")
        for name in check["functionModules"]:
            if not (yield from self.visit(name)):
                raise Finding({"problem": "module", "name": name})


def main(check: ProgramCheck) -> None:
    # The job's folders join the path only now, so that no file of the job's stands in for a module imported above.
    sys.path[:] = [*check["first"], *sys.path[2:], *check["last"]]
    result: ProgramFinding = None
    try:
        run_walk(Checker(check["own"], check["nested"]).check_program(check))
    except Finding as finding:
        result = finding.result
    print(f"\n{MARK}{json.dumps(result)}")


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))

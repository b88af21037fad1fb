"""Follows a job's imports by reading its code, none of which runs. check_program.py shares the functions."""

from __future__ import annotations

import ast
import json
import os
import re
import sys
from collections.abc import Callable, Iterator
from importlib.machinery import ModuleSpec, PathFinder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from operator_contract.program import Program

    # A generator that, in place of calling itself for an imported file, yields that file's walk. See run_walk.
    Walk = Iterator["Walk"]

STANDARD_LIBRARY = os.path.dirname(os.__file__)
SQL_FUNCTION = re.compile(r"""['"]([\w.]+)\.\w+\\?['"]\s+LANGUAGE\s+PYTHON""", re.I)
FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)
# Code that calls these functions, or changes these objects, may rely on doing so before a library is imported.
PREPARING_CALLS = {"putenv", "load_dotenv", "addsitedir", "patch_all", "monkey_patch"}
PREPARED = {("os", "environ"), ("sys", "path"), ("sys", "modules"), ("sys", "meta_path")}
CHANGING_METHODS = {"append", "extend", "insert", "pop", "remove", "setdefault", "update"}


def prepares_imports(node: ast.AST) -> bool:
    def name_of(each: ast.AST | None) -> str:
        return str(getattr(each, "attr", None) or getattr(each, "id", ""))

    def is_prepared(each: ast.AST) -> bool:
        return name_of(each) == "environ" or (name_of(getattr(each, "value", None)), name_of(each)) in PREPARED

    if isinstance(node, ast.Call):
        method = name_of(node.func)
        changes = isinstance(node.func, ast.Attribute) and method in CHANGING_METHODS and is_prepared(node.func.value)
        return changes or method in PREPARING_CALLS
    if isinstance(node, (ast.Subscript, ast.Attribute)) and not isinstance(node.ctx, ast.Load):
        return is_prepared(node.value if isinstance(node, ast.Subscript) else node)
    return False


def only_for_type_checkers(node: ast.AST) -> bool:
    test = ast.walk(node.test) if isinstance(node, ast.If) else []
    return any("TYPE_CHECKING" in value for each in test for value in vars(each).values() if isinstance(value, str))


def run_walk(walk: Walk) -> None:
    """Runs each yielded walk to its end before its parent goes on. Recursion would fail on a long chain of imports."""
    stack = [walk]
    while stack:
        try:
            stack.append(next(stack[-1]))
        except StopIteration:
            stack.pop()


def descendants(tree: ast.AST, skips: Callable[[ast.AST], bool]) -> Iterator[tuple[ast.AST, bool]]:
    """Each node in source order, and whether it is inside a function. A skipped node is left out with all below it."""
    stack = [(tree, False)]
    while stack:
        node, in_function = stack.pop()
        yield node, in_function
        in_function = in_function or isinstance(node, FUNCTIONS)
        stack += reversed([(child, in_function) for child in ast.iter_child_nodes(node) if not skips(child)])


def child_of(spec: ModuleSpec, name: str) -> ModuleSpec | None:
    """Finds a submodule without importing its parent, which the finder would need if it were given the dotted name."""
    locations = list(spec.submodule_search_locations or [])
    found = PathFinder.find_spec(name, locations)
    if found:
        found.name = f"{spec.name}.{name}"
        if not found.origin:
            folders = [os.path.join(location, name) for location in locations]
            found.submodule_search_locations = list(filter(os.path.isdir, folders))
    return found


def package_of(spec: ModuleSpec) -> str:
    """The package from which the module's relative imports start."""
    return spec.name if spec.submodule_search_locations else spec.name.rpartition(".")[0]


def places_of(spec: ModuleSpec) -> list[str]:
    """The module's file, or the folders of a namespace package."""
    return [spec.origin] if spec.origin else list(spec.submodule_search_locations or [])


def is_from_conda(dist_info: str) -> bool:
    """A conda package names the folder in which its channel built it, as if it were a job's own."""
    try:
        with open(os.path.join(dist_info, "INSTALLER"), encoding="utf-8") as stream:
            return stream.read().strip() == "conda"
    except OSError:
        return False


def built_from_code(site_folders: list[str]) -> set[str]:
    """The top-level modules of packages that came from a folder or from git, which are the job's own."""
    names: set[str] = set()
    for site in filter(os.path.isdir, site_folders):
        for entry in os.listdir(site):
            try:
                with open(os.path.join(site, entry, "direct_url.json"), encoding="utf-8") as stream:
                    if "archive_info" in json.load(stream) or is_from_conda(os.path.join(site, entry)):
                        continue
                with open(os.path.join(site, entry, "RECORD"), encoding="utf-8") as stream:
                    names.update(re.findall(r"^(\w+)(?:/|\.py,)", stream.read(), re.M))
            except (OSError, ValueError):
                continue
    return names


class Places:
    """Tells the job's own modules from libraries."""

    def __init__(self, site_folders: list[str], program: Program) -> None:
        self.site_folders = site_folders
        self.own_packages = built_from_code(site_folders)
        if program["kind"] == "module" and not program["name"].startswith("pyflink."):
            self.own_packages.add(program["name"].partition(".")[0])

    def has_libraries(self, place: str) -> bool:
        return any((place + os.sep).startswith(folder + os.sep) for folder in self.site_folders)

    def is_standard(self, place: str) -> bool:
        return (place + os.sep).startswith(STANDARD_LIBRARY + os.sep) and not self.has_libraries(place)

    def own_folders(self, path: list[str]) -> list[str]:
        return [each for each in path if not (self.has_libraries(each) or self.is_standard(each))]

    def is_own(self, spec: ModuleSpec) -> bool:
        return spec.name in self.own_packages or bool(self.own_folders(places_of(spec)))


class JobImports:
    """The libraries that a program imports, itself or through the job's own modules, on the given import path."""

    def __init__(
        self,
        program: Program,
        path: list[str],
        places: Places,
        skips: Callable[[ast.AST], bool] = only_for_type_checkers,
    ) -> None:
        self.path, self.places, self.skips = path, places, skips
        # Each library module, with the names that are imported from it. `at_top` leaves out imports in functions.
        self.anywhere: dict[str, list[str]] = {}
        self.at_top: dict[str, list[str]] = {}
        # A file that changes the environment or the import path, in code that the driver runs or that workers run.
        self.prepared_in_driver: str | None = None
        self.prepared_in_workers: str | None = None
        self.texts: dict[str, str] = {}
        if program["kind"] == "module":
            run_walk(self.follow(program["name"], ["__main__"], at_top=True, is_main=True))
        elif program["kind"] != "class":
            run_walk(self.read(program["path"], "", is_main=True, at_top=True))

    def follow(self, name: str, members: list[str], at_top: bool, is_main: bool = False) -> Walk:
        top, *rest = name.split(".")
        spec = None if top in sys.builtin_module_names else PathFinder.find_spec(top, self.path)
        if not spec or (spec.origin and self.places.is_standard(spec.origin)):
            return
        if not self.places.is_own(spec):
            # A program that is part of a library, as PyFlink's examples are, must not be imported ahead of its run.
            for found in [] if is_main else [self.anywhere, self.at_top] if at_top else [self.anywhere]:
                found.setdefault(name, []).extend(members)
            return
        for part in rest:
            yield self.read_module(spec, False, at_top)
            spec = child_of(spec, part)
            if not spec:
                return
        yield self.read_module(spec, is_main and not spec.submodule_search_locations, at_top)
        for child in filter(None, (child_of(spec, member) for member in members)):
            yield self.read_module(child, is_main, at_top)

    def read_module(self, spec: ModuleSpec, is_main: bool, at_top: bool) -> Walk:
        if spec.origin and spec.origin.endswith(".py"):
            yield self.read(spec.origin, package_of(spec), is_main, at_top)

    def read(self, file: str, package: str, is_main: bool, at_top: bool) -> Walk:
        if file in self.texts:
            return
        try:
            with open(file, "rb") as stream:
                source = stream.read()
            self.texts[file] = source.decode(errors="replace")
            tree = ast.parse(source if file.endswith(".py") else "")
        except (OSError, SyntaxError, ValueError, RecursionError, MemoryError):
            return
        for node, in_function in descendants(tree, skips=self.skips):
            if isinstance(node, ast.Import):
                for alias in node.names:
                    yield self.follow(alias.name, [], at_top and not in_function)
            elif isinstance(node, ast.ImportFrom):
                above = package.split(".")[: package.count(".") + 2 - node.level] if node.level else []
                name = ".".join(filter(None, [*above, node.module]))
                members = [each.name for each in node.names if each.name != "*"]
                if name:
                    yield self.follow(name, members, at_top and not in_function)
            elif prepares_imports(node):
                self.prepared_in_driver = file
                # Workers get the functions of the main module, and never run the rest of it.
                if in_function or not is_main:
                    self.prepared_in_workers = file
        for name in SQL_FUNCTION.findall(self.texts[file]):
            yield self.follow(name, [], at_top=False)

"""What a staged run's driver does while the job before it still runs. None of it has an effect outside this pod."""

from __future__ import annotations

import contextlib
import os
import pkgutil
import re
import sys
from importlib import import_module
from importlib.machinery import PathFinder
from typing import TYPE_CHECKING

from operator_imports import JobImports, Places

if TYPE_CHECKING:
    from operator_contract.driver import LauncherSettings

# These libraries only compute. Importing any other might have an effect, or might run the job's own code.
INERT = {"joblib", "lightgbm", "mpmath", "numpy", "pandas", "pyarrow", "pyflink", "scipy", "sklearn", "statsmodels"}
INERT |= {"sympy", "torch", "xgboost"}
WARNING = "Warning: the planner starts cold:"
TABLE_API = re.compile(r"TableEnvironment\b")


def hides_a_library(imports: JobImports, path: list[str]) -> bool:
    """Whether a module of the job has the name of a library's. Importing a library could then run the job's code."""
    own = imports.places.own_folders(path)
    others = [folder for folder in path if folder not in own]
    for _, name, _ in pkgutil.iter_modules(own):
        taken = PathFinder.find_spec(name, others) and PathFinder.find_spec(name, path)
        if taken and name != "__main__" and imports.places.is_own(taken):
            return True
    return False


def import_ahead(imports: JobImports, is_python: bool) -> None:
    allowed = {"pyflink"} if imports.prepared_in_driver else INERT
    for name, members in (imports.at_top if is_python else {"pyflink.table": []}).items():
        if name.partition(".")[0] in allowed:
            # The program meets the same error, at its own line.
            with contextlib.suppress(Exception):
                __import__(name, fromlist=members)


def warm_planner(settings: LauncherSettings, uses_tables: bool) -> None:
    reading, writing = os.pipe()
    pid = os.fork()
    if not pid:
        try:
            # Flink holds a driver to be running for as long as anything can write to its output.
            for number in (1, 2):
                os.dup2(writing, number)
            import_module(".warm_planner", __package__).rehearse(settings, uses_tables)
        except BaseException as error:
            print(WARNING, " ".join(str(error).split())[:1000], flush=True)
        finally:
            os._exit(0)
    os.close(writing)
    with open(reading, encoding="utf-8", errors="replace") as stream:
        print(*(line for line in stream if line.startswith(WARNING)), end="")
    if os.waitpid(pid, 0)[1]:
        print(WARNING, "the process that warmed it was killed, as when the JobManager is short of memory.")


def warm_up(settings: LauncherSettings) -> None:
    """Call it in the process that will run the program, once that process has the program's import path."""
    program = settings["program"]
    imports = JobImports(program, list(sys.path), Places(settings["siteFolders"], program))
    if hides_a_library(imports, sys.path):
        return
    is_python = program["kind"] in ("script", "module")
    import_ahead(imports, is_python)
    warm_planner(settings, not is_python or any(map(TABLE_API.search, imports.texts.values())))

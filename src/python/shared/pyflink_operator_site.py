"""Runs as each Python of a job starts: settles its imports, says where a missing file is, and lets it be watched.

It imports nothing that Python has not loaded by then, since a file of the job's could be imported instead.
"""

import os
import sys
from _frozen_importlib import ModuleSpec
from _frozen_importlib_external import PathFinder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from operator_contract.variables import FoundFileMark, SiteVariables

VARIABLES: "SiteVariables" = os.environ  # type: ignore[assignment]
PROJECT = VARIABLES.get("PYFLINK_PROJECT_DIR")
IMPORT_ROOTS = [root for root in VARIABLES.get("PYFLINK_IMPORT_ROOTS", "").split(os.pathsep) if root]
SHIELDED = VARIABLES.get("PYFLINK_SHIELDED_MODULES", "").split(",")
FOUND_FILE_MARK: "FoundFileMark" = "(the job has "
MOST_FOLDERS = 2000
WATCHED: "set[int]" = set()
# The helpers that a job's own processes import, and their folders, which are not on the import path.
HELPERS = {
    "operator_records": "worker",
    "operator_prompt": "shared",
    "operator_rendering": "shared",
    "operator_stored_records": "shared",
}


def files_called(name: str, roots: "list[str]") -> "list[str]":
    found = []
    folders = list(roots)
    for index, folder in enumerate(folders):
        try:
            entries = sorted(os.listdir(folder))
        except OSError:
            continue
        if index >= MOST_FOLDERS:
            break
        if name in entries:
            found.append(os.path.join(folder, name))
        if "pyvenv.cfg" not in entries:
            inner = (os.path.join(folder, entry) for entry in entries if not entry.startswith("."))
            folders.extend(filter(os.path.isdir, inner))
    return found


def locate_missing_file(error: "BaseException | None") -> None:
    """Adds to a FileNotFoundError where the job does have a file of that name."""
    if not isinstance(error, FileNotFoundError) or not isinstance(error.filename, str):
        return
    work = os.getcwd()
    steps = os.path.normpath(error.filename).split(os.sep)
    found = files_called(steps[-1], [work, *IMPORT_ROOTS])
    if found:
        best = max(found, key=lambda file: len(os.path.commonprefix([steps[::-1], file.split(os.sep)[::-1]])))
        shown = os.path.relpath(best) if best.startswith(work + os.sep) else best
        error.strerror = f"No such file or directory {FOUND_FILE_MARK}{shown})"


def explain_worker_errors() -> None:
    """Beam reports a function's exception as the text of format_exc, so a missing file is located in there."""
    import traceback

    original = traceback.format_exc

    def format_exc(limit: "int | None" = None, chain: bool = True) -> str:
        locate_missing_file(sys.exc_info()[1])
        return original(limit, chain)

    traceback.format_exc = format_exc


def let_watch() -> None:
    """Lets the monitor, `pyflinkctl profile` and `records` see this worker. The job does not depend on it."""
    folder = VARIABLES.get("PYFLINK_WATCH_DIR")
    if not folder or sys.platform != "linux" or os.getpid() in WATCHED:
        return
    WATCHED.add(os.getpid())
    try:
        with open(os.path.join(folder, "inside.py"), "rb") as stream:
            inside: dict = {"__name__": "pyflink_operator_watch"}  # type: ignore[type-arg]
            exec(compile(stream.read(), stream.name, "exec"), inside)
        inside["start"](folder)
    except Exception as error:
        print(f"This worker cannot be watched or profiled: {error!r}", file=sys.stderr)
    try:
        __import__("operator_records.hooks").hooks.install(folder)
    except Exception as error:
        print(f"This worker's records cannot be seen or set aside: {error!r}", file=sys.stderr)


def under_dash_m(path: "list[str]", working_directory: str) -> "list[str]":
    """A worker's import path. `python -m` puts the working directory first, where a project would hide Python's own."""
    return [os.path.dirname(__file__), *path, working_directory] if PROJECT else [working_directory, *path]


class ImportWatcher:
    """Sees each import. The first also corrects the path, since Python adds the working directory after .pth files."""

    def __init__(self) -> None:
        self.first_entry = sys.path[0]

    def find_spec(self, name: str, *_: object) -> "ModuleSpec | None":
        if self.first_entry and sys.path[0] != self.first_entry:
            self.first_entry = ""
            if sys.argv[:1] == ["-m"] and os.path.realpath(sys.path[0]) == os.path.realpath(os.curdir):
                sys.path[:] = under_dash_m(sys.path[1:], sys.path[0])
        if name == "apache_beam.runners.worker.sdk_worker":
            explain_worker_errors()
        # The server of warm workers imports Beam too, but was not started by Flink.
        if name == "pyflink.fn_execution.embedded" or (name == "apache_beam" and "BOOT_LOG_DIR" in os.environ):
            let_watch()
        if name in HELPERS and "PYFLINK_HELPERS_DIR" in VARIABLES:
            return PathFinder.find_spec(name, [os.path.join(VARIABLES["PYFLINK_HELPERS_DIR"], HELPERS[name])])
        if name not in SHIELDED:
            return None
        return PathFinder.find_spec(name, [folder for folder in sys.path if folder not in IMPORT_ROOTS])

    def invalidate_caches(self) -> None:
        pass


def install() -> None:
    # Python reads a virtual environment's .pth files twice.
    if "PYFLINK_IMPORT_ROOTS" not in os.environ or any(isinstance(each, ImportWatcher) for each in sys.meta_path):
        return
    if PROJECT:
        # Last, as after `pip install -e .`
        sys.path.extend(filter(os.path.isdir, [PROJECT, os.path.join(PROJECT, "src")]))
    sys.meta_path.insert(0, ImportWatcher())

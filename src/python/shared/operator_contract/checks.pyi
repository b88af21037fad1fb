# Generated from src/formats/python/checks.ts by `npm run generate`. That file explains the keys.
from typing_extensions import Literal, NotRequired, TypeAlias, TypedDict
from .program import Program

class Culprit(TypedDict):
    name: str
    version: str
    module: str
    hides: str | None

class HidingCheck(TypedDict):
    importRoots: list[str]
    shielded: NotRequired[list[str]]

HidingModules: TypeAlias = dict[str, str]

class Interpreter(TypedDict):
    executable: str
    binary: str
    version: str
    siteFolders: list[str]
    packages: dict[str, str | None]
    pyflink: str | None
    foreign: list[str]
    platform: str
    markers: dict[str, str]

Libpython: TypeAlias = str | None

class LibraryCheck(TypedDict):
    program: Program
    site: str
    roots: list[str]

class ProgramCheck(TypedDict):
    program: Program
    functionModules: list[str]
    first: list[str]
    last: list[str]
    own: list[str]
    nested: bool

class ProgramFinding1(TypedDict):
    problem: Literal["module"]
    name: str

class ProgramFinding2(TypedDict):
    problem: Literal["syntax", "import"]
    file: str
    line: int
    detail: str
    traceback: str

ProgramFinding: TypeAlias = ProgramFinding1 | ProgramFinding2 | None

ResultMark: TypeAlias = Literal["pyflink-result: "]

class UnloadablesItem(TypedDict):
    name: str
    libraries: list[str]
    isImported: bool

Unloadables: TypeAlias = list[UnloadablesItem]

class WorkerCheck1(TypedDict):
    task: Literal["blame"]
    site: str

class WorkerCheck2(TypedDict):
    task: Literal["libpython"]

WorkerCheck: TypeAlias = WorkerCheck1 | WorkerCheck2

class WorkerFinding(TypedDict):
    traceback: NotRequired[str]
    culprit: NotRequired[Culprit | None]

WorkerTrial: TypeAlias = str | None

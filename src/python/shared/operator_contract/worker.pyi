# Generated from src/formats/python/worker.ts by `npm run generate`. That file explains the keys.
from typing_extensions import Literal, NotRequired, TypeAlias, TypedDict
from .program import Program
from .records import RecordSettings

class MetricsAddress(TypedDict):
    host: str
    port: int

class PodMemory(TypedDict):
    limit: NotRequired[float]
    used: float
    flink: float
    python: float
    slot: float
    expected: float

class ProfileLine(TypedDict):
    workers: list[int]
    looks: int
    stacks: list[tuple[list[ProfiledCall], int]]

ProfiledCall: TypeAlias = tuple[str, str, int]

class PythonCall(TypedDict):
    file: str
    function: str
    line: int

class ServerSettings(TypedDict):
    socket: str
    program: Program
    siteFolders: list[str]
    preload: NotRequired[list[str]]
    mostBytes: int

class Stall(TypedDict):
    seconds: float
    pythonCalls: list[PythonCall]
    task: NotRequired[str]
    javaCalls: list[str]

class WatchSettings(TypedDict):
    folder: str
    report: str
    slotsEach: int
    metrics: NotRequired[MetricsAddress]
    stalledTask: NotRequired[str]
    records: NotRequired[RecordSettings]

class WorkerDeath(TypedDict):
    time: float
    signal: NotRequired[str]
    exitCode: NotRequired[int]
    outOfMemory: bool
    calls: list[PythonCall]

class WorkerReportSpareItem(TypedDict):
    task: str
    share: float

class WorkerReport(TypedDict):
    pid: int
    busy: float
    cpu: float
    memoryBytes: float
    cpuSeconds: NotRequired[float]
    stuckIn: list[PythonCall]
    spare: NotRequired[list[WorkerReportSpareItem]]

class WorkersReport(TypedDict):
    workers: list[WorkerReport]
    memory: NotRequired[PodMemory]
    peak: NotRequired[PodMemory]
    deaths: NotRequired[list[WorkerDeath]]
    stall: NotRequired[Stall]

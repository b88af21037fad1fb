# Generated from src/formats/python/driver.ts by `npm run generate`. That file explains the keys.
from typing_extensions import Literal, NotRequired, TypeAlias, TypedDict
from .program import Program

class AcceptedLoss(TypedDict):
    entry: str
    since: int

class ChangelogRestore(TypedDict):
    folder: str
    shared: bool

class GuestTaskManager(TypedDict):
    arguments: list[str]
    log: str

class LauncherSettings(TypedDict):
    program: Program
    arguments: list[str]
    workingDirectory: str
    hasProject: bool
    siteFolders: list[str]
    start: str
    storage: NotRequired[str]
    run: int
    revision: NotRequired[str]
    flinkVersion: str
    preflight: NotRequired[bool]
    stagedRestore: NotRequired[RestoreSettings]
    runningJobUrl: NotRequired[str]
    hasWorkersPackages: bool
    slots: NotRequired[SlotSettings]
    restoreKeys: RestoreKeys
    changelog: NotRequired[ChangelogRestore]
    divertsShutdownHook: bool
    skipsUpload: NotRequired[bool]
    skipsRecords: NotRequired[bool]
    orders: NotRequired[str]
    taskManager: NotRequired[GuestTaskManager]
    restUrl: str
    highAvailability: bool
    report: str
    stateWarning: str
    submissionReport: NotRequired[str]
    terminationMessage: str
    counters: str
    stderr: NotRequired[str]
    secretVariables: list[str]

RefusalReason: TypeAlias = Literal["StateNotFound", "StateIncompatible", "StorageUnusable", "UdfFailed", "TooFewSlots", "JobFinished", "JobFailed", "JobCancelled"]

class ReportHead(TypedDict):
    driver: Literal["waiting", "running", "succeeded", "failed"]
    summary: NotRequired[str]
    reason: NotRequired[RefusalReason]
    signal: NotRequired[str]
    madeBeamPipeline: NotRequired[bool]

class RestoreKeys(TypedDict):
    pathKey: str
    allowKey: str
    claimKey: str

class RestoreSettings(TypedDict):
    places: list[RunPlace]
    path: NotRequired[str]
    initial: NotRequired[bool]
    atLeast: NotRequired[int]
    results: NotRequired[str]
    allowNonRestoredState: bool
    dropState: NotRequired[list[AcceptedLoss]]
    undoes: NotRequired[list[AcceptedLoss]]
    first: NotRequired[bool]
    sameRevision: NotRequired[list[int]]
    finishedFrom: NotRequired[str]
    identity: NotRequired[RunIdentity]

class RunIdentity(TypedDict):
    jobs: str
    job: str
    run: int
    registry: NotRequired[str]

class RunPlace(TypedDict):
    checkpoints: str
    stops: str
    results: str
    savepoints: NotRequired[str]
    atMost: NotRequired[int]

class SlotSettings(TypedDict):
    count: int
    autoscaled: bool

class Start(TypedDict):
    restore: NotRequired[RestoreSettings]

class StateNote(TypedDict):
    reason: Literal["StateDropped", "StateMoved", "StateNotChecked", "TooFewSlots"]
    message: str

class SubmissionReport(TypedDict):
    pythonOperators: NotRequired[list[str]]
    notes: list[StateNote]
    skipsRecords: NotRequired[bool]

class WatchOrder(TypedDict):
    run: int
    start: str
    storage: str
    options: dict[str, str]

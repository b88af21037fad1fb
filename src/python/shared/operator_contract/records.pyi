# Generated from src/formats/python/records.ts by `npm run generate`. That file explains the keys.
from typing_extensions import Literal, NotRequired, TypeAlias, TypedDict

class FailureNote(TypedDict):
    function: str
    operator: NotRequired[str]
    isKept: bool
    notSkipped: NotRequired[str]

class FunctionPlace(TypedDict):
    function: str
    operator: NotRequired[str]
    uid: NotRequired[str]
    subtask: NotRequired[int]

class RecordSettings(TypedDict):
    store: str
    tally: str
    run: int
    perHour: NotRequired[int]

class RecordsLine(TypedDict):
    functions: NotRequired[list[FunctionPlace]]
    hasWanted: NotRequired[bool]
    sample: NotRequired[Sample]
    failure: NotRequired[ShownFailure]
    error: NotRequired[str]

class RecordsQuestion(TypedDict):
    failed: bool
    count: int
    seconds: int
    operator: NotRequired[str]

class Sample(TypedDict):
    function: str
    operator: NotRequired[str]
    uid: NotRequired[str]
    subtask: NotRequired[int]
    input: str
    key: NotRequired[str]
    output: list[str]

class ShownFailure(TypedDict):
    function: str
    operator: NotRequired[str]
    uid: NotRequired[str]
    subtask: NotRequired[int]
    input: str
    key: NotRequired[str]
    time: str
    run: int
    skipped: bool
    traceback: str

class ShownInput(TypedDict):
    input: str
    key: NotRequired[str]

class SkipTally(TypedDict):
    count: int
    lastTime: int

class StoredRecord(TypedDict):
    function: str
    operator: NotRequired[str]
    uid: NotRequired[str]
    subtask: NotRequired[int]
    format: Literal[1]
    id: str
    time: str
    run: int
    skipped: bool
    input: object
    pickle: NotRequired[str]
    key: NotRequired[object]
    timestamp: NotRequired[int]
    shown: ShownInput
    traceback: str

# Generated from src/formats/python/lookup.ts by `npm run generate`. That file explains the keys.
from typing_extensions import Literal, NotRequired, TypeAlias, TypedDict
from .records import ShownFailure
from .driver import RunPlace
from .records import RecordsQuestion

class FoundFailures(TypedDict):
    outcome: Literal["failures"]
    failures: list[ShownFailure]

class ReaderSettings(TypedDict):
    launcher: str
    java: NotRequired[str]
    javaFlags: list[str]
    classpath: list[str]
    flinkFlags: list[str]

class ShownOperator(TypedDict):
    id: str
    uid: str | None
    name: str | None
    size: int
    keyType: str | None
    states: list[ShownState]

class ShownState(TypedDict):
    name: str
    kind: str
    type: str | None

StateAnswer: TypeAlias = StateFindings | FoundFailures | StateSetback

class StateFindings(TypedDict):
    outcome: Literal["found"]
    path: str
    operators: list[ShownOperator]
    values: NotRequired[dict[str, str]]
    notes: list[str]

class StateQuestionFailures(TypedDict):
    folder: str
    question: RecordsQuestion

class StateQuestion(TypedDict):
    places: list[RunPlace]
    path: NotRequired[str]
    operator: NotRequired[str]
    key: NotRequired[str]
    isGuest: bool
    failures: NotRequired[StateQuestionFailures]

class StateSetback(TypedDict):
    outcome: Literal["badQuestion", "failed", "noRoom"]
    message: str

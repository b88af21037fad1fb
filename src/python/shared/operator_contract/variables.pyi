# Generated from src/formats/python/variables.ts by `npm run generate`. That file explains the keys.
from typing_extensions import Literal, NotRequired, TypeAlias, TypedDict

FoundFileMark: TypeAlias = Literal["(the job has "]

class SiteVariables(TypedDict):
    PYFLINK_IMPORT_ROOTS: NotRequired[str]
    PYFLINK_SHIELDED_MODULES: NotRequired[str]
    PYFLINK_PROJECT_DIR: NotRequired[str]
    PYFLINK_WATCH_DIR: NotRequired[str]
    PYFLINK_HELPERS_DIR: NotRequired[str]
    PYFLINK_PROMPT_SOCKET: NotRequired[str]

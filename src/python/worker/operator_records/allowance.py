"""How many more records a task may set aside. It starts from what the storage has, so that no restart renews it."""

from __future__ import annotations

import os
import time
from collections import Counter

from operator_stored_records import REPLAYED, SKIPPED, SUFFIX, Folder, files_in

HOUR_MS = 3_600_000


def folder_at(milliseconds: int) -> str:
    return f"{SKIPPED}/{time.strftime('%Y-%m-%d-%H', time.gmtime(milliseconds / 1000))}"


class Allowance:
    """Of one attempt of one task, which `task` names in the names of files."""

    def __init__(self, store: Folder, task: str, per_hour: int, now: int) -> None:
        self.task, self.per_hour = task, per_hour
        names = [name.split("-") for hour in (now - HOUR_MS, now) for name in files_in(store, folder_at(hour))]
        own = [(int(name[0]), name[2]) for name in names if len(name) == 4 and name[1] == task]
        self.times = [at for at, _ in own if at > now - HOUR_MS]
        # After a restart, Flink reads again what came since the last checkpoint.
        self.replays = Counter(record for at, record in own if at > now - HOUR_MS)

    def path_for(self, record: str, now: int) -> str | None:
        """Where to store the record with this id. None if it is one too many."""
        if self.replays[record]:
            self.replays[record] -= 1
            return f"{REPLAYED}/{self.task}-{record}-{self.replays[record]}{SUFFIX}"
        self.times = [at for at in self.times if at > now - HOUR_MS]
        if len(self.times) >= self.per_hour:
            return None
        self.times.append(now)
        return f"{folder_at(now)}/{now}-{self.task}-{record}-{os.urandom(4).hex()}{SUFFIX}"

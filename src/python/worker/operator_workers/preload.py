"""The imports that the server makes ahead."""

from __future__ import annotations

import contextlib
import importlib
import os
import sys
from collections.abc import Callable

from .vetting import Vetting

BOOT = "pyflink.fn_execution.beam.beam_boot"
PYFLINK = [BOOT, "pyflink.fn_execution.beam.beam_sdk_worker_main", "pyflink.table", "pyflink.datastream"]


def private_bytes() -> int:
    with open("/proc/self/statm", encoding="ascii") as stream:
        _, resident, of_files = map(int, stream.read().split()[:3])
    return (resident - of_files) * os.sysconf("SC_PAGE_SIZE")


def preload(
    vetting: Vetting, libraries: dict[str, list[str]], most_bytes: int | None, announce: Callable[[str], None]
) -> None:
    with vetting.watching():
        for name in PYFLINK:
            importlib.import_module(name)
    with contextlib.suppress(Exception):
        importlib.import_module("operator_records.hooks")
    # Each worker runs the boot module as __main__, and Python would warn if it were imported already.
    del sys.modules[BOOT]
    for name, members in libraries.items():
        announce(name)
        with vetting.watching(), vetting.distrusting():
            __import__(name, fromlist=members)
        # The library may be one that only the driver needs, and its memory would then be lost to the workers.
        if most_bytes and private_bytes() > most_bytes:
            vetting.refuse("it takes much of Python's memory. If workers need it, list it in spec.python.preload")

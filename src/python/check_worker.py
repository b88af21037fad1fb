"""Imports what a PyFlink worker imports. With `libpython`, looks for the library that thread mode loads."""

from __future__ import annotations

import importlib
import json
import sys


def main(arguments: list[str]) -> None:
    if arguments == ["libpython"]:
        result = importlib.import_module("find_libpython").find_libpython()
    else:
        importlib.import_module("pyflink.table")
        importlib.import_module("pyflink.fn_execution.beam.beam_sdk_worker_main")
        result = True
    print(f"\npyflink-result: {json.dumps(result)}")


if __name__ == "__main__":
    main(sys.argv[1:])

"""Runs `pip install` from the folder that install_pip.py filled: run_pip.py FOLDER ARGUMENTS..."""

from __future__ import annotations

import os
import sys
from typing import Any


def main(folder: str, arguments: list[str]) -> int:
    sys.path[0] = os.path.join(folder, "lib")
    from pip._internal.commands import create_command
    from pip._internal.index import collector

    def report_fault(link: Any, reason: object, meth: object = None) -> None:
        # pip itself passes over a failing index in silence, and then says that the package does not exist.
        print(f"pyflink-index-fault: {link.url} {reason}", flush=True)

    collector._handle_get_simple_fail = report_fault

    command: Any = create_command("install")
    run = command.run

    def run_with_build_tools(*options: object) -> Any:
        # Set after this pip has read its options, so that only the pips that build packages see our
        # tools. The job's own packages never come from there.
        links = [os.environ.get("PIP_FIND_LINKS", ""), os.path.join(folder, "wheels")]
        os.environ["PIP_FIND_LINKS"] = " ".join(filter(None, links))
        return run(*options)

    command.run = run_with_build_tools
    return int(command.main([*arguments, "--no-warn-script-location", "--no-warn-conflicts"]))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]))

"""Runs `pip install` or `pip wheel` from the folder that install_pip.py filled: run_pip.py FOLDER TASK ARGUMENTS...

TASK is a JSON file with what pip has no option for. src/formats/python/pip.ts describes it.
"""

from __future__ import annotations

import json
import os
import sys
from typing import TYPE_CHECKING, Any

from pip_changes import builds, indexes, internal, logins, report

if TYPE_CHECKING:
    from operator_contract.pip import PipTask


def download(command: Any, options: Any, url: str, into: str) -> int:
    """Fetches a requirements file with pip's own logins, proxies and certificates."""
    try:
        response = command.get_default_session(options).get(url)
        internal("network.utils").raise_for_status(response)
    except Exception as error:
        indexes.report_fault({"kind": "index", "url": url, "reason": str(error)})
        return 1
    with open(into, "wb") as file:
        file.write(response.content)
    return 0


def main(folder: str, task_file: str, arguments: list[str]) -> int:
    sys.path[0] = os.path.join(folder, "lib")
    with open(task_file, encoding="utf-8") as file:
        task: PipTask = json.load(file)
    command = internal("commands").create_command("wheel" if "wheels" in task else "install")
    indexes.route(task["routes"])
    builds.supply_tools(os.path.join(folder, "wheels"), task["routes"]["before"])
    builds.reuse_tools(task["tools"])
    builds.rank_tools_first()
    builds.build_in_copies(task["copies"])
    builds.stand_in_for_git(task["copies"])
    logins.hide(os.path.dirname(task_file))
    report.complete()
    if "download" in task:
        command.run = lambda options, _: download(command, options, **task["download"])
    if "wheels" in task:
        return int(command.main([*arguments, f"--wheel-dir={task['wheels']}"]))
    return int(command.main([*arguments, "--no-warn-script-location", "--no-warn-conflicts"]))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2], sys.argv[3:]))

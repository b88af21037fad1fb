import subprocess
import sys

import pytest
from operator_watch.deaths import death_of


def test_a_crash_is_named_by_its_signal_and_its_line(tmp_path):
    (tmp_path / "job.py").write_text("import ctypes\ndef score():\n    ctypes.string_at(0)\nscore()")
    crash = subprocess.run([sys.executable, "-X", "faulthandler", tmp_path / "job.py"], capture_output=True, text=True)
    for status in (str(crash.returncode), ""):
        death = death_of(crash.stderr, status, was_one_killed=True)
        assert (death["signal"], death["outOfMemory"]) == ("SIGSEGV", False)
        assert ("score", 3) in [(call["function"], call["line"]) for call in death["calls"]]


@pytest.mark.parametrize(
    ("status", "was_one_killed", "expected"),
    [
        ("-9", True, {"signal": "SIGKILL", "outOfMemory": True}),
        ("", True, {"signal": "SIGKILL", "outOfMemory": True}),
        ("-9", False, {"signal": "SIGKILL", "outOfMemory": False}),
        ("3", True, {"exitCode": 3, "outOfMemory": False}),
    ],
)
def test_only_the_kernels_kill_is_blamed_on_memory(status, was_one_killed, expected):
    assert death_of("", status, was_one_killed).items() >= expected.items()


def test_an_ordinary_end_is_no_death():
    assert death_of("", "0", True) is death_of("", "", False) is None

import os
import sys
from types import SimpleNamespace

import pyflink_operator_site
import pytest
from operator_watch import load
from operator_watch.profiler import stacks_of
from operator_watch.prometheus import exposition
from operator_watch.stacks import Call, Thread, threads_in_dump
from processes import write_files

BUNDLE = Call("/env/site-packages/apache_beam/runners/worker/bundle_processor.py", "process_bundle", 1)
WAITING = Call("/env/site-packages/apache_beam/runners/worker/data_plane.py", "input_elements", 2)
FUNCTION = Call("/work/main.py", "score", 7)


def test_a_bundle_that_waits_for_records_is_not_at_work():
    assert Thread([BUNDLE, FUNCTION]).is_at_work
    assert not Thread([BUNDLE, WAITING]).is_at_work


def test_the_jobs_own_threads_are_profiled_only_while_a_function_runs():
    background = Thread([Call("/work/main.py", "refresh", 3)])
    assert stacks_of([Thread([BUNDLE, WAITING]), background]) == []
    assert stacks_of([Thread([BUNDLE, FUNCTION]), background]) == [(FUNCTION,), tuple(background.calls)]


def test_a_dump_is_read_with_its_outermost_call_first():
    calls = "".join(f'  File "{file}", line {line} in {name}\n' for file, name, line in (FUNCTION, BUNDLE))
    assert threads_in_dump(f"Thread 0x1 (most recent call first):\n{calls}") == [Thread([BUNDLE, FUNCTION])]


@pytest.mark.skipif(sys.platform != "linux", reason="The monitor reads /proc.")
@pytest.mark.parametrize(("unchanged", "stuck_in"), [(2, [FUNCTION._asdict()]), (1, [])])
def test_a_worker_is_stuck_only_if_one_call_of_the_jobs_lasts(monkeypatch, unchanged, stuck_in):
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(load, "time", SimpleNamespace(monotonic=lambda: clock.now))
    record = load.Load(SimpleNamespace(pid=os.getpid()), slots=1)
    for clock.now in range(load.STUCK_SECONDS + 2):
        record.note([Thread([BUNDLE, FUNCTION], unchanged)])
    report = record.report()
    assert (report["busy"], report["stuckIn"]) == (1, stuck_in)
    assert f'pyflink_worker_busy_ratio{{worker="{os.getpid()}"}} 1.0\n' in exposition([report])


def test_a_missing_file_is_located_by_the_longest_end_of_its_path(tmp_path, monkeypatch):
    write_files(tmp_path, {"a/rates.csv": "", "jobs/data/rates.csv": ""})
    monkeypatch.chdir(tmp_path)
    error = FileNotFoundError(2, "No such file or directory", "data/rates.csv")
    pyflink_operator_site.locate_missing_file(error)
    assert "(the job has jobs/data/rates.csv): 'data/rates.csv'" in str(error)

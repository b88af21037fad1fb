"""Makes the driver's and the workers' code write each kind of report, and prints them as one JSON object."""

import contextlib
import io
import json
import os
import sys
import threading
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import MagicMock

from folder_storage import FolderStorage
from operator_driver import submission
from operator_driver.check.inheritance import Inheritance
from operator_driver.check.verdict import doubts_note
from operator_driver.opening.request import Opened
from operator_driver.reports import report_end, report_submission
from operator_driver.slots import check_slots
from operator_driver.state import restore
from operator_driver.state.changelog import Rewrite
from operator_driver.state.choice import choose
from operator_driver.state.refusal import Refusal
from operator_driver.state.runs import place_of
from operator_watch import inside, monitor, profiler
from operator_watch.deaths import death_of
from operator_watch.stacks import Call, Thread
from processes import Launcher, launcher_settings, write_files
from py4j.protocol import Py4JJavaError
from stream_graphs import endless_source, graph

root = Path(sys.argv[1])
PROGRAMS = {
    "returns": "",
    "raises": "raise ValueError('bad')",
    "exits": "raise SystemExit(3)",
    "is killed": "import os; os.kill(os.getpid(), 9)",
    "crashes": "import os; os.abort()",
    "is stopped": "import os; os.kill(os.getpid(), 15)",
    "misses a file": "open('rates.csv')",
}


def of_program(name):
    launcher = Launcher(root / name, {"job/main.py": PROGRAMS[name], "data/rates.csv": ""})
    launcher.end()
    return launcher.report()


def of_staged_run():
    launcher = Launcher(root / "staged", {"job/main.py": ""}, staged=True)
    launcher.await_state("waiting")
    launcher.process.kill()
    return launcher.report()


def of_refusal(attempt):
    settings = launcher_settings(root)
    try:
        attempt()
    except Refusal as refusal:
        report_end(settings, refusal.report_head(), refusal.traceback)
        return Path(settings["report"]).read_text()
    raise AssertionError("nothing was refused")


def has_ended(status):
    result = {"job-status": status, "failure-cause": {"stack-trace": "java.io.IOException: full"}}
    write_files(root, {f"{status}/job.json": json.dumps({"result": result})})
    return lambda: choose(FolderStorage(), {"places": [], "results": f"{root}/{status}"}, print)


def lacks_its_savepoint():
    choose(FolderStorage(), {"places": [], "path": "file:///absent"}, print)


def would_damage_its_savepoint():
    """As on a Flink before 1.20, which lacks the class that the rewrite looks for."""
    handle = MagicMock(**{"getClass.return_value.getSimpleName.return_value": "FileStateHandle"})
    Rewrite(MagicMock(), "", shared=False, savepoint=True).undeletable(handle)


def cannot_read_its_storage():
    java_error = MagicMock(**{"toString.return_value": "java.io.IOException: denied"})
    java_error._gateway_client.send_command.return_value = "ysjava.io.IOException: denied"
    jvm = MagicMock(**{"org.apache.flink.core.fs.Path.side_effect": Py4JJavaError("It failed", java_error)})
    restore.job_manager = lambda: contextlib.nullcontext(jvm)
    restore.apply(launcher_settings(root), {"places": [], "path": "s3://b/c"}, print)


def cannot_open_a_function():
    failure = "The function Score could not be opened: FileNotFoundError: model.bin", "Traceback"
    submission.open_functions = lambda *_: Opened(failure, [], {})
    submission.Submission.open_functions(MagicMock(), [], MagicMock())


def of_submission():
    settings = launcher_settings(root, submissionReport=f"{root}/submission")
    notes = [doubts_note(["its type"], Inheritance("", None, []))]
    report_submission(settings, {"pythonOperators": ["Map"], "notes": notes})
    return json.loads((root / "submission").read_text())


def of_monitor():
    bundle = Call("/site-packages/apache_beam/bundle_processor.py", "process_bundle", 1)
    watching = monitor.Monitor({"folder": str(root), "report": f"{root}/workers", "stalledTask": f"{root}/stalled"})
    record = watching.loads["worker"] = monitor.Load(SimpleNamespace(pid=os.getpid()), slots=1)
    record.note([Thread([bundle, *[Call("/work/main.py", "score", 7)] * 50], unchanged=51)])
    record.moved_at -= monitor.STUCK_SECONDS
    watching.report["deaths"] = [death_of("", "-11", False)]
    watching.sum_up()
    watching.publish()
    return (root / "workers").read_text()


def of_profiler():
    """This process is the worker, with a function that waits under a frame that looks like Beam's."""
    beam = {}
    exec(compile("def process_bundle(function): function()", "/site-packages/apache_beam/bundle.py", "exec"), beam)
    threading.Thread(target=beam["process_bundle"], args=[lambda: threading.Event().wait()], daemon=True).start()
    inside.start(str(root))
    output = io.StringIO()
    while '"<lambda>"' not in output.getvalue():
        with contextlib.redirect_stdout(output):
            profiler.main({"folder": str(root)}, "0.1")
    return output.getvalue().splitlines()


REFUSALS = {
    **{f"had {status}": has_ended(status) for status in ("FINISHED", "FAILED", "CANCELED")},
    "lacks its savepoint": lacks_its_savepoint,
    "would damage its savepoint": would_damage_its_savepoint,
    "cannot read its storage": cannot_read_its_storage,
    "cannot open a function": cannot_open_a_function,
    "lacks slots": lambda: check_slots(graph(endless_source(3)), {"slots": {"count": 1, "autoscaled": False}}),
}
driver = {name: of_program(name) for name in PROGRAMS}
driver.update({name: of_refusal(attempt) for name, attempt in REFUSALS.items()})
driver["is staged"] = of_staged_run()
with contextlib.redirect_stdout(sys.stderr):
    submitted = of_submission()
print(
    json.dumps(
        {
            "driver": driver,
            "submission": submitted,
            "workers": of_monitor(),
            "profile": of_profiler(),
            "place": place_of("job", 3),
        }
    )
)

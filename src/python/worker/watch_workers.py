"""Runs beside a JVM of the job. `watch_workers.py SETTINGS` reports the pod's memory and its workers' load.

With a number of seconds after that, it profiles the workers. With `records`, it answers the question on its stdin.
"""

import sys

if __name__ == "__main__" and sys.platform == "linux":
    import os

    # No file of the job's may stand in for a module that the monitor imports.
    sys.path[1:] = [folder for folder in sys.path[1:] if folder.startswith(os.path.dirname(os.__file__))]
    sys.path.append(os.path.join(os.path.dirname(sys.path[0]), "shared"))

    import json

    with open(sys.argv[1], encoding="utf-8") as stream:
        settings = json.load(stream)
    if len(sys.argv) == 2:
        from operator_watch import monitor

        monitor.main(settings)
    elif sys.argv[2] == "records":
        from operator_watch import records

        records.main(settings, json.loads(sys.stdin.buffer.readline()))
    else:
        from operator_watch import profiler

        profiler.main(settings, sys.argv[2])

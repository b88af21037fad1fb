"""Holds a streaming job's graph against the slots of its run. Flink would wait five minutes for the missing ones."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, NamedTuple

from . import gate
from .reports import halting_on_refusal
from .state.refusal import Refusal

if TYPE_CHECKING:
    from operator_contract.driver import LauncherSettings, SlotSettings


class Task(NamedTuple):
    """An operator of the graph. `group` is its slot sharing group."""

    parallelism: int
    group: str
    java: Any


def slots_for(tasks: list[Task]) -> int:
    """Operators share slots only within a group, so each group takes as many as its widest operator."""
    groups = {task.group for task in tasks}
    return sum(max(task.parallelism for task in tasks if task.group == group) for group in groups)


def pipelines_of(tasks: list[Task]) -> list[list[Task]]:
    """The parts of the graph between which no record passes."""
    by_id = {task.java.getId(): task for task in tasks}
    joined = {number: {number} for number in by_id}
    for number, task in by_id.items():
        for edge in task.java.getInEdges().toArray():
            both = joined[number] | joined[edge.getSourceId()]
            joined.update(dict.fromkeys(both, both))
    return [[by_id[number] for number in part] for part in {frozenset(each) for each in joined.values()}]


def runs_as_one(pipeline: list[Task]) -> bool:
    """Flink starts together the subtasks that records pass between. A shuffle, or a lone subtask, joins them all."""
    edges = (edge for task in pipeline for edge in task.java.getInEdges().toArray())
    return any(task.parallelism == 1 for task in pipeline) or not all(
        edge.getPartitioner().isPointwise() for edge in edges
    )


def is_endless(pipeline: list[Task]) -> bool:
    """False where that cannot be told, as for a source of Flink's older interface."""
    factories = (task.java.getOperatorFactory() for task in pipeline)
    sources = (each for each in factories if each and each.getClass().getSimpleName() == "SourceOperatorFactory")
    return any(source.getBoundedness().toString() == "CONTINUOUS_UNBOUNDED" for source in sources)


def least_slots(tasks: list[Task]) -> int:
    """With fewer slots than this, the job can never run. With more, subtasks that end may pass theirs on."""
    pipelines = pipelines_of(tasks)
    endless = [task for pipeline in pipelines if is_endless(pipeline) for task in pipeline]
    return max(map(slots_for, [endless, *filter(runs_as_one, pipelines)]))


def shortage_of(tasks: list[Task], slots: SlotSettings) -> tuple[str, str]:
    """The cause and the remedy."""
    needed, groups = slots_for(tasks), len({task.group for task in tasks})
    if groups > 1:
        # A higher parallelism would widen each group too.
        cause = f"The program's {groups} slot sharing groups need {needed} slots, and the job has {slots['count']}."
        flag = f"-D taskmanager.numberOfTaskSlots={needed}"
        return cause, f"Set spec.taskManager.slots to {needed} (with pyflinkctl, {flag})."
    cause = f"The program sets a parallelism of {needed}, and the job has slots for {slots['count']}."
    if slots["autoscaled"]:
        # The autoscaler's bounds are no part of a revision, so changing them alone would not try a refused one again.
        change = f"spec.autoscaler.minParallelism to {needed} and change spec.restartNonce"
    else:
        change = f"spec.job.parallelism to {needed} (with pyflinkctl, -p {needed})"
    return cause, f"Set {change}, or take that parallelism out of the program."


def weigh(graph: Any, slots: SlotSettings) -> str | None:
    """Raises Refusal if the job can never run. Returns a warning if it can run only because its input ends."""
    # A batch job runs in any number of slots, and slots with resources of their own are not counted but measured.
    if graph.getJobType().toString() == "BATCH" or graph.hasFineGrainedResource():
        return None
    tasks = [Task(node.getParallelism(), node.getSlotSharingGroup(), node) for node in graph.getStreamNodes().toArray()]
    if slots_for(tasks) <= slots["count"]:
        return None
    cause, remedy = shortage_of(tasks, slots)
    if least_slots(tasks) > slots["count"]:
        raise Refusal("TooFewSlots", f"{cause} {remedy}")
    return f"{cause} Its subtasks run in turn, so if its input is endless, some never start. {remedy}"


def check_slots(graph: Any, settings: LauncherSettings) -> str | None:
    """As `weigh`, but a graph that cannot be read is left to Flink."""
    try:
        return weigh(graph, settings["slots"]) if "slots" in settings else None
    except Refusal:
        raise
    except Exception as error:
        print("Warning: the job's slots could not be counted:", repr(error)[:1000])
        return None


def check_slots_alone(settings: LauncherSettings) -> None:
    """For a plain `pyflinkctl run`, in which nothing else looks at a submission."""

    def before_submitting(graph: Any, _: Any) -> None:
        with halting_on_refusal(settings):
            shortage = check_slots(graph, settings)
        if shortage:
            with open(settings.get("stderr", os.devnull), "a", encoding="utf-8") as stream:
                print("Warning:", shortage, file=stream)

    try:
        gate.install(gate.own_gateway(), before_submitting)
    except Exception as error:
        print("Warning: the job's slots cannot be counted:", repr(error)[:1000])

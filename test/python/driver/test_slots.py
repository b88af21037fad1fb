from __future__ import annotations

from typing import Any

import pytest
from operator_driver.slots import check_slots
from operator_driver.state.refusal import Refusal
from stream_graphs import endless_source, graph, node


def outcome(given: Any, count: int, autoscaled: bool = False) -> str:
    settings: Any = {"slots": {"count": count, "autoscaled": autoscaled}}
    try:
        warning = check_slots(given, settings)
    except Refusal as refusal:
        return f"{refusal.reason}: {refusal}"
    return f"Warning: {warning}" if warning else "fits"


def test_operators_of_one_group_share_their_slots() -> None:
    source = node(2)
    given = graph(source, node(3, shuffles=[source]))
    assert outcome(given, 3) == "fits"
    assert outcome(given, 2).startswith("TooFewSlots: The program sets a parallelism of 3, and the job has slots for 2")
    assert "spec.job.parallelism to 3" in outcome(given, 2)
    assert "spec.autoscaler.minParallelism to 3" in outcome(given, 2, autoscaled=True)


def test_each_group_takes_slots_of_its_own() -> None:
    source = node(2)
    given = graph(source, node(3, shuffles=[source], group="own"))
    assert outcome(given, 5) == "fits"
    assert "Set spec.taskManager.slots to 5" in outcome(given, 4)


@pytest.mark.parametrize(
    ("source", "start"), [(node(3), "Warning"), (endless_source(3), "TooFewSlots"), (node(1), "TooFewSlots")]
)
def test_subtasks_without_a_shuffle_are_refused_only_if_they_cannot_run_in_turn(source: Any, start: str) -> None:
    assert outcome(graph(source, node(3, forwards=[source])), 1).startswith(start)


def test_pipelines_that_fit_singly_are_refused_only_if_they_are_endless() -> None:
    assert outcome(graph(node(1), node(1, group="own")), 1).startswith("Warning")
    assert outcome(graph(endless_source(1), endless_source(1, "own")), 1).startswith("TooFewSlots")


def test_a_batch_job_runs_in_any_number_of_slots() -> None:
    source = node(3)
    assert outcome(graph(source, node(3, shuffles=[source]), kind="BATCH"), 1) == "fits"


def test_a_graph_that_cannot_be_read_is_left_to_flink(capsys: pytest.CaptureFixture[str]) -> None:
    assert outcome(object(), 1) == "fits"
    assert "slots could not be counted" in capsys.readouterr().out

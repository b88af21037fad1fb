"""Stands in for Flink's StreamGraph, as far as counting slots reads it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any
from unittest.mock import MagicMock


def answering(**answers: object) -> MagicMock:
    """A Java object. A name such as `getClass__getSimpleName` stands for a chain of calls."""
    return MagicMock(**{f"{name.replace('__', '.return_value.')}.return_value": each for name, each in answers.items()})


def node(
    parallelism: int, *, forwards: Sequence[Any] = (), shuffles: Sequence[Any] = (), group: str = "default"
) -> MagicMock:
    edges = [
        answering(getSourceId=source.getId(), getPartitioner__isPointwise=source in forwards)
        for source in [*forwards, *shuffles]
    ]
    return answering(getId=object(), getParallelism=parallelism, getSlotSharingGroup=group, getInEdges__toArray=edges)


def endless_source(parallelism: int, group: str = "default") -> MagicMock:
    source = node(parallelism, group=group)
    source.getOperatorFactory.return_value = answering(
        getClass__getSimpleName="SourceOperatorFactory", getBoundedness__toString="CONTINUOUS_UNBOUNDED"
    )
    return source


def graph(*nodes: Any, kind: str = "STREAMING") -> MagicMock:
    return answering(getJobType__toString=kind, hasFineGrainedResource=False, getStreamNodes__toArray=nodes)

"""Counts events in keyed state, and prints the count each second. With storage, the count goes on after an upgrade."""

from __future__ import annotations

import sys
from collections.abc import Iterator

from pyflink.common import Row, Types
from pyflink.datastream import KeyedProcessFunction, RuntimeContext, StreamExecutionEnvironment
from pyflink.datastream.state import ValueStateDescriptor
from pyflink.table import StreamTableEnvironment

label = " ".join(sys.argv[1:]) or "count"


class Count(KeyedProcessFunction):
    def open(self, context: RuntimeContext) -> None:
        self.count = context.get_state(ValueStateDescriptor("count", Types.LONG()))

    def process_element(self, event: Row, context: KeyedProcessFunction.Context) -> Iterator[str]:
        self.count.update((self.count.value() or 0) + 1)
        yield f"{label}: {self.count.value()}"


env = StreamExecutionEnvironment.get_execution_environment()
tables = StreamTableEnvironment.create(env)
tables.execute_sql("CREATE TABLE events (n INT) WITH ('connector' = 'datagen', 'rows-per-second' = '1')")
events = tables.to_data_stream(tables.from_path("events"))
events.key_by(lambda event: 0, Types.INT()).process(Count(), Types.STRING()).uid("count").print()
env.execute("count")

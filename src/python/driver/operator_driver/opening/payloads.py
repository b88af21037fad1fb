"""Reaches the pickled Python functions inside the Java operators of a StreamGraph."""

from __future__ import annotations

import itertools
import json
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from ..jvm import private_field

SIMPLE_FACTORY = "org.apache.flink.streaming.api.operators.SimpleOperatorFactory"
DATASTREAM_OPERATORS = "org.apache.flink.streaming.api.operators.python."
TABLE_OPERATORS = "org.apache.flink.table.runtime.operators.python."
# The private field in which a Table operator or one of its superclasses holds its functions, by the start of its name.
TABLE_FIELDS = {
    "scalar.": "scalarFunctions",
    "table.": "tableFunction",
    "aggregate.arrow.": "pandasAggFunctions",
    "aggregate.": "aggregateFunctions",
}
# SUM and its like run in Python beside a Python aggregate. Their payload is this byte and a name, and no pickle.
BUILT_IN = b"\0"
# As in operator_records/function.py.
LABEL_MARK = b"\0pyflink-operator:"
LONGEST_NAME = 200
# Handing Java a larger pickle again would hold up the job. Its functions then go by the name of their task.
LARGEST_LABELLED = 1 << 20


class Function(NamedTuple):
    operator: str
    api: Literal["datastream", "table"]
    payload: bytes
    # A Table function's own name. For a DataStream function, the name that its operator had before any was fused.
    name: str
    parallelism: int = 1
    # Whether its operator has keyed state to give.
    is_keyed: bool = False
    # Whether it runs inside the JVM. Even in thread mode, some kinds of function do not.
    is_embedded: bool = False
    java_operator: Any = None


def python_operator(stream_node: Any) -> tuple[Any, str] | None:
    """The node's operator and the name of its class, if it calls Python."""
    factory = stream_node.getOperatorFactory()
    if factory is None or factory.getClass().getName() != SIMPLE_FACTORY:
        return None
    operator = factory.getOperator()
    class_name = operator.getClass().getName()
    return (operator, class_name) if class_name.startswith((DATASTREAM_OPERATORS, TABLE_OPERATORS)) else None


def called_in(info: Any) -> Iterator[Any]:
    """The Java PythonFunctions of a PythonFunctionInfo, each after those whose results it takes."""
    for argument in info.getInputs():
        # The other arguments are column numbers and constants, which Py4J turns into Python's own values.
        if hasattr(argument, "getPythonFunction"):
            yield from called_in(argument)
    yield info.getPythonFunction()


def inherited_field(operator: Any, name: str) -> Any:
    """The value of a private field of the operator's class, or of a superclass."""
    declaring = operator.getClass()
    while True:
        try:
            return private_field(declaring, name).get(operator)
        except Exception:
            declaring = declaring.getSuperclass()
            if declaring is None:
                raise


def table_infos(operator: Any, class_name: str) -> list[Any]:
    name = next(field for start, field in TABLE_FIELDS.items() if class_name.startswith(TABLE_OPERATORS + start))
    held = inherited_field(operator, name)
    return [held] if name == "tableFunction" else list(held)


def parameters_of(function: Function, global_parameters: dict[str, str]) -> dict[str, str]:
    """What get_job_parameter gives this function."""
    if function.api == "table" or function.java_operator is None:
        return global_parameters
    # PyFlink's own function behind partition_custom does not open without this one.
    partitions = inherited_field(function.java_operator, "numPartitions")
    own = {} if partitions is None else {"NUM_PARTITIONS": str(partitions)}
    # In thread mode, Flink gives a DataStream function none of the job's parameters.
    return own if function.is_embedded else {**global_parameters, **own}


def functions_of(jvm: Any, stream_node: Any) -> list[Function]:
    """The Python functions that a StreamNode calls, in the order in which a record passes them."""
    found = python_operator(stream_node)
    if not found:
        return []
    operator, class_name = found
    title = stream_node.getOperatorName()
    # A batch job's scheduler may choose the parallelism later, and until then it is -1.
    parallelism = max(stream_node.getParallelism(), 1)
    is_embedded = "Embedded" in class_name
    if class_name.startswith(TABLE_OPERATORS):
        called = [function for info in table_infos(operator, class_name) for function in called_in(info)]
        named = [(bytes(function.getSerializedPythonFunction()), function.toString()) for function in called]
        return [
            Function(title, "table", payload, name, parallelism, False, is_embedded, operator)
            for payload, name in named
            if not payload.startswith(BUILT_IN)
        ]
    payloads = [bytes(each.getSerializedPythonFunction()) for each in called_in(operator.getPythonFunctionInfo())]
    # PyFlink joins the names of the operators that it fuses, but a name may have a comma of its own.
    parts = title.split(", ")
    names = parts if len(parts) == len(payloads) else [title] * len(payloads)
    is_keyed = "Keyed" in class_name or "Window" in class_name
    return [
        Function(title, "datastream", payload, name, parallelism, is_keyed, is_embedded, operator)
        for payload, name in zip(payloads, names)
    ]


def labelled(function: Function, payload: bytes, uid: str | None) -> bytes:
    """A worker is not told the name of its function's operator, so that follows the pickle, whose reader ignores it."""
    names = {"operator": function.name, "uid": uid}
    label = json.dumps({key: name[:LONGEST_NAME] for key, name in names.items() if name}, ensure_ascii=False)
    return payload + LABEL_MARK + label.encode(errors="replace")


def replace_payloads(stream_node: Any, functions: list[Function], payloads: list[bytes]) -> None:
    """Replaces the pickles of a DataStream operator's first functions. The very first owns its state and uid."""
    uids = itertools.chain([stream_node.getTransformationUID()], itertools.repeat(None))
    held = called_in(stream_node.getOperator().getPythonFunctionInfo())
    for java, function, payload, uid in zip(held, functions, payloads, uids):
        private_field(java.getClass(), "serializedPythonFunction").set(
            java, bytearray(labelled(function, payload, uid))
        )


def label_functions(stream_node: Any, functions: list[Function]) -> None:
    payloads = [function.payload for function in functions if function.api == "datastream"]
    if payloads and sum(map(len, payloads)) <= LARGEST_LABELLED:
        replace_payloads(stream_node, functions, payloads)

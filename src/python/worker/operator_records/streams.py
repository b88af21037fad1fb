"""The functions of the DataStream API. PyFlink makes each of them a process function, or a window's operator."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from .calls import Shape, observe_generator
from .function import IS_EMBEDDED, NO_KEY, Function, doing_without, is_pyflinks, label_of, name_of

IN_THREAD_MODE = "thread mode cannot take back a keyed function's changes to state"
OF_TIMER = "a timer is no record, and could not be fed in again"
OF_BROADCAST = "every task must take in a broadcast record, or their states would differ"
OF_WINDOW = "a window's result would be wrong without it"
# Where PyFlink's adapters keep the job's function, by the method that calls it.
ADAPTED = {
    "process_element": [
        *["_map_func", "_flat_map_func", "_filter_func", "_reduce_function"],
        *["_partition_func", "_get_key_func", "_extract_timestamp_func"],
    ],
    "process_element1": ["_map1_func", "_flat_map1_func"],
    "process_element2": ["_map2_func", "_flat_map2_func"],
    "process_broadcast_element": [],
    "on_timer": [],
}
# These adapters pair the function's result with the record, at this position.
PAIRED = {"_get_key_func": 0, "_partition_func": 0, "_extract_timestamp_func": 1}
# Where PyFlink's classes for windows keep the job's function.
WRAPPED = ("_wrapped_function", "_reduce_function", "_agg_function", "_func")

# A window's operator is made just after its description has been unpickled.
latest = threading.local()


class Timer(NamedTuple):
    timestamp: int


def key_in(arguments: tuple[Any, ...]) -> Any:
    context = arguments[1]
    return context.get_current_key() if hasattr(context, "get_current_key") else NO_KEY


def timestamp_in(arguments: tuple[Any, ...]) -> int | None:
    """Flink gives a record without a timestamp the least number that it has."""
    timestamp = arguments[1].timestamp()
    return timestamp if isinstance(timestamp, int) and timestamp > -(1 << 62) else None


def insisting(on_timer: Callable[..., Any], name: str) -> Callable[..., Iterator[Any]]:
    """PyFlink's worker fails on an on_timer that returns nothing, with an error that names no function."""

    def call(*arguments: Any) -> Iterator[Any]:
        results = on_timer(*arguments)
        if results is None:
            raise TypeError(f"{name} returned None, and PyFlink needs an iterable. End it with: return []")
        return iter(results)

    return call


def shape_of(method: str, attribute: str | None, is_keyed: bool) -> Shape:
    if method == "on_timer":
        return Shape(lambda arguments: Timer(arguments[0]), key_in, unskippable=OF_TIMER)
    in_keyed = IN_THREAD_MODE if is_keyed and IS_EMBEDDED else None
    shape = Shape(lambda arguments: arguments[0], key_in, timestamp_in, is_keyed=is_keyed)._replace(
        unskippable=OF_BROADCAST if method == "process_broadcast_element" else in_keyed,
        gives_at_end=attribute is not None and "flat_map" not in attribute,
    )
    return shape._replace(result=lambda pair: pair[PAIRED[attribute]]) if attribute in PAIRED else shape


class Observed:
    """Stands for a process function, which is left as it is."""

    def __init__(self, process_function: Any, label: dict[str, str]) -> None:
        self._function = process_function
        self._observed: list[Function] = []
        is_keyed = hasattr(process_function, "on_timer")
        for method, attributes in ADAPTED.items():
            if hasattr(process_function, method):
                self._observe(method, attributes, label, is_keyed)

    def _observe(self, method: str, attributes: list[str], label: dict[str, str], is_keyed: bool) -> None:
        owner = self._function
        call, name, attribute = getattr(owner, method), f"{type(owner).__name__}.{method}", None
        if is_pyflinks(type(owner)):
            attribute = next((each for each in attributes if hasattr(owner, each)), None)
            # Of PyFlink's own functions, only those behind sum and its like can fail on a record.
            if not attribute or (is_pyflinks(getattr(owner, attribute)) and attribute != "_reduce_function"):
                return
            name = name_of(getattr(owner, attribute))
        function = Function(name, label)
        self._observed.append(function)
        if method == "on_timer" and not IS_EMBEDDED:
            call = insisting(call, name)
        setattr(self, method, observe_generator(function, call, shape_of(method, attribute, is_keyed)))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._function, name)

    def open(self, context: Any) -> None:
        for function in self._observed:
            function.open(context)
        if hasattr(self._function, "open"):
            self._function.open(context)


def patch_loading(module: Any) -> None:
    loads = module.loads

    def load_observed(payload: bytes) -> Any:
        loaded = loads(payload)
        with doing_without(type(loaded).__name__):
            latest.label = label_of(payload)
            is_of_table = any(base.__module__ == "pyflink.table.udf" for base in type(loaded).__mro__)
            if not is_of_table and (hasattr(loaded, "process_element") or hasattr(loaded, "process_element1")):
                return Observed(loaded, latest.label)
        return loaded

    module.loads = load_observed


def own_name_in(holder: Any) -> str | None:
    while is_pyflinks(holder):
        holder = next((getattr(holder, each) for each in WRAPPED if hasattr(holder, each)), None)
    return None if holder is None else name_of(holder)


def observe_window(operator: Any) -> None:
    names = filter(None, map(own_name_in, (operator.window_state_descriptor, operator.window_function)))
    name = " and ".join(names) or "window"
    # A window fires far less often than it takes a record, so the two are sampled apart.
    taking, firing = (Function(name, getattr(latest, "label", None)) for _ in range(2))

    def key(_: Any) -> Any:
        return operator.user_key_selector(operator.keyed_state_backend.get_current_key())

    def open_operator(context: Any, *others: Any, open_own: Any = operator.open) -> None:
        taking.open(context)
        firing.open(context)
        open_own(context, *others)

    operator.open = open_operator
    of_record = Shape(lambda arguments: arguments[0], key, unskippable=OF_WINDOW)
    operator.process_element = observe_generator(taking, operator.process_element, of_record)
    of_window = of_record._replace(value=lambda arguments: arguments[2])
    for method in ("on_event_time", "on_processing_time"):
        setattr(operator, method, observe_generator(firing, getattr(operator, method), of_window))


def patch_windows(module: Any) -> None:
    make = module.WindowOperator.__init__

    def make_observed(operator: Any, *arguments: Any, **keywords: Any) -> None:
        make(operator, *arguments, **keywords)
        with doing_without("a window"):
            observe_window(operator)

    module.WindowOperator.__init__ = make_observed

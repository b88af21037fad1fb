"""The functions of the Table API and of SQL."""

from __future__ import annotations

import inspect
import threading
from collections.abc import Callable, Generator, Iterator
from typing import Any

from . import asynchronous
from .batches import rescuer
from .calls import Shape, observe_call, observe_generator, one_or_all
from .function import NO_KEY, Function, doing_without, is_pyflinks, name_of

OF_AGGREGATE = "an aggregate's result would be wrong without it"

# An operator's state backend is made just before its functions are unpickled.
latest = threading.local()


def inner_of(loaded: Any) -> Any:
    """The job's own callable or object. PyFlink wraps a plain function in one class, and a pandas aggregate in two."""
    while is_pyflinks(type(loaded)) and hasattr(loaded, "func"):
        loaded = loaded.func
    return loaded


def as_rows(call: Callable[..., Any]) -> Callable[..., Iterator[Any]]:
    """PyFlink takes any other result of a table function for a single row."""

    def rows(*arguments: Any) -> Iterator[Any]:
        result = call(*arguments)
        return iter(result if isinstance(result, (list, range, Generator)) else () if result is None else [result])

    return rows


def observe(function: Function, call: Callable[..., Any], loaded: Any, is_pandas: bool, is_aggregate: bool) -> Any:
    if is_aggregate:
        return observe_call(function, call, Shape(unskippable=OF_AGGREGATE))
    if is_pandas:
        return observe_call(function, call, Shape(), rescuer(function, call))
    kinds = [base.__name__ for base in type(loaded).__mro__ if base.__module__ == "pyflink.table.udf"]
    if "AsyncScalarFunction" in kinds or inspect.iscoroutinefunction(call):
        return asynchronous.observe(function, call)
    if "TableFunction" in kinds:
        return observe_generator(function, as_rows(call), Shape())
    return observe_call(function, call, Shape())


def observe_aggregate(aggregate: Any, backend: Any) -> None:
    """The methods are replaced on the object itself, since PyFlink checks its class."""

    def key(_: Any) -> Any:
        return one_or_all(tuple(backend.get_current_key())) if backend else NO_KEY

    def open_aggregate(context: Any, open_own: Any = aggregate.open) -> None:
        for function in functions:
            function.open(context)
        open_own(context)

    of_row = Shape(lambda arguments: one_or_all(arguments[1:]), key, unskippable=OF_AGGREGATE)
    of_accumulator = of_row._replace(value=one_or_all)
    functions: list[Function] = []
    methods: dict[str, Callable[..., Any]] = {"open": open_aggregate}
    for name, shape, wrap in [
        ("accumulate", of_row, observe_call),
        ("retract", of_row, observe_call),
        ("get_value", of_accumulator, observe_call),
        ("emit_value", of_accumulator, observe_generator),
    ]:
        if hasattr(aggregate, name):
            functions.append(Function(f"{type(aggregate).__name__}.{name}"))
            methods[name] = wrap(functions[-1], getattr(aggregate, name), shape)
    vars(aggregate).update(methods)


def patch_loading(module: Any) -> None:
    extract, load_aggregate = module.extract_user_defined_function, module.load_aggregate_function

    def extract_observed(proto: Any, pandas_udaf: bool = False, *arguments: Any, **keywords: Any) -> Any:
        """PyFlink gives the text of a call, the values of the names in that text, and the objects to open."""
        text, names, to_open = extract(proto, pandas_udaf, *arguments, **keywords)
        with doing_without("a Table function"):
            name, function = text.partition("(")[0], Function(name_of(inner_of(to_open[0])))
            names[name] = observe(function, names[name], to_open[0], proto.is_pandas_udf, pandas_udaf)
            to_open = [function, *to_open]
        return text, names, to_open

    def load_observed(payload: bytes) -> Any:
        aggregate = load_aggregate(payload)
        if not is_pyflinks(type(aggregate)):
            with doing_without(type(aggregate).__name__):
                observe_aggregate(aggregate, getattr(latest, "backend", None))
        return aggregate

    module.extract_user_defined_function, module.load_aggregate_function = extract_observed, load_observed


def patch_backends(module: Any) -> None:
    make = module.RemoteKeyedStateBackend.__init__

    def make_known(backend: Any, *arguments: Any, **keywords: Any) -> None:
        make(backend, *arguments, **keywords)
        latest.backend = backend

    module.RemoteKeyedStateBackend.__init__ = make_known

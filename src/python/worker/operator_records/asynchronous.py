"""Asynchronous functions, whose calls wait on an event loop, and on no thread's stack."""

from __future__ import annotations

import inspect
import random
import threading
from collections.abc import Callable
from typing import Any

from . import failures, sampling
from .calls import one_or_all
from .copies import Frozen
from .function import Function, label_of, name_of
from .sampling import SAMPLERS
from .stored import Input

# No more calls than a bundle has records can be under way, whatever the function's capacity.
USUAL_BUNDLE = 1000
# PyFlink puts the record into the message that begins so, and the status must not have it.
TIMEOUT = "Async function call has timed out"

# The calls that are under way.
awaited: set[Any] = set()
# For each thread that waits for the last calls of a bundle: its task, and the share of the capacity that is unused.
spare: dict[int, tuple[str, float]] = {}


def observe(function: Function, call: Callable[..., Any], gives_many: bool = False) -> Callable[..., Any]:
    """A call that raises may be tried again, so its record is dealt with only when PyFlink gives up on it."""

    async def observed(*arguments: Any) -> Any:
        sample = sampling.begin(function, one_or_all(arguments)) if SAMPLERS else None
        result = coroutine = call(*arguments)
        if inspect.isawaitable(coroutine):
            awaited.add(coroutine)
            try:
                result = await coroutine
            finally:
                awaited.discard(coroutine)
        if sample:
            for each in result if gives_many and isinstance(result, (list, tuple)) else [result]:
                sample.gives(each)
            sample.end()
        return result

    return observed


def one_awaiting() -> list[tuple[str, str, int]]:
    """The stack of one waiting call, the outermost frame first. The call is chosen at random, as a profile needs."""
    calls, stack = list(awaited.copy()), []
    coroutine = random.Random().choice(calls) if calls else None
    while (frame := getattr(coroutine, "cr_frame", None)) and not getattr(coroutine, "cr_running", False):
        stack.append((frame.f_code.co_filename, frame.f_code.co_name, frame.f_lineno or 0))
        coroutine = getattr(coroutine, "cr_await", None)
    return stack


def function_of(operation: Any) -> Function:
    observed: Function = operation.class_name if hasattr(operation, "class_name") else operation.user_defined_funcs[0]
    return observed


def note_spare_capacity(owner: Any) -> None:
    """Flink counts the wait at a bundle's end as work, however few calls it waits for."""
    wait = owner._wait_for_in_flight_inputs_finished

    def noting(operation: Any) -> None:
        queue, thread = operation._queue, threading.get_ident()
        used = queue.size() / min(queue._capacity, USUAL_BUNDLE)
        spare[thread] = (function_of(operation).task or "", max(0, 1 - used))
        try:
            wait(operation)
        finally:
            del spare[thread]

    owner._wait_for_in_flight_inputs_finished = noting


def patch_results(handlers: Any) -> None:
    """PyFlink would raise another error, with the record in its message and without the function's traceback."""
    make = handlers.__init__

    def make_with_copy(handler: Any, *arguments: Any, **keywords: Any) -> None:
        make(handler, *arguments, **keywords)
        handler.before = Frozen(handler._record) if failures.skips() else None

    def give_up(handler: Any, error: Exception) -> None:
        value = handler.before.thaw() if handler.before else handler._record
        is_of_table = not isinstance(handler._classname, Function)
        function = function_of(handler._timeout_func.__self__) if is_of_table else handler._classname
        if str(error).startswith(TIMEOUT):
            error.args = ("The call has timed out",)
        try:
            failures.skip_or_fail(function, Input(one_or_all(tuple(value)) if is_of_table else value), error)
        except Exception as raised:
            handler._exception_handler(raised)
            handler._process_results([])
        else:
            handler._process_results([None] if is_of_table else [])

    handlers.__init__, handlers._complete_exceptionally_internal = make_with_copy, give_up


def patch_streams(module: Any) -> None:
    extract = module.extract_async_function

    def extract_observed(user_defined_function_proto: Any, runtime_context: Any) -> Any:
        """The first part is only put into messages, and handed to each record's handler."""
        _, open_own, close, invoke, *others = extract(user_defined_function_proto, runtime_context)
        function = Function(name_of(invoke), label_of(user_defined_function_proto.payload))
        function.open(runtime_context)
        return (function, open_own, close, observe(function, invoke, gives_many=True), *others)

    patch_results(module.ResultHandler)
    note_spare_capacity(module.AsyncOperation)
    module.extract_async_function = extract_observed


def copy_rows(owner: Any) -> None:
    """PyFlink decodes every row into one list, which a call reads later. The call would get a later row's values."""
    process = owner.process_element
    owner.process_element = lambda operation, row: process(operation, list(row))


def patch_tables(module: Any) -> None:
    copy_rows(module.AsyncScalarFunctionOperation)
    note_spare_capacity(module.AsyncScalarFunctionOperation)

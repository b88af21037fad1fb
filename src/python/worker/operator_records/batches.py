"""Finds the rows on which a pandas function has raised, by calling it again on halves of its batch."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, NoReturn

from . import failures
from .calls import one_or_all
from .function import Function
from .stored import Input

# The job is down while the row that fails it is looked for.
SEARCH_SECONDS = 5


def is_batch(argument: Any) -> bool:
    """Any other argument is a constant of the query."""
    return hasattr(argument, "iloc")


def size_of(arguments: tuple[Any, ...]) -> int:
    return len(next(filter(is_batch, arguments), [None]))


def part_of(arguments: tuple[Any, ...], start: int, end: int) -> tuple[Any, ...]:
    return tuple(each.iloc[start:end].reset_index(drop=True).copy() if is_batch(each) else each for each in arguments)


def halves_of(arguments: tuple[Any, ...]) -> list[tuple[int, int]]:
    size = size_of(arguments)
    return [(0, size // 2), (size // 2, size)]


def input_in(arguments: tuple[Any, ...]) -> Input:
    """A batch of one row is given as that row's values."""

    def first_of(each: Any) -> Any:
        return (each.to_dict("records") if each.ndim == 2 else each.tolist())[0] if is_batch(each) else each

    return Input(one_or_all(tuple(map(first_of, arguments)) if size_of(arguments) == 1 else arguments))


def joined(parts: list[Any]) -> Any:
    """`None` stands for a row that was set aside. Objects keep large integers exact beside it, as floats would not."""
    import pandas

    frame = next((part for part in parts if isinstance(part, pandas.DataFrame)), None)
    if frame is None:
        values = [value for part in parts for value in ([None] if part is None else part.astype(object))]
        dated = next((part.dtype for part in parts if part is not None and part.dtype.kind == "M"), object)
        return pandas.Series(values, dtype=dated)
    null = [[None] * len(frame.columns)]
    rows = [row for part in parts for row in (null if part is None else part.astype(object).values.tolist())]
    return pandas.DataFrame(rows, columns=frame.columns, dtype=object)


def rescuer(function: Function, call: Callable[..., Any]) -> Callable[[Exception, tuple[Any, ...]], Any]:
    def fail_on_one_row(error: Exception, arguments: tuple[Any, ...]) -> NoReturn:
        end = time.monotonic() + SEARCH_SECONDS
        while size_of(arguments) > 1 and time.monotonic() < end:
            for half in halves_of(arguments):
                try:
                    call(*part_of(arguments, *half))
                except Exception as narrower:
                    # A function may raise something else only because its batch has become smaller.
                    if type(narrower) is type(error):
                        arguments = part_of(arguments, *half)
                        break
            else:
                break
        failures.fail(function, input_in(arguments), error, failures.obstacle_in(error))

    def without_bad_rows(error: Exception, arguments: tuple[Any, ...]) -> list[Any]:
        if size_of(arguments) == 1:
            # Each search began while the error of the larger batch was being handled.
            error.__suppress_context__ = error.__suppress_context__ or error.__context__ is not None
            failures.skip_or_fail(function, input_in(arguments), error)
            return [None]
        parts = []
        for half in halves_of(arguments):
            try:
                parts.append(call(*part_of(arguments, *half)))
            except Exception as narrower:
                parts += without_bad_rows(narrower, part_of(arguments, *half))
        return parts

    def rescue(error: Exception, arguments: tuple[Any, ...]) -> Any:
        if not failures.skips() or failures.obstacle_in(error):
            fail_on_one_row(error, arguments)
        return joined(without_bad_rows(error, arguments))

    return rescue

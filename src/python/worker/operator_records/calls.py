"""Stands between Flink and one callable of the job."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from . import failures, sampling, undo
from .copies import Frozen
from .function import IS_EMBEDDED, NO_KEY, Function
from .sampling import SAMPLERS
from .stored import Input

# A call's results are held back until it has succeeded, up to this many.
MOST_HELD = 10_000


def one_or_all(arguments: tuple[Any, ...]) -> Any:
    return arguments[0] if len(arguments) == 1 else arguments


class Shape(NamedTuple):
    """What the arguments and the results of a callable mean."""

    value: Callable[[tuple[Any, ...]], Any] = one_or_all
    key: Callable[[tuple[Any, ...]], Any] = lambda _: NO_KEY
    timestamp: Callable[[tuple[Any, ...]], int | None] = lambda _: None
    # The part of a result that the job's own function gave.
    result: Callable[[Any], Any] = lambda result: result
    # Why a record on which it raises is never set aside.
    unskippable: str | None = None
    is_keyed: bool = False
    # Whether the job's function has returned by the time of the only result, so that it cannot change that result.
    gives_at_end: bool = False

    def input_in(self, arguments: tuple[Any, ...], before: Frozen | None = None) -> Input:
        return Input(before.thaw() if before else self.value(arguments), self.key(arguments), self.timestamp(arguments))


def results_in(results: Any) -> Iterable[Any]:
    """As PyFlink reads what a function returns."""
    return results if results is not None and (IS_EMBEDDED or results) else ()


def skipping(function: Function, call: Callable[..., Any], shape: Shape, arguments: tuple[Any, ...]) -> Iterator[Any]:
    """If the call raises, none of its results, its changes to state or its timers count."""
    before = Frozen(shape.value(arguments))
    journal = undo.CURRENT.journal = undo.Journal() if shape.is_keyed else None
    try:
        rest = iter(results_in(call(*arguments)))
        first = itertools.islice(rest, MOST_HELD)
        # A generator may yield one object again and again, and change it in between.
        held = list(first) if shape.gives_at_end else [Frozen(each).thaw() for each in first]
    except Exception as error:
        undo.CURRENT.journal = None
        given = shape.input_in(arguments, before)
        obstacle = failures.obstacle_in(error) or (journal.obstacle() if journal else None)
        if obstacle:
            failures.fail(function, given, error, obstacle)
        if journal:
            journal.take_back()
        failures.skip_or_fail(function, given, error)
        return
    undo.CURRENT.journal = None
    if journal:
        journal.keep()
    yield from held
    try:
        yield from rest
    except Exception as error:
        obstacle = f"the call had already given {MOST_HELD:,} results"
        failures.fail(function, shape.input_in(arguments, before), error, obstacle)


def observe_generator(function: Function, call: Callable[..., Any], shape: Shape) -> Callable[..., Iterator[Any]]:
    """For a callable that gives any number of results."""
    skips = failures.skips() and not shape.unskippable

    def failing(*arguments: Any) -> Iterator[Any]:
        """Each record passes through here, so the usual way calls nothing but the function."""
        try:
            if SAMPLERS:
                yield from sampled(lambda: results_in(call(*arguments)), arguments)
            elif (results := call(*arguments)) is not None and (IS_EMBEDDED or results):
                yield from results
        except Exception as error:
            failures.fail(function, shape.input_in(arguments), error, shape.unskippable)

    def going_on(*arguments: Any) -> Iterator[Any]:
        results = skipping(function, call, shape, arguments)
        return sampled(lambda: results, arguments) if SAMPLERS else results

    def sampled(results: Callable[[], Iterable[Any]], arguments: tuple[Any, ...]) -> Iterator[Any]:
        sample = sampling.begin(function, shape.value(arguments), lambda: shape.key(arguments))
        for result in results():
            if sample:
                sample.gives(shape.result(result))
            yield result
        if sample:
            sample.end()

    return going_on if skips else failing


def observe_call(
    function: Function,
    call: Callable[..., Any],
    shape: Shape,
    rescue: Callable[[Exception, tuple[Any, ...]], Any] | None = None,
) -> Callable[..., Any]:
    """For a callable that returns one result. That is None for a skipped record, unless `rescue` gives one."""
    skips = failures.skips() and not shape.unskippable

    def recover(error: Exception, arguments: tuple[Any, ...]) -> Any:
        if rescue:
            return rescue(error, arguments)
        if shape.unskippable:
            failures.fail(function, shape.input_in(arguments), error, shape.unskippable)
        return failures.skip_or_fail(function, shape.input_in(arguments), error)

    def observed(*arguments: Any) -> Any:
        if SAMPLERS or skips:
            return watched(arguments)
        try:
            return call(*arguments)
        except Exception as error:
            return recover(error, arguments)

    def watched(arguments: tuple[Any, ...]) -> Any:
        sample = sampling.begin(function, shape.value(arguments), lambda: shape.key(arguments)) if SAMPLERS else None
        before = Frozen(arguments) if skips else None
        try:
            result = call(*arguments)
        except Exception as error:
            result = recover(error, before.thaw() if before else arguments)
        if sample:
            sample.gives(result)
            sample.end()
        return result

    return observed

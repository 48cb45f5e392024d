"""The functions that lowered code calls at run time. It names each with a dot in front."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import suppress
from types import CellType, FunctionType
from typing import Any

from pe_dsl._heap.opaque import WayOut
from pe_dsl._machine.core.machine import Abort
from pe_dsl._support.errors import BudgetError, Refusal
from pe_dsl._support.tracebacks import settle, stopped, unthrow
from pe_dsl.monads._signals import Signal, following, throw

PASSING = (Abort, Signal, BudgetError, Refusal)
"""What no `except` catches: PE's own errors, and the ends that the engines put to a run."""

_UNBOUND = "cannot access {} variable {!r} where it is not associated with a value{}"


def load(cell: CellType, name: str, is_local: bool) -> object:
    try:
        return cell.cell_contents
    except ValueError:
        pass
    if is_local:
        raise UnboundLocalError(_UNBOUND.format("local", name, ""))
    raise NameError(_UNBOUND.format("free", name, " in enclosing scope"))


def look_up(names: dict[str, Any], name: str) -> object:
    """Reads a global that was not yet defined when the term was made."""
    return eval(name, names)


def users(names: Any) -> Any:
    """What `locals()` or `dir()` gives, without the library's variables."""
    if isinstance(names, list):
        return [name for name in names if "." not in name]
    return {name: value for name, value in names.items() if "." not in name}


def empty(cell: CellType) -> None:
    cell.cell_contents = None
    del cell.cell_contents


def visible(error: BaseException | None) -> BaseException | None:
    return None if isinstance(error, PASSING) else error


def caught(error: BaseException) -> None:
    if not isinstance(error, PASSING):
        settle(error, sys._getframe(1))


def arrived(error: BaseException) -> BaseException:
    """An exception that has been caught, as it is once it has left the programs awaited."""
    return stopped(error, sys._getframe(1))


def rethrown(error: BaseException) -> None:
    unthrow(error)


def innermost(*handled: BaseException | None) -> BaseException | None:
    """The exception that is being handled, given those of the clauses around, outermost first."""
    return next((each for each in reversed(handled) if each is not None), None)


def during(error: BaseException, *handled: BaseException | None) -> BaseException:
    """Gives its context to an exception that an `await` raised while these were being handled."""
    last = innermost(*handled)
    return error if last is None or isinstance(error, PASSING) else following(last, error)


def enter(manager: Any) -> tuple[Callable[..., object], object]:
    """The start of a `with`: its way out, and its value."""
    cls = type(manager)
    if not (hasattr(cls, "__enter__") and hasattr(cls, "__exit__")):
        with manager:  # for Python's own error
            pass
    way_out = _special(manager, "__exit__")
    return WayOut(way_out), _special(manager, "__enter__")()


def enter_suppress(manager: Any) -> tuple[Callable[..., object], object]:
    """As `enter`. A `suppress` changes nothing, so its way out may be copied like any method."""
    return (manager.__exit__, None) if type(manager) is suppress else enter(manager)


def _special(value: object, name: str) -> Any:
    method = next(vars(cls)[name] for cls in type(value).__mro__ if name in vars(cls))
    return method.__get__(value, type(value)) if hasattr(method, "__get__") else method


def details(error: BaseException | None) -> tuple[object, object, object]:
    """The three arguments for `__exit__`. An abort is shown as `GeneratorExit`."""
    if error is None:
        return None, None, None
    shown = visible(error) or GeneratorExit()
    return type(shown), shown, shown.__traceback__


def unless(is_swallowed: object, error: BaseException | None) -> BaseException | None:
    return None if visible(error) is not None and is_swallowed else error


def leave(way_out: Callable[..., object], error: BaseException | None) -> BaseException | None:
    """Calls `__exit__`, and gives the exception that is still to be raised, if any."""
    given = details(error)
    if error is None or given[1] is not error:
        way_out(*given)
        return error
    try:
        throw(error)
    except BaseException:
        unthrow(error)
        return unless(way_out(*given), error)


def closing_by(closing: list[BaseException | None], error: BaseException | None) -> BaseException:
    """Records that a stream's consumer has stopped, and gives the exception that closes it.

    `error` is the consumer's own exception, if any, which the stream must not see.
    """
    closing.append(error)
    return GeneratorExit()


def closed(closing: list[BaseException | None], error: BaseException | None) -> None:
    """Ends a stream that may have been closed, by raising whatever is still to be raised."""
    pending = closing[0] if closing else None
    if error is not None and not (closing and isinstance(error, GeneratorExit)):
        throw(error if pending is None else following(pending, error))
    if pending is not None:
        throw(pending)


def ignored() -> BaseException:
    return RuntimeError("async generator ignored GeneratorExit")


SUPPORT: dict[str, object] = {
    f".{value.__name__}": value
    for values in [
        (load, look_up, users, empty, visible, during, enter, details, unless, leave, throw),
        (caught, arrived, rethrown, innermost, enter_suppress),
        (closing_by, closed, ignored, iter, set, isinstance, super, CellType, FunctionType),
        (AssertionError, NameError, RuntimeError, StopIteration, StopAsyncIteration, ValueError),
    ]
    for value in values
} | {".PASSING": PASSING, ".UNUSUAL": (*PASSING, StopIteration, StopAsyncIteration)}

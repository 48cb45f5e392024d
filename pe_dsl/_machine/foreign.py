"""The kinds of objects that are written in C: iterators, files, and what can copy itself."""

from __future__ import annotations

import copy
import gc
import io
import warnings
from contextlib import suppress
from typing import Any, NamedTuple

from pe_dsl._machine.parts import Kind, Parts, Sealed


def foreign(value: Any) -> Kind | None:
    """An object whose state is not Python's to see."""
    is_iterator = hasattr(type(value), "__next__") and not isinstance(value, io.IOBase)
    if is_iterator:
        return _iterator(value)
    with suppress(Exception):
        if _duplicate(value) is value:
            return None
        return WHOLE
    return Kind(_file_parts) if isinstance(value, io.IOBase) else None


def _iterator(value: Any) -> Kind:
    """A copy of one over a function shares that, and of one over a dict has its old values."""
    cls: Any = type(value)
    if cls is not _CALLING and cls.__reduce__ is not object.__reduce__:
        with suppress(Exception):
            _reduced(value)
            return _OVER_A_DICT if "dict_" in type(value).__name__ else _REDUCED
    return _UNCOPYABLE


class Pin(NamedTuple):
    """What it holds must not change."""

    held: Parts

    def __repr__(self) -> str:
        return "an iterator over a dict"


def _duplicate(value: Any) -> Any:
    is_hash = hasattr(value, "hexdigest")
    return value.copy() if is_hash else copy.deepcopy(value)


WHOLE = Kind(lambda it: (Sealed(_duplicate(it)),), lambda _, parts: _duplicate(parts[0].value))


def _reduced(value: Any) -> Parts:
    with warnings.catch_warnings(action="ignore"):  # of `itertools`, which is to stop doing this
        function, arguments, *state = value.__reduce__()
    return function, len(arguments), *arguments, *state[:1]


def _unreduced(_: object, parts: Parts) -> Any:
    function, count, *rest = parts
    new = function(*rest[:count])
    if rest[count:] and rest[count] is not None:
        with warnings.catch_warnings(action="ignore"):
            new.__setstate__(rest[count])
    return new


def _file_parts(file: Any) -> Parts:
    with suppress(OSError, ValueError):
        return (file.tell(),)
    return (file.closed,) if file.closed else (object(),)  # which is never the same again


_REDUCED = Kind(_reduced, _unreduced)
_CALLING = type(iter(int, 1))
_UNCOPYABLE = Kind(lambda it: (object(), *gc.get_referents(it)))
_OVER_A_DICT = Kind(
    lambda it: (*_reduced(it), Pin([x for x in gc.get_referents(it) if isinstance(x, dict)])),
    lambda old, parts: _unreduced(old, parts[:-1]),
)
PINNED = Kind(lambda pin: pin.held)

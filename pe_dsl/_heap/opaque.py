"""The layouts of objects that cannot be copied, such as generators, files and connections.

A computation that has made one is replayed. One that was passed in cannot be made again, so it is
watched: its label and parts show as much of its state as Python lets us see, and a later
resumption is refused if they have changed.
"""

from __future__ import annotations

import gc
import io
from abc import ABC
from collections.abc import Callable, Hashable
from contextlib import suppress
from itertools import count
from types import (
    AsyncGeneratorType,
    BuiltinMethodType,
    CoroutineType,
    FrameType,
    GeneratorType,
    GetSetDescriptorType,
    MemberDescriptorType,
    MethodType,
)
from typing import Any

from pe_dsl._forms.python.requests import request
from pe_dsl._heap.instances import is_native
from pe_dsl._heap.layouts import ATOMS, Layout, Parts, Same
from pe_dsl._kernel.terms import Term


def _referents(value: object) -> Parts:
    """What it holds, but for a frame, which would lead to every frame that has called it."""
    return [each for each in gc.get_referents(value) if type(each) is not FrameType]


def _fingerprint(value: Any) -> Hashable:
    """What can be seen, from outside, of the state that an object keeps in C."""
    cls = next(each for each in type(value).__mro__ if is_native(each))
    if issubclass(cls, io.IOBase):
        with suppress(OSError, ValueError):
            return value.tell(), value.getvalue() if cls in (io.StringIO, io.BytesIO) else None
        return value.closed  # type: ignore[no-any-return]
    with suppress(TypeError, ValueError, BufferError), memoryview(value) as view:
        return view.shape, view.tobytes()
    if hasattr(cls, "__next__"):
        return object()  # an iterator may have moved on unseen, so no two are ever equal
    seen: list[object] = [] if cls.__repr__ is object.__repr__ else [_attempt(cls.__repr__, value)]
    for field in vars(cls).values():
        if type(field) in (GetSetDescriptorType, MemberDescriptorType):
            seen.append(_attempt(field.__get__, value))
    seen += [_attempt(vars(cls)[name], value) for name in _OBSERVERS if name in vars(cls)]
    return tuple(seen)


def is_a_buffer(value: Any) -> bool:
    """Whether an opaque object keeps its data in a buffer, which its label then shows."""
    with suppress(TypeError, ValueError, BufferError), memoryview(value) as view:
        return "O" not in view.format and not isinstance(value, io.IOBase)
    return False


def is_a_scalar(value: Any) -> bool:
    """Whether an opaque object is a number or the like: it has a hash, and a read-only buffer."""
    hashing: object = type(value).__hash__
    if hashing in (None, object.__hash__) or hasattr(value, "__dict__"):
        return False
    return is_a_buffer(value) and type(value) is not memoryview and memoryview(value).readonly


_OBSERVERS = ("__len__", "__getstate__", "__sizeof__")
"""The methods of Python's protocols that tell something of an object and leave it as it is."""


def _attempt(function: Any, value: object) -> Hashable:
    """The result, if that is plain data."""
    with suppress(Exception):
        if type(found := function(value)) in ATOMS or type(found) is dict:
            return repr(found)
    return None


OPAQUE = Layout(_referents, label=_fingerprint, is_visible=False)

SEALED = Layout(lambda _: (), is_visible=False)
"""For a frame or a traceback, from which every caller and every module could be reached."""


def _suspended(attribute: str) -> Layout:
    """The place at which a generator or a coroutine waits, and which variables are bound there."""

    def label(value: object) -> Hashable:
        frame = getattr(value, attribute)
        return frame and (Same(frame.f_code), frame.f_lasti, *frame.f_locals)

    def parts(value: object) -> Parts:
        frame = getattr(value, attribute)
        variables = frame.f_locals.values() if frame else ()  # which may leave a dict in the frame
        if frame and frame.f_code is request.__code__ and isinstance(next(iter(variables)), Term):
            return ()  # the term has been started, and two paths would each have built their own
        return _referents(value)

    return Layout(parts, label=label)


GENERATOR, COROUTINE, ASYNC_GENERATOR = map(_suspended, ("gi_frame", "cr_frame", "ag_frame"))


def _class_parts(cls: type) -> Parts:
    """Its bases and attributes, but for the tables that Python itself keeps there."""
    return [*cls.__bases__, *[it for it in vars(cls).values() if type(it) not in _BOOKKEEPING]]


_BOOKKEEPING = {GetSetDescriptorType, MemberDescriptorType, type(vars(ABC).get("_abc_impl"))}
"""The classes of the fields of a class, and of the cache that `isinstance` fills."""


class WayOut:
    """The `__exit__` of a `with` that is open.

    A context manager may have changed anything when it was entered, such as the precision of
    `decimal`. So it is never copied: each path enters and leaves its own.
    """

    __slots__ = ("leave", "number")

    def __init__(self, leave: Callable[..., object]) -> None:
        self.leave = leave
        self.number = next(_ENTRIES)  # an inner `with` has a greater one

    def __call__(self, *details: object) -> object:
        return self.leave(*details)


_ENTRIES = count()

OPEN_WITH = Layout(lambda it: (it.leave,))

SUSPENDED = frozenset([GeneratorType, CoroutineType, AsyncGeneratorType, WayOut])
"""The classes of the objects that stand for some Python code that has yet to finish."""


def _special(owner: object, name: str) -> object:
    return getattr(owner, name) if hasattr(type(owner), name) else None


def is_within_a_with(value: object, parts: Parts) -> bool:
    """Whether an object stands for code that waits inside a `with`.

    CPython keeps the bound `__exit__` on the stack of a generator or a coroutine.
    """
    if type(value) is WayOut or type(value) not in SUSPENDED:
        return type(value) is WayOut
    methods = [it for it in parts if type(it) in (MethodType, BuiltinMethodType)]
    return any(
        it == _special(it.__self__, name) for it in methods for name in ("__exit__", "__aexit__")
    )


LOCAL_CLASS = Layout(_class_parts, label=Same)
"""For a class that is not found in its module, and that a fresh run may therefore define anew."""

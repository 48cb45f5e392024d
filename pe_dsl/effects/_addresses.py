"""Where a declaration was made, so that another process can find its own copy of it.

A process that is spawned runs each module again, and so makes each of its declarations again.
"""

from __future__ import annotations

import importlib
import os
import sys
from collections import defaultdict
from collections.abc import Hashable, Iterator
from contextlib import suppress
from itertools import count
from types import CodeType, FrameType
from typing import NamedTuple
from weakref import WeakValueDictionary

_MAIN = ("__main__", "__mp_main__")  # a worker runs the main module under the second name
_TOKEN = os.urandom(16)


class Address(NamedTuple):
    """The n-th declaration with this label that was made by this chain of calls from a module."""

    module: str
    calls: tuple[tuple[str, int], ...]
    label: Hashable
    ordinal: int


class _Execution:
    """One run of a module's code. A reload is another."""

    def __init__(self, code: CodeType) -> None:
        self.code = code
        self.ordinals: defaultdict[Hashable, Iterator[int]] = defaultdict(count)
        self.declared: WeakValueDictionary[Address, object] = WeakValueDictionary()


_latest: dict[str, _Execution] = {}


def this_process() -> Hashable:
    return _TOKEN, os.getpid()


def register(declaration: object, label: Hashable) -> Address | None:
    """The address of what is being declared now, unless no module is running to declare it."""
    calls = []
    frame: FrameType | None = sys._getframe(1)
    while frame is not None:
        code, names = frame.f_code, frame.f_globals
        if names.get("__package__") == "multiprocessing":
            return None  # a forked worker is at its task, above the frames of its parent
        calls.append((code.co_qualname, frame.f_lineno))
        if code.co_name == "<module>" and code.co_filename == names.get("__file__"):
            break
        frame = frame.f_back
    if frame is None or not isinstance(module := names.get("__name__"), str):
        return None
    module = _MAIN[0] if module in _MAIN else module
    if module not in _latest or _latest[module].code is not code:
        _latest[module] = _Execution(code)
    execution, chain = _latest[module], tuple(calls)
    address = Address(module, chain, label, next(execution.ordinals[chain, label]))
    execution.declared[address] = declaration
    return address


def load(address: Address) -> None:
    """Import the module that makes this declaration, as pickle does for a function."""
    if address.module not in sys.modules:
        with suppress(ImportError):
            importlib.import_module(address.module)


def declared_at(address: Address) -> object:
    """What the latest run of that module has declared there, or `None`."""
    execution = _latest.get(address.module)
    return None if execution is None else execution.declared.get(address)

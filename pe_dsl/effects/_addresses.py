"""Identifies the declaration of an effect across processes, so that terms can be pickled.

Each call of `State(int)` declares a new effect. A spawned worker process imports the module again,
and so makes its own `State`. When a pickled term arrives there, its effect must become the worker's
one, or else the worker's `StateMonad` would not recognise it. So each declaration gets an
*address*, which is the same in every process that runs the module.

Pickle's own way, by module and variable name, would not do: an effect may be made inside a function
or kept in a list.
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
    """Where a declaration was made: the module being run, and the chain of calls from it.

    `ordinal` numbers the declarations that have the same chain and label, as those in a loop do.
    """

    module: str
    calls: tuple[tuple[str, int], ...]
    label: Hashable
    ordinal: int


class _Execution:
    """The declarations made by one execution of a module. Reloading starts a new execution."""

    def __init__(self, code: CodeType) -> None:
        self.code = code
        self.ordinals: defaultdict[Hashable, Iterator[int]] = defaultdict(count)
        self.declared: WeakValueDictionary[Address, object] = WeakValueDictionary()


_latest: dict[str, _Execution] = {}


def this_process() -> Hashable:
    return _TOKEN, os.getpid()


def register(declaration: object, label: Hashable) -> Address | None:
    """Gives an address to a declaration that is being made now.

    Returns `None` if the call does not come from the execution of a module.
    """
    calls = []
    frame: FrameType | None = sys._getframe(1)
    while frame is not None:
        code, names = frame.f_code, frame.f_globals
        if names.get("__package__") == "multiprocessing":
            return None  # in a forked worker, the older frames belong to the parent process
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
    """Imports the module that makes this declaration, as pickle does for a function."""
    if address.module not in sys.modules:
        with suppress(ImportError):
            importlib.import_module(address.module)


def declared_at(address: Address) -> object:
    """The declaration that the latest execution of its module made at `address`, or `None`."""
    execution = _latest.get(address.module)
    return None if execution is None else execution.declared.get(address)

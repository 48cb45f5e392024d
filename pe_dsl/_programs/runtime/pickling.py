"""Pickles a program or an operation as the pickler at work would pickle its function."""

from __future__ import annotations

import importlib
import inspect
import marshal
import sys
import weakref
from collections.abc import Callable
from contextlib import suppress
from types import CellType, FunctionType
from typing import Any, TypeAlias, cast

from pe_dsl._kernel.terms import Program, Term
from pe_dsl._programs.checking.callees import Callee
from pe_dsl._programs.source.traits import contents

KEPT = ("__defaults__", "__kwdefaults__", "__annotations__")
"""What a definition reads from a function, besides its code."""

_NAMES = ("__module__", "__name__", "__qualname__", "__doc__")

Define: TypeAlias = Callable[[FunctionType, bool], Term]
"""Makes the term of a function. The flag says that another process compiled that function."""

_authors: weakref.WeakKeyDictionary[FunctionType, weakref.ref[Callee]] = weakref.WeakKeyDictionary()


def reduced(author: Callee, function: FunctionType, define: Define) -> tuple[object, ...]:
    """By its function if that has a name; or else by its code, with the values that it captures."""
    kept = {name: getattr(function, name) for name in (*KEPT, *_NAMES)}
    with suppress(ImportError, AttributeError):
        if _by_name(function.__module__, function.__qualname__) is author:
            return _by_function, (define, findable(author, function), kept)
    values = [contents(cell, None) for cell in function.__closure__ or ()]
    captured = {
        place: value
        for place, value in enumerate(values)
        if not (type(value) is Program and value.author is author)
    }
    return _by_code, (define, function.__module__, marshal.dumps(function.__code__), captured, kept)


def findable(author: Callee, function: FunctionType) -> FunctionType:
    """A copy of a program's function, which a pickler can find as the attribute `_findable`.

    The function itself cannot be pickled, since its name leads to the program. For the copy,
    `pickle` saves the name, and cloudpickle saves the code if the module is `__main__`.
    """
    copy: FunctionType | None = vars(author).get("findable")
    if copy is None or copy.__code__ is not function.__code__:
        copy = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
        copy.__module__ = function.__module__
        copy.__qualname__ = f"{function.__qualname__}._findable"
        vars(author)["findable"], _authors[copy] = copy, weakref.ref(author)
    return copy


def _by_function(define: Define, function: FunctionType, kept: dict[str, object]) -> Callee:
    """The function of a recursive program arrives twice: first with no globals, and then whole."""
    known = _authors.get(function)
    if known is None or (author := known()) is None:
        own = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
        author = _defined(define, own, kept).author
        _authors[function] = weakref.ref(author)
    return author


def _by_name(module: str, name: str) -> Callee:
    owner: Any = sys.modules.get(module) or importlib.import_module(module)
    for part in name.split("."):
        owner = inspect.getattr_static(owner, part)
    return cast(Callee, getattr(owner, "__func__", owner).author)


def _by_code(
    define: Define, module: str, saved: bytes, captured: dict[int, object], kept: dict[str, object]
) -> Callee:
    code = marshal.loads(saved)
    cells = tuple([CellType(captured.get(place)) for place in range(len(code.co_freevars))])
    function = FunctionType(code, vars(importlib.import_module(module)), closure=cells)
    program = _defined(define, function, kept)
    for place in set(range(len(cells))) - captured.keys():
        cells[place].cell_contents = program
    return cast(Callee, program.author)


def _defined(define: Define, function: FunctionType, kept: dict[str, object]) -> Program:
    for name, value in kept.items():
        setattr(function, name, value)
    return cast(Program, define(function, True))

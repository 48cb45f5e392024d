"""Finds the variables and attributes that the functions of a module may assign during a run."""

from __future__ import annotations

from collections.abc import Iterable
from types import CodeType, FunctionType
from typing import Any

from pe_dsl._kernel.terms import Program
from pe_dsl._support import bytecode
from pe_dsl._support.bytecode import Assignments

_MOST_REMEMBERED = 64
"""How many answers are kept. The programs of one module are defined together, so few are needed."""

_by_code: dict[int, tuple[CodeType, Assignments]] = {}
_by_namespace: dict[int, Assignments] = {}


def assigned_by(code: CodeType) -> Assignments:
    if (known := _by_code.get(id(code))) is None:  # hashing a module's code would read all of it
        if len(_by_code) > _MOST_REMEMBERED:
            _by_code.clear()
        known = _by_code[id(code)] = code, bytecode.assignments(code)
    return known[1]


def assigned_in(namespace: dict[str, Any]) -> Assignments:
    """For a module whose own code has finished: what its functions and classes assign."""
    values = [*namespace.values()]
    if (known := _by_namespace.get(key := hash((*namespace, *map(id, values))))) is not None:
        return known
    found, seen = [], set()
    for value in values:
        kind = type(value)
        if id(value) in seen:
            continue
        seen.add(id(value))
        if kind is FunctionType:
            found += [value.__code__] if value.__globals__ is namespace else []
            values.append(vars(value).get("__wrapped__"))
        elif kind is Program:
            values.append(value.author.python_function)
        elif kind in (classmethod, staticmethod):
            values.append(value.__func__)
        elif kind is property:
            values += value.fget, value.fset, value.fdel
        elif issubclass(kind, type) and vars(value).get("__module__") == namespace.get("__name__"):
            values += vars(value).values()
    if len(_by_namespace) > _MOST_REMEMBERED:
        _by_namespace.clear()
    known = _by_namespace[key] = together(map(bytecode.assignments, found))
    return known


def together(parts: Iterable[Assignments]) -> Assignments:
    names, attributes = set[str](), set[str]()
    for part in parts:
        names |= part.names
        attributes |= part.attributes
    return Assignments(names, attributes)

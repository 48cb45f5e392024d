"""Finds the variables that must keep their objects alive after their last use.

CPython frees an object when its variable is rebound or the function ends. Compiled code forgets a
variable after its last use, which is what lets paths merge. The difference shows if the object
cleans up when it is freed: a temporary directory would be gone while its name is still in use.
"""

from __future__ import annotations

import ast
from collections.abc import Iterator
from types import FunctionType, MethodType

from pe_dsl._kernel.terms import Program, Term
from pe_dsl._kernel.types import BaseType
from pe_dsl._programs.source.names import Names, own_nodes
from pe_dsl._programs.source.surroundings import Surroundings
from pe_dsl._programs.source.traits import Trait
from pe_dsl._source import is_library

_SCALARS = (int, float, str, bool, type(None))
_GIVE_DATA = (*_SCALARS, len, abs, sum, round, ord, chr, repr, range, sorted, list, dict, set)


def held_variables(
    tree: ast.AsyncFunctionDef, names: Names, around: Surroundings, resumes_once: bool
) -> dict[str, bool]:
    """The variables to hold, and for each whether its object is seen to matter while it lives.

    A run that `resumes_once` holds every object of unknown class that a call has given. Any other
    run holds only those that are seen to matter, since holding one keeps paths from merging.
    """
    held: dict[str, bool] = {}
    for name, value in _assigned_results(tree) if names.calls or names.waiting else ():
        is_awaited = isinstance(value, ast.Await)
        call = value.value if isinstance(value, ast.Await) else value
        callee = around.stands_for(call.func if isinstance(call, ast.Call) else call)
        if name in names.globals | names.nonlocals or _gives_no_object(callee, is_awaited):
            continue
        is_unread = not names.loads[name] and name != "_" and not is_awaited
        if is_unread or not around.traits(callee).isdisjoint([Trait.RESOURCE, Trait.LIFETIMES]):
            held[name] = True
        elif resumes_once:
            held.setdefault(name, False)
    return held


def _assigned_results(tree: ast.AsyncFunctionDef) -> Iterator[tuple[str, ast.Call | ast.Await]]:
    """Each variable that is given the result of a call or an `await`, or a part of that result."""
    for node in own_nodes(tree.body, statements_only=True):
        match node:
            case ast.Assign(targets, ast.Call() | ast.Await() as value):
                pass
            case ast.AnnAssign(target, _, ast.Call() | ast.Await() as value):
                targets = [target]
            case _:
                continue
        for each in targets:
            parts = each.elts if isinstance(each, ast.Tuple | ast.List) else [each]
            yield from [(part.id, value) for part in parts if isinstance(part, ast.Name)]


def _gives_no_object(callee: object, is_awaited: bool) -> bool:
    """Whether the result is plain data, or else a computation that has not been run."""
    if type(callee) is Program and is_awaited:
        result = callee.author.signature.parts()[-1]
        return isinstance(result, BaseType) and result.cls in _SCALARS
    function = callee.__func__ if type(callee) is MethodType else callee
    is_ours = issubclass(type(function), Term) or (
        type(function) is FunctionType and is_library(function.__code__)
    )
    return is_ours or any(callee is each for each in _GIVE_DATA)

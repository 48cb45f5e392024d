"""Finds the variables that must keep their objects alive after their last use.

CPython frees an object when its variable is rebound or the function ends. Compiled code forgets a
variable after its last use, which is what lets paths merge. The difference shows if the object
cleans up when it is freed: a temporary directory would be gone while its name is still in use.

Compiled code may also keep an object too long, in a Python variable of its own that nothing clears.
Then a file would not be flushed. So a variable that may hold such an object is kept in a cell,
which has the only reference, and which is emptied when the function ends.
"""

from __future__ import annotations

import ast
from collections.abc import Iterator
from types import FunctionType, MethodType

from pe_dsl._kernel.terms import Program, Term
from pe_dsl._kernel.types import BaseType
from pe_dsl._programs.source.names import Names, own_nodes, parameters_of
from pe_dsl._programs.source.surroundings import Surroundings
from pe_dsl._programs.source.traits import MISSING, Trait
from pe_dsl._support.source import is_library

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
    if resumes_once:
        for name in sorted(_may_hold_objects(tree, around) - names.globals - names.nonlocals):
            held.setdefault(name, False)
    return held


def released_variables(
    tree: ast.AsyncFunctionDef, names: Names, around: Surroundings, resumes_once: bool
) -> set[str]:
    """The variables that get an object from an unknown call, and that use it by its attributes."""
    if not (resumes_once and names.calls):
        return set()
    made = {
        name
        for name, value in _assigned_results(tree)
        if isinstance(value, ast.Call) and around.stands_for(value.func) is MISSING
    }
    return made & _owners(tree) - names.globals - names.nonlocals if made else made


def _owners(tree: ast.AsyncFunctionDef) -> set[str]:
    """The names of which an attribute is used."""
    values = [node.value for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    return {value.id for value in values if isinstance(value, ast.Name)}


def _may_hold_objects(tree: ast.AsyncFunctionDef, around: Surroundings) -> set[str]:
    """The variables that may have the last reference to an object, directly or in a container.

    A parameter counts if an attribute of it is used, as in `folder.name`.
    """
    parameters = {each.arg for each in parameters_of(tree.args)}
    found, own = parameters & _owners(tree), {*parameters, *Names(tree.body).stores}
    for node in own_nodes(tree.body):
        match node:
            case ast.Assign(targets, value):
                values = [value]
            case ast.AnnAssign(target, _, ast.expr() as value) | ast.NamedExpr(target, value):
                targets, values = [target], [value]
            case ast.For(target, value) | ast.withitem(value, ast.expr() as target):
                targets, values = [target], [value]
            case ast.AugAssign(target, _, ast.List() | ast.Tuple() as value):
                targets, values = [target], [value]
            case ast.Expr(ast.Call(ast.Attribute(target), values)):  # such as `folders.append(…)`
                targets = [target]
            case _:
                continue
        if any(_may_be_new(value, around) for value in values):
            found.update(*map(_roots, targets))
    return found & own


def _may_be_new(node: ast.expr, around: Surroundings) -> bool:
    """Whether the value may be, or may contain, an object that a call has just given."""
    match node:
        case ast.Await(value):
            callee = around.stands_for(value.func if isinstance(value, ast.Call) else value)
            return not _gives_no_object(callee, True)
        case ast.Call(function, parts):
            callee = around.stands_for(function)
            if not any(callee is each for each in (sorted, list, dict, set)):
                return not _gives_no_object(callee, False)
            parts = [*parts, *[each.value for each in node.keywords]]
        case ast.List(parts) | ast.Tuple(parts) | ast.Set(parts) | ast.Dict(_, parts):
            pass
        case ast.BoolOp(_, parts):
            pass
        case ast.IfExp(_, body, orelse):
            parts = [body, orelse]
        case ast.ListComp(part) | ast.SetComp(part) | ast.GeneratorExp(part):
            parts = [part]
        case ast.DictComp(_, part) | ast.NamedExpr(_, part) | ast.Starred(part):
            parts = [part]
        case _:
            return False
    return any(_may_be_new(part, around) for part in parts)


def _roots(target: ast.expr) -> set[str]:
    """The variables that hold what is stored in this target."""
    while isinstance(target, ast.Attribute | ast.Subscript | ast.Starred):
        target = target.value
    if isinstance(target, ast.Tuple | ast.List):
        return set[str]().union(*map(_roots, target.elts))
    return {target.id} if isinstance(target, ast.Name) else set()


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

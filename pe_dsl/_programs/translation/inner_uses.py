"""How a program uses each `async def` inside it, which decides whether that one is compiled."""

from __future__ import annotations

import ast
from collections.abc import Set
from types import MethodType

from pe_dsl._kernel.terms import Program
from pe_dsl._programs import program
from pe_dsl._programs.analysis.functions import Function
from pe_dsl._programs.checking.static_names import is_form, is_static
from pe_dsl._programs.source.names import Names, own_nodes
from pe_dsl._programs.source.traits import MISSING


def is_only_awaited(function: Function, name: str) -> bool:
    """Whether nothing is done with an inner function but to call it and to await the result.

    It may be handed to a form or a program inside an `await`, if that does not look into it.
    """
    nodes = [*ast.walk(function.tree)]
    awaited = _awaited_nodes(nodes)
    loads = [it for it in nodes if isinstance(it, ast.Name) and type(it.ctx) is ast.Load]
    elsewhere = {it.id for it in loads if it not in awaited}
    allowed = set[ast.AST]()
    for node in nodes:
        match node:
            case ast.Assign([ast.Name(kept)], value) if kept not in elsewhere:
                for call in [it for it in ast.walk(value) if isinstance(it, ast.Call)]:
                    allowed.update([call.func, *_arguments(function, call)])
            case ast.Call(called) if node in awaited:
                allowed.update([called, *_arguments(function, node)])
    return all(it in allowed for it in loads if it.id == name)


def is_passed_on(function: Function, name: str) -> bool:
    """Whether an inner function is given to anything but a form of the library's."""
    calls = [it for it in ast.walk(function.tree) if isinstance(it, ast.Call)]
    calls = [call for call in calls if not is_form(function.around.stands_for(call.func))]
    given = [each for call in calls for each in (*call.args, *[it.value for it in call.keywords])]
    return any(isinstance(each, ast.Name) and each.id == name for each in given)


def _awaited_nodes(nodes: list[ast.AST]) -> Set[ast.AST]:
    roots: list[ast.AST] = []
    for node in nodes:
        match node:
            case ast.Await(value) | ast.AsyncFor(_, value) | ast.comprehension(_, value, _, 1):
                roots.append(value)
    return {part for root in roots for part in ast.walk(root)}


def _arguments(function: Function, call: ast.expr) -> list[ast.expr]:
    """The arguments of a call, if the callee takes a program as well as it takes a function."""
    if not isinstance(call, ast.Call):
        return []
    callee = function.around.stands_for(call.func)
    given = [*call.args, *[each.value for each in call.keywords]]
    if type(program := callee.__func__ if type(callee) is MethodType else callee) is not Program:
        return given if callee is MISSING or is_form(callee) else []
    author = program.author
    received = author.receiving(call, program is not callee)
    shown = {value for value, place in received if author.shows_to_python(place)}
    return [each for each in given if each not in shown]


def may_recurse(function: Function, name: str) -> bool:
    """Whether an inner function may reach itself: through another, or through a variable.

    A variable may hold whatever is assigned to it or to a part of it, or is given to its methods.
    """
    holds: dict[str, set[str]] = {}
    for node in own_nodes(function.tree.body, statements_only=True):
        if isinstance(node, ast.AsyncFunctionDef | ast.FunctionDef):
            holds.setdefault(node.name, set()).update(Names(node.body).loads)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = Names(node.targets if isinstance(node, ast.Assign) else [node.target])
            called = {getattr(call.func, "id", "") for call in Names([node.value]).calls}
            for each in (*targets.stores, *targets.loads):
                holds.setdefault(each, set()).update(Names([node.value]).loads.keys() - called)
        elif isinstance(node, ast.Expr) and isinstance(call := node.value, ast.Call):
            for each in Names([call.func] if isinstance(call.func, ast.Attribute) else []).loads:
                given = [it.id for it in call.args if isinstance(it, ast.Name)]
                holds.setdefault(each, set()).update(given)
    reached = [*holds.get(name, ())]
    for each in reached:
        reached += holds.get(each, set()).difference(reached)
    return name in reached


def first_given_to_python(function: Function) -> ast.AsyncFunctionDef | None:
    """An inner `async def` that Python code gets hold of, or whose coroutine it does."""
    if not function.names.has_inner_programs:
        return None
    for node in own_nodes(function.tree.body, statements_only=True):
        if isinstance(node, ast.AsyncFunctionDef):
            decorators = [function.around.stands_for(each) for each in node.decorator_list]
            if any(each is program for each in decorators):
                continue
            if decorators or not is_only_awaited(function, node.name):
                return node
    return None


def needs_inner_programs(function: Function) -> bool:
    """Whether an inner `async def` with no decorator does what only a program can.

    It may recurse deeper than Python's stack. Or it is given to a form or to a program, which may
    run a call of it twice. Either would fail if CPython ran the function around it.
    """
    if not function.names.has_inner_programs:
        return False
    nodes = [*ast.walk(function.tree)]
    inner = {
        it.name for it in nodes[1:] if type(it) is ast.AsyncFunctionDef and not it.decorator_list
    }
    given = set[str]()
    for call in [node for node in nodes if isinstance(node, ast.Call)]:
        head = call.func
        while isinstance(head, ast.Call | ast.Subscript):
            head = head.func if isinstance(head, ast.Call) else head.value
        if is_static(function.around.stands_for(head)):
            given.update(Names([*call.args, *call.keywords]).loads)
    return any(name in given or may_recurse(function, name) for name in inner)

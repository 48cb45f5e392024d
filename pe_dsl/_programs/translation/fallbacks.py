"""Decides when CPython is to run a program that could be translated, and says why.

A translation keeps what a function computes, but not quite all that Python lets it observe. Most
such differences show only in a run that resumes once. Any other run stays compiled, since there a
coroutine that waits at a fork would have to be replayed, and could not merge with another path.
"""

from __future__ import annotations

import ast
import inspect
import sys
from collections.abc import Iterator
from types import FunctionType, MethodType
from typing import NamedTuple

from pe_dsl._kernel.terms import Program
from pe_dsl._models.styles import Style
from pe_dsl._programs.analysis.functions import Function
from pe_dsl._programs.checking.static_names import Statics
from pe_dsl._programs.source.names import Names, own_nodes, subtrees
from pe_dsl._programs.source.traits import MISSING, Trait, TraitFinder
from pe_dsl._programs.translation.inner_uses import first_given_to_python, needs_inner_programs
from pe_dsl._support import bytecode
from pe_dsl._support.source import Site, is_library


class Fallback(NamedTuple):
    """The line that causes a slower way, the reason, and what the user can do about it."""

    site: Site
    reason: str
    cure: str


def in_this_style(statics: Statics) -> Fallback | None:
    """Why CPython must run a function in the kind of run that it was analysed for, if it must."""
    function = statics.function
    if function.style is Style.TRACED_ONCE and is_the_same_as_a_coroutine(function):
        reason = "a debugger or a coverage tool is active"
        return Fallback(function.site(function.tree), reason, "Measure speed without it.")
    if function.style is Style.ONCE and (found := observation(function)):
        return found
    if "tb_frame" in function.names.attributes:  # compiled code has no frame like the function's
        reason = "it looks at the frames of a traceback"
        return Fallback(function.site(function.tree), reason, "Do that outside the program.")
    if function.names.cleans_up:
        statics.assume(function.around.unbound())  # a callee that is defined later may ask
    return next(_awaits_while_handling(function, only_surely=True), None)


def is_the_same_as_a_coroutine(function: Function) -> bool:
    """Whether CPython would give the program's own results. A tracer must not change those.

    A program's `except` never sees an abort or a PE error, but a coroutine's may catch everything.
    """
    for node in own_nodes(function.tree.body, statements_only=True):
        if isinstance(node, ast.Try) and Names(node.body).waiting:
            named = [each.type for each in node.handlers]
            classes = [part for it in named if it for part in getattr(it, "elts", [it])]
            if None in named or any(
                function.around.stands_for(it) is BaseException for it in classes
            ):
                return False
    return not needs_inner_programs(function)


def observation(function: Function) -> Fallback | None:
    """Something by which a function could tell that it is compiled, in a run that resumes once."""
    found = next(_observations(function), None)
    return None if found is None or needs_inner_programs(function) else found


_OBSERVING = (
    *(ast.Name, ast.Attribute, ast.Call, ast.ClassDef),
    *(ast.Assign, ast.AnnAssign, ast.NamedExpr, ast.For),
)


def _observations(function: Function) -> Iterator[Fallback]:
    around = function.around
    pending: list[ast.AST] = [*function.tree.body]
    for node in pending:
        pending += subtrees(node)
        if not isinstance(node, _OBSERVING):
            continue
        if isinstance(node, ast.Call):
            callee = around.stands_for(node.func)
            is_frame = callee is sys._getframe or callee is inspect.currentframe
            if is_frame or Trait.DEBUGS in function.traits(node.func):
                cure = "Take this call out when the debugging is done."
                yield Fallback(function.site(node), "this call looks at its frame", cure)
        if _can_tell_lifetimes(function, node):
            reason = "this can tell when an object is freed"
            yield Fallback(function.site(node), reason, "Move it out of the program.")
        if any(_cleans_up(function, call.func) for call in _kept_calls(node)):
            reason = "this holds an object that is cleaned up when it is freed"
            yield Fallback(function.site(node), reason, "Hold the object with `with`.")
        if isinstance(node, ast.Attribute) and node.attr == "f_locals":
            yield Fallback(function.site(node), "this looks at a frame", "Pass the values instead.")
    if (inner := first_given_to_python(function)) is not None:
        reason = f"it does more with `{inner.name}` than to call and await it"
        yield Fallback(function.site(inner), reason, f"Put `@program` on `{inner.name}`.")
    if Trait.REBINDS in around.own_traits():
        reason = "it may rebind any name, as `mock.patch` does"
        yield Fallback(function.site(function.tree), reason, "Patch outside the program.")
    for module, *_ in bytecode.mentions(around.function.__code__).imports.values():
        if module not in sys.modules:
            reason = f"it imports `{module}`, of which nothing is known yet"
            yield Fallback(function.site(function.tree), reason, "Import it at the top.")
    yield from _awaits_while_handling(function, only_surely=False)


def _kept_calls(node: ast.AST) -> list[ast.Call]:
    """The calls whose results a statement keeps: in a variable, or in a loop that it may leave."""
    kept: list[ast.AST | None] = []
    match node:
        case ast.Assign(value=value) | ast.AnnAssign(value=value) | ast.NamedExpr(value=value):
            kept = [value]
        case ast.For(iter=source, body=body):
            is_left = any(isinstance(each, ast.Break | ast.Return) for each in own_nodes(body))
            kept = [source] if is_left else []
    for each in kept:
        kept += [
            *getattr(each, "elts", ()),
            *([each.elt] if isinstance(each, ast.ListComp) else []),
        ]
    return [each for each in kept if isinstance(each, ast.Call)]


def _cleans_up(function: Function, callee: ast.expr) -> bool:
    """Whether a call gives a resource, or a generator with a `finally` or a `with` to finish."""
    if Trait.RESOURCE in function.traits(callee):
        return True
    value = function.around.stands_for(callee)
    value = value.__func__ if type(value) is MethodType else value
    if type(value) is FunctionType:
        codes = [value.__code__]
    else:
        inner = bytecode.codes_in(function.around.function.__code__)
        codes = [code for code in inner if code.co_name == getattr(callee, "id", None)]
    return any(map(bytecode.is_a_guarded_generator, codes))


def _can_tell_lifetimes(function: Function, node: ast.AST) -> bool:
    if isinstance(node, ast.ClassDef):
        return any(getattr(member, "name", None) == "__del__" for member in node.body)
    if not isinstance(node, ast.Name | ast.Attribute):
        return False
    value = function.around.stands_for(node)
    is_a_program = type(value) is Program  # which sees to its own
    return not is_a_program and Trait.LIFETIMES in function.traits(node)


# The exception that a caller is handling


def _awaits_while_handling(function: Function, only_surely: bool) -> Iterator[Fallback]:
    """Compiled code does not tell a program which exception its caller is handling."""
    if not function.names.cleans_up:
        return
    for node in own_nodes(function.tree.body, statements_only=True):
        handling: list[ast.AST] = []
        if isinstance(node, ast.Try | ast.TryStar):
            handling = [*node.handlers, *node.finalbody]
        awaited = [each.value for each in own_nodes(handling) if isinstance(each, ast.Await)]
        if isinstance(node, ast.AsyncWith):
            awaited += [_exit_of(item.context_expr) for item in node.items]
        for each in awaited:
            if _ExceptionQuestion(only_surely).by_awaiting(function, each):
                yield Fallback(
                    function.site(each),
                    "what is awaited here may ask which exception is being handled",
                    "Await it after the `try` statement, and pass it the exception.",
                )


def _exit_of(manager: ast.expr) -> ast.expr:
    owner = manager.func if isinstance(manager, ast.Call) else manager
    return ast.copy_location(ast.Attribute(owner, "__aexit__", ast.Load()), manager)


class _ExceptionQuestion:
    """Whether a program may ask for its caller's exception. If `only_surely`, it is seen to."""

    def __init__(self, only_surely: bool) -> None:
        self.only_surely = only_surely
        self.seen: set[object] = set()

    def by_awaiting(self, function: Function, node: ast.expr) -> bool:
        head = node.func if isinstance(node, ast.Call) else node
        callee = function.around.stands_for(head)
        if callee is MISSING:
            inner = [it for it in ast.walk(function.tree) if isinstance(it, ast.AsyncFunctionDef)]
            named = [it for it in inner[1:] if it.name == getattr(head, "id", None)]
            if named:
                return any(self._in(function, each) for each in named)
            return not self.only_surely
        callee = callee.__func__ if type(callee) is MethodType else callee
        if type(callee) is not Program:
            return type(callee) is FunctionType and self._by_coroutine(function, callee)
        if (other := callee.author.analysed()) is None:
            return callee.author.python_function is not None and not self.only_surely
        return self._in(other, other.tree)

    def _by_coroutine(self, function: Function, callee: FunctionType) -> bool:
        is_users = not is_library(callee.__code__) and not TraitFinder(
            function.around.function
        ).is_installed(callee)
        return is_users and not self.only_surely

    def _in(self, function: Function, tree: ast.AsyncFunctionDef) -> bool:
        if tree in self.seen:
            return False
        self.seen.add(tree)
        nodes = own_nodes(tree.body)
        clauses = [node for node in nodes if isinstance(node, ast.ExceptHandler)]
        own = set(own_nodes(clauses))  # there, the exception is the function's own
        awaited = {node.value for node in nodes if isinstance(node, ast.Await)}
        if clauses and not self.only_surely and self._sees_a_chain(function, clauses):
            return True
        for node in [node for node in nodes if node not in own]:
            if isinstance(node, ast.Raise) and node.exc is None:
                return True
            if isinstance(node, ast.expr) and node in awaited:
                if self.by_awaiting(function, node):
                    return True
            elif isinstance(node, ast.Call) and self._by_calling(function, node.func):
                return True
        return False

    def _sees_a_chain(self, function: Function, clauses: list[ast.ExceptHandler]) -> bool:
        """Whether these clauses may look at their exception, whose context is the caller's."""
        names = Names(clauses)
        return any(it.name in names.loads for it in clauses) or function.calls(
            names, Trait.EXCEPTION
        )

    def _by_calling(self, function: Function, node: ast.expr) -> bool:
        callee = function.around.stands_for(node)
        if self.only_surely:  # a logger can ask, but most of its methods do not
            is_direct = type(callee) is not MethodType
            finder = TraitFinder(function.around.function)
            return is_direct and Trait.EXCEPTION in finder.traits(callee, depth=1)
        return callee is MISSING or Trait.EXCEPTION in function.traits(node)


# An `await` that is left to run time


def why_at_run_time(function: Function, node: ast.expr) -> Fallback:
    head = node.func if isinstance(node, ast.Call) else node
    callee = function.around.stands_for(head)
    callee = callee.__func__ if type(callee) is MethodType else callee
    name = _written(head)
    if type(callee) is Program:
        reason = f"{name} may be rebound during the run, so it is looked up at each `await`."
        cure = "Use `provide` to replace an operation, or pass the program as an argument."
    elif inspect.iscoroutinefunction(callee) or inspect.isasyncgenfunction(callee):
        reason = f"{name} is an ordinary coroutine, which CPython runs."
        cure = "If it is your own, put `@program` on it. Otherwise declare an `@operation` for it."
    elif isinstance(head, ast.Attribute) and callee is MISSING:
        reason = f"{name} belongs to an object whose class is not known until the run."
        cure = (
            "If it is a program and you know the class, call it through the class, as in "
            f"`await Class.{head.attr}(it)`. Otherwise nothing needs to be done."
        )
    else:
        reason = f"What {name} gives is not known until the run."
        cure = "Await a program or an operation by its name, or pass it as an argument."
    return Fallback(function.site(node), reason, cure)


def why_guarded(function: Function, node: ast.expr) -> Fallback:
    reason = "Another task may rebind a name while the program waits, so this `await` checks first."
    return Fallback(function.site(node), reason, "That costs little, so nothing needs to be done.")


def _written(node: ast.expr) -> str:
    if isinstance(node, ast.Attribute | ast.Name):
        name = node.attr if isinstance(node, ast.Attribute) else node.id
        return "this" if name[0] == "." else f"`{name}`"
    return "this"

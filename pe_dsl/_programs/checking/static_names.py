"""Finds the names that stand for terms or forms while a program is translated.

Each answer comes with the look-ups that it rests on, so that the term can be made again if one of
those names is rebound.
"""

from __future__ import annotations

import ast
import inspect
from collections.abc import Callable, Iterable
from functools import cached_property
from types import FunctionType, MethodType, ModuleType
from typing import Any

from pe_dsl._forms.python.assignments import assigned_in
from pe_dsl._kernel.terms import Program, Term
from pe_dsl._kernel.types import Type
from pe_dsl._programs.analysis.functions import Function
from pe_dsl._programs.checking.callees import Callee
from pe_dsl._programs.checking.guards import Guards
from pe_dsl._programs.source.methods import (
    ANY_ATTRIBUTE,
    has_its_own_look_up,
    may_hide_a_method,
    programs_of,
    setting,
)
from pe_dsl._programs.source.names import dotted
from pe_dsl._programs.source.surroundings import Assumption
from pe_dsl._programs.source.traits import MISSING, Traits
from pe_dsl._support.source import is_library
from pe_dsl.effects._effect import Effect
from pe_dsl.handlers._handle import Clause

Assume = Callable[[Iterable[Assumption]], None]


def is_form(value: object) -> bool:
    """Whether it is one of the library's functions that build a term, a clause or a type."""
    return built_by(value) is not None


def built_by(value: object) -> type | None:
    """`Term`, `Clause` or `Type`, if this is a function of the library's that returns one."""
    function = value.__func__ if type(value) is MethodType else value
    if type(function) is not FunctionType or not is_library(function.__code__):
        return None
    inner = inspect.unwrap(function)
    if type(inner) is not FunctionType or not is_library(inner.__code__):
        return None
    declared = inner.__annotations__.get("return")
    result = inner.__globals__.get(declared) if isinstance(declared, str) else declared
    return result if any(result is each for each in (Term, Clause, Type)) else None


def is_static(value: object) -> bool:
    if type(value) is MethodType and type(value.__func__) is Program:
        return True
    return issubclass(type(value), Term | Type | Effect | Clause | Callee) or is_form(value)


class Statics:
    """Resolves the names of one function.

    `itself` is the name and the author of the program that is being defined, since that name is not
    bound yet.
    """

    def __init__(
        self, function: Function, assume: Assume, guards: Guards, itself: tuple[str, Callee] | None
    ) -> None:
        self.function = function
        self.assume = assume
        self.guards = guards
        self.itself = itself
        self._hiding: dict[int, bool] = {}

    def resolve(self, node: ast.expr, wanted: Callable[[object], bool]) -> Any:
        """The object that a dotted name has now, if that is `wanted`; or else `MISSING`."""
        value, assumptions = self.peek(node)
        if value is not MISSING and not wanted(value):
            return MISSING
        self.assume(assumptions)  # also that a missing name stays so
        return value

    def may_be_rebound(self, node: ast.expr) -> bool:
        """Whether the run itself may put another program in the place that this name reads."""
        if self.guards.have_failed or self.function.may_be_rebound(node, self._traits):
            return True
        if not isinstance(node, ast.Attribute):
            return False
        owner, _ = self.peek(node.value)
        if issubclass(type(owner), ModuleType):
            return node.attr in assigned_in(vars(owner)).names
        if not issubclass(type(owner), type):
            return False
        traits = self._traits | self.function.around.traits(owner)
        return setting(node.attr) in traits or ANY_ATTRIBUTE in traits

    def may_rebind_within(self, program: Any) -> bool:
        """Whether this function may rebind a name that a program awaits, directly or not.

        After `shop.tax = fake`, say, the term that `shop.total` had before is out of date.
        """
        names = {it for it in self._traits if isinstance(it, str) and it.isidentifier()}
        pending = [program] if names else []
        for each in pending:
            function = each.author.analysed()
            for value in function.variables.awaited if function else ():
                for call in [it for it in ast.walk(value) if isinstance(it, ast.Call)]:
                    callee = function.around.stands_for(call.func)
                    found = [callee]
                    if type(callee) is MethodType:
                        found = [callee.__func__, *programs_of(type(callee.__self__)).values()]
                    if type(found[0]) is Program and not names.isdisjoint(dotted(call.func)):
                        return True
                    pending += [it for it in found if type(it) is Program and it not in pending]
        return False

    def may_hide_a_method(self, cls: type) -> bool:
        """Whether the run may give an instance of this class other methods than the class's."""
        if id(cls) not in self._hiding:
            programs = programs_of(cls).values()
            traits = map(self.function.around.traits, [cls, *programs])
            self._hiding[id(cls)] = bool(programs) and (
                may_hide_a_method(cls, self._traits.union(*traits))
            )
        return self._hiding[id(cls)]

    @cached_property
    def _traits(self) -> Traits:
        around = self.function.around
        self.assume(around.unbound())  # a helper that is defined later may have other traits
        return around.own_traits()

    def is_range(self, node: ast.expr) -> bool:
        """Whether it is a call of Python's `range`."""
        return isinstance(node, ast.Call) and self.resolve(node.func, lambda f: f is range) is range

    def peek(self, node: ast.expr) -> tuple[Any, list[Assumption]]:
        function = self.function
        if isinstance(node, ast.Name):
            if (
                node.id in function.locals
                or node.id[0] == "."
                or node.id in function.around.rebound
            ):
                return MISSING, []
            found = function.around.look_up(node.id)
            if self.itself is not None and node.id == self.itself[0]:
                found = [found[0]._replace(value=self.itself[1])]
            return found[-1].value, found
        if not isinstance(node, ast.Attribute):
            return MISSING, []
        owner, found = self.peek(node.value)
        if owner is MISSING:
            return owner, found
        value, more = attribute(owner, node.attr)
        return value, [*found, *more] if more or value is not MISSING else []


def attribute(owner: Any, name: str) -> tuple[Any, list[Assumption]]:
    """An object's attribute, if it can be known before the run, and what that assumes.

    Of a user's instance only a method is known, since a run may change its other attributes.
    """
    cls: Any = type(owner)
    if issubclass(cls, ModuleType):
        value = vars(owner).get(name, MISSING)
        return value, [Assumption(vars(owner).get, name, value)]
    if issubclass(cls, Effect):
        return getattr(owner, name, MISSING), []
    if issubclass(type(owner), type):
        value, assumptions = member(owner, name)
        if inspect.isdatadescriptor(member(cls, name)[0]):  # the metaclass is asked first
            return MISSING, []
        if isinstance(value, classmethod) and type(value.__func__) is Program:
            return MethodType(value.__func__, owner), assumptions
        return getattr(value, "__func__", value) if isinstance(
            value, staticmethod
        ) else value, assumptions
    value, assumptions = member(cls, name)
    if type(value) is not Program or has_its_own_look_up(cls):
        return MISSING, []
    own = getattr(owner, "__dict__", {})
    hidden = [Assumption(own.get, each, own.get(each, MISSING)) for each in programs_of(cls)]
    return (MISSING, []) if name in own else (MethodType(value, owner), [*assumptions, *hidden])


def member(cls: type, name: str) -> tuple[Any, list[Assumption]]:
    """What a class has by this name, before any descriptor is asked."""
    assumptions = []
    for base in cls.__mro__[:-1]:
        assumptions.append(Assumption(vars(base).get, name, vars(base).get(name, MISSING)))
        if assumptions[-1].value is not MISSING:
            return assumptions[-1].value, assumptions
    return MISSING, []

"""The derived forms, recognised again in the terms that they expand to."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pe_dsl._kernel import scope, types
from pe_dsl._kernel.constants import Axiom, Builtin, Literal
from pe_dsl._kernel.terms import (
    Abs,
    App,
    Constant,
    Definition,
    If,
    Term,
    TermVariable,
    TypeAbs,
    TypeApp,
    Usage,
    Var,
    children,
)
from pe_dsl._kernel.types import BOOL, Arrow, Free, Type
from pe_dsl._support.traversal import postorder, shared


class Ret(NamedTuple):
    value: Term


class Let(NamedTuple):
    variable: TermVariable
    first: Term
    rest: Term


class Fix(NamedTuple):
    variable: TermVariable
    body: Term


class BuiltinCall(NamedTuple):
    """A builtin with all its arguments."""

    builtin: Builtin
    arguments: Sequence[Term]


_AND, _OR = Builtin("&", 2), Builtin("|", 2)  # on `Bool`, these are written as branches


def is_literal(term: Term, value: object = ...) -> bool:
    """Whether `term` is a literal: any, or that of this very value."""
    meaning = term.meaning if isinstance(term, Constant) else None
    return isinstance(meaning, Literal) and (value is ... or meaning.value is value)


def _shown(term: Term) -> tuple[Term, ...]:
    return () if isinstance(term, Definition) else children(term)


class Sugar:
    """Finds the derived forms in one term. With `expand`, it finds only the calls of builtins."""

    shows_types = True
    """Whether a literal is written with its type, where the value alone does not show that."""

    def __init__(self, root: Term | Type, expand: bool = False) -> None:
        nodes = list(postorder(root, _shown)) if isinstance(root, Term) else []
        self.expand = expand
        # A λ that is used twice stays a λ: two `let`s cannot bind one variable.
        self._shared = shared(nodes, _shown)
        self._missing: dict[int, int] = {}  # how many more arguments a builtin needs
        for node in nodes:
            if isinstance(node, Constant) and isinstance(node.meaning, Builtin):
                self._missing[id(node)] = node.meaning.arity
            elif isinstance(node, App) and self._missing.get(id(node.function)):
                self._missing[id(node)] = self._missing[id(node.function)] - 1

    def read(self, term: Term) -> Term | Ret | Let | Fix | BuiltinCall:
        if self._missing.get(id(term)) == 0:
            return _call(term)
        if self.expand:
            return term
        match term:
            case App(TypeApp(first), Abs(x, body) as function) if id(function) not in self._shared:
                if isinstance(first, Constant) and first.meaning is Axiom.FIX:
                    return Fix(x, body)
                if types.unbang(first.type) is not None:
                    return Let(x, first, body)
            case TypeAbs(answer, Abs(rest, App(Var(called), value))) if (
                answer.computation
                and called is rest
                and rest.usage is Usage.PLAIN
                and rest.type == Arrow(value.type, Free(answer))
                and not scope.contains(value._free, answer)  # nor `rest`, whose type has it
            ):
                return Ret(value)
            case If(condition, then, otherwise) if term.type == BOOL:
                if is_literal(otherwise, False) and not is_literal(then):
                    return BuiltinCall(_AND, (condition, then))
                if is_literal(then, True) and not is_literal(otherwise):
                    return BuiltinCall(_OR, (condition, otherwise))
        return term


def _call(term: Term) -> BuiltinCall:
    arguments = []
    while isinstance(term, App):
        arguments.append(term.argument)
        term = term.function
    assert isinstance(term, Constant) and isinstance(term.meaning, Builtin)
    return BuiltinCall(term.meaning, arguments[::-1])

"""Typing derivations. A term determines its own (Lemma 2.1), so they are read off on demand."""

from __future__ import annotations

import functools
from typing import TypeAlias

from pe_dsl._kernel import scope
from pe_dsl._kernel.terms import (
    Abs,
    App,
    Definition,
    If,
    Term,
    TermVariable,
    TypeAbs,
    TypeApp,
    Usage,
    Var,
)
from pe_dsl._kernel.types import Lolli, Quantified, Type
from pe_dsl._printing.displayed import Displayed
from pe_dsl._printing.notations import Notation
from pe_dsl._printing.outlines import prune
from pe_dsl._printing.sugar import BuiltinCall, Fix, Let, Ret, Sugar
from pe_dsl._support.errors import PETypeError, describe, public
from pe_dsl.display._proof_trees import Judgement, proof_tree

_Context: TypeAlias = "tuple[_Context, TermVariable] | None"
"""Γ as a linked list, so that a premise costs the same at any depth."""


def _connective(ty: Type) -> str:
    if isinstance(ty, Lolli):
        return "⊸ᶜ" if ty.commutative else "⊸"
    if isinstance(ty, Quantified):
        return "∀°" if ty.computation else "∀"
    return "→"


def _last_rule(term: Term, sugar: Sugar) -> tuple[str, list[tuple[TermVariable | None, Term]]]:
    """The name of the rule that concludes a term, and its premises with their new variables."""
    match sugar.read(term):
        case Var(variable):
            return "var" if variable.usage is Usage.PLAIN else "stoup", []
        case Abs(variable, body):
            return _connective(term.type) + "I", [(variable, body)]
        case App(function, argument):
            return _connective(function.type) + "E", [(None, function), (None, argument)]
        case TypeAbs(_, body):
            return _connective(term.type) + "I", [(None, body)]
        case TypeApp(function):
            return _connective(function.type) + "E", [(None, function)]
        case Ret(value):
            return "!I", [(None, value)]
        case Let(variable, first, rest):
            return "!E", [(None, first), (variable, rest)]
        case Fix(variable, body):
            return "fix", [(variable, body)]
        case If(condition, then, otherwise):
            return "if", [(None, condition), (None, then), (None, otherwise)]
        case BuiltinCall(_, arguments):
            return "builtin", [(None, argument) for argument in arguments]
        case Definition():
            return "def", []
    return "const", []


def _extended(context: _Context, variable: object) -> _Context:
    plain = isinstance(variable, TermVariable) and variable.usage is Usage.PLAIN
    return (context, variable) if plain else context  # type: ignore[return-value]


class Derivation(Displayed):
    """The judgement Γ | Δ ⊢ t : B, with the rule that concludes it and that rule's premises.

    >>> from pe_dsl import INT, Bang, llam
    >>> (body,) = derivation(llam(Bang(INT), lambda m: m)).premises
    >>> body.rule, body.context, body.stoup, body.term, body.premises
    ('stoup', (), (('m', !Int),), m, ())
    """

    __slots__ = ("_context", "_sugar", "_term")
    __module__ = "pe_dsl.display"
    _context: _Context
    _sugar: Sugar
    _term: Term

    def __init__(self, *_: object) -> None:
        raise PETypeError._at("`Derivation` is not made directly", "Write `derivation(term)`.")

    @classmethod
    def _of(cls, context: _Context, term: Term, sugar: Sugar) -> Derivation:
        self = object.__new__(cls)
        self._context, self._term, self._sugar = context, term, sugar
        return self

    @property
    def term(self) -> Term:
        """t. B is its `type`."""
        return self._term

    @property
    def context(self) -> tuple[tuple[str, Type], ...]:
        """Γ: the name and type of each ordinary variable in scope, outermost first."""
        return tuple((variable.name, variable.type) for variable in self._variables())

    @property
    def stoup(self) -> tuple[tuple[str, Type], ...]:
        """Δ: the linear variable, if there is one. Under `pe_dsl.linear` there may be several."""
        return tuple((variable.name, variable.type) for variable in self._term._stoup)

    @property
    def rule(self) -> str:
        """The rule's name, such as `→I` or `⊸E`."""
        return _last_rule(self._term, self._sugar)[0]

    @property
    def premises(self) -> tuple[Derivation, ...]:
        """The derivations above the line, from left to right."""
        return tuple(
            self._of(_extended(self._context, variable), term, self._sugar)
            for variable, term in _last_rule(self._term, self._sugar)[1]
        )

    def _variables(self) -> list[TermVariable]:
        variables, context = [], self._context
        while context is not None:
            context, variable = context
            variables.append(variable)
        return variables[::-1]

    def _written(self, notation: Notation) -> str:
        tree = prune(self, lambda node: node.premises)
        judgements = tree.map(lambda node: Judgement(node._variables(), node.term, node.rule))
        return proof_tree(judgements, self._sugar, notation)


@public
def derivation(term: Term, *, expand: bool = False) -> Derivation:
    """Why `term` has its type. With `expand`, `!t` and `let` are derived from Figure 1 too.

    >>> from pe_dsl import INT, lam, ret
    >>> derivation(lam(INT, lambda n: ret(n)))
    – | – ⊢ λn:Int. !n : Int → !Int   (→I)
    └─ n:Int | – ⊢ !n : !Int   (!I)
       └─ n:Int | – ⊢ n : Int   (var)
    """
    if not isinstance(term, Term):
        raise PETypeError._at(
            f"`derivation` needs a term, but got {describe(term)}",
            "A Python value becomes a term with `lit`.",
        )
    context: _Context = functools.reduce(_extended, scope.members(term._free), None)
    return Derivation._of(context, term, Sugar(term, expand))

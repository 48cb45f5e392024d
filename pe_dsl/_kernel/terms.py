"""The syntax of terms. Only `rules` calls these constructors, so every term is well typed."""

from __future__ import annotations

import enum
from collections.abc import Container, Iterator
from dataclasses import KW_ONLY, dataclass
from types import GenericAlias
from typing import Any

from pe_dsl._kernel.concurrency import SIMULATE, SIMULATED
from pe_dsl._kernel.constants import (
    CALL_CC,
    INTRINSIC,
    Axiom,
    Builtin,
    Handling,
    Literal,
    Operation,
    Primitive,
)
from pe_dsl._kernel.frozen import frozen
from pe_dsl._kernel.scope import Variable, Variables
from pe_dsl._kernel.special_methods import ProgramMethods, SyntaxNode, TermOperators
from pe_dsl._kernel.types import Type, TypeVariable
from pe_dsl._support.errors import PETypeError
from pe_dsl._support.source import Site
from pe_dsl._support.traversal import postorder


class Usage(enum.Enum):
    """Which context a variable belongs to."""

    PLAIN = enum.auto()  # Γ
    LINEAR = enum.auto()  # the stoup Δ, alone
    COMMUTATIVE = enum.auto()  # the stoup, beside others (section 8)


class TermVariable(Variable):
    __slots__ = ("type", "usage")

    def __init__(self, name: str, site: Site, type: Type, usage: Usage = Usage.PLAIN) -> None:
        super().__init__(name, site)
        self.type = type
        self.usage = usage


class _Cached:
    """Room for what an engine has worked out about a term, which so dies with the term."""

    __slots__ = ("__weakref__", "_compiled")
    _compiled: Any


@dataclass(frozen=True, slots=True, eq=False, repr=False, init=False)
class Term(_Cached, SyntaxNode, TermOperators):
    """A well-typed PE term: an immutable tree that knows its `type`.

    >>> from pe_dsl import INT, lam
    >>> lam(INT, lambda x: x + 1).type
    Int → Int
    """

    # A term is the judgement Γ | Δ ⊢ t : B. `_free` is what it uses of Γ and Δ, type variables
    # included, and `_stoup` is Δ. `==` builds a term, so passes key their tables by `id`.
    _: KW_ONLY
    type: Type
    _free: Variables
    _stoup: tuple[TermVariable, ...]

    __class_getitem__ = classmethod(GenericAlias)  # type: ignore[var-annotated]

    def __init__(self, *_: object, **__: object) -> None:
        raise PETypeError._at(
            "`Term` is not made directly", "Use `lit`, `lam`, `ret` and the other combinators."
        )

    @property
    def operations(self) -> frozenset[str]:
        """The names of the operations that a model must have: those that no clause is for."""
        nodes = list(subterms(self))
        handled = {op for node in nodes for op in handled_by(node)}
        performed = [op for node in nodes if (op := operation_of(node))]
        return frozenset(op.name for op in performed if is_for_the_model(op, handled))


@frozen
class Var(Term):
    variable: TermVariable


@frozen
class Abs(Term):
    """λx:A. t, or λ°x:A̲. t if the variable is linear."""

    variable: TermVariable
    body: Term


@frozen
class App(Term):
    """s(t), at either arrow. `site` is the line of the call, if a user wrote one."""

    function: Term
    argument: Term
    site: Site | None


@frozen
class TypeAbs(Term):
    """ΛX. t or ΛX̲. t"""

    variable: TypeVariable
    body: Term


@frozen
class TypeApp(Term):
    function: Term
    argument: Type


@frozen
class If(Term):
    condition: Term
    then: Term
    otherwise: Term


@frozen
class Constant(Term):
    meaning: Literal | Builtin | Primitive | Operation | Handling | Axiom


@frozen
class Definition(Term):
    """A closed term that prints as its name.

    With `linear_if`, it has a ⊸ where its body has a →, which is true just in the models where
    that operation is a homomorphism (Theorem 7.2).
    """

    name: str
    body: Term
    linear_if: Operation | None


@frozen
class Program(ProgramMethods, Definition):
    """The definition of a user's `async def`, which is its `author`."""

    author: Any

    # A program is a function, and only a call of it is a coroutine. Hiding `send` tells that to
    # `collections.abc.Coroutine`.
    send = None  # type: ignore[assignment]


del Program.__setattr__  # which `frozen` has set: a program takes attributes, as a function does


def children(term: Term) -> tuple[Term, ...]:
    if type(term) is App:  # every pass comes here for every node, and `match` takes twice as long
        return term.function, term.argument
    if type(term) is TypeApp:
        return (term.function,)
    if type(term) is Abs or type(term) is TypeAbs or isinstance(term, Definition):
        return (term.body,)
    return (term.condition, term.then, term.otherwise) if type(term) is If else ()


def outside_programs(term: Term) -> Iterator[Term]:
    """The subterms of a term. Each program is among them, but what is inside it is not."""
    return postorder(term, lambda node: () if type(node) is Program else children(node))


def subterms(term: Term) -> Iterator[Term]:
    """Each node of the term's graph once, children first."""
    return postorder(term, children)


def operation_of(term: Term) -> Operation | None:
    """What this node itself asks of a model."""
    if not isinstance(term, Constant):
        return None
    if term.meaning is Axiom.CONTROL:
        return CALL_CC
    return term.meaning if isinstance(term.meaning, Operation) else None


def handled_by(term: Term) -> tuple[Operation, ...]:
    """The operations for which this node itself has clauses."""
    meaning = term.meaning if type(term) is Constant else None
    if type(meaning) is Operation and meaning == SIMULATE:
        return SIMULATED
    return meaning.operations if type(meaning) is Handling else ()


def is_for_the_model(operation: Operation, handled: Container[Operation | None]) -> bool:
    """Whether nothing but the model could give the operation a meaning."""
    return not (
        operation.declaration == INTRINSIC or operation in handled or operation.masks in handled
    )

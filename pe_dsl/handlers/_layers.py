"""A monad transformer as a handler. `StateMonad(s, over=m)` is `with_state`, run under `m`.

Everything here is a term. A value of the monad, or a part of one, has the type `ANY`.
"""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, TypeVar

from pe_dsl._forms.calculus.literals import as_term
from pe_dsl._forms.python.gradual import same, unchanged
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.constants import Operation, Primitive
from pe_dsl._kernel.terms import Term, operation_of
from pe_dsl._kernel.types import ANY, Type
from pe_dsl._support.errors import PETypeError, describe

E = TypeVar("E")
T = TypeVar("T")
Unary = Callable[[Term], Term]


class Demand(NamedTuple):
    """The clauses that layers need: those for `operations`, or all if more code may `also` run."""

    operations: tuple[Operation, ...]
    also: bool

    def includes(self, operation: Term) -> bool:
        return self.also or operation_of(operation) in self.operations


@dataclass(frozen=True)
class Layer(ABC):
    """What an engine needs to know of one transformer."""

    effect: Any

    waits_as: ClassVar[tuple[str, str] | None] = None
    """If the monad's values are functions, as of a state: names for one and for its parameter."""

    @abstractmethod
    def around(self, body: Term, given: Term, demand: Demand) -> Term:
        """`body` under this layer's handler. Its result is what the transformer would pass down."""

    @abstractmethod
    def reflect(self, computation: Term, beneath: Unary) -> Term:
        """Carry out a value of the transformer, where `beneath` does so for the monad beneath."""

    def scoped(self, operation: Operation) -> Term | None:
        """The meaning of one of the layer's own scoped operations."""
        return None

    def checkpoint(self, rest: Callable[[Unary], Term]) -> Term:
        """Saves the layer's state, for `rest(undoing)`. `undoing(m)` restores it and runs `m`."""
        return rest(lambda m: m)


def own(operation: Term) -> Term:
    """A twin of an operation, which goes to the layer whatever handlers lie between."""
    meaning = operation_of(operation)
    assert meaning is not None
    return rules.constant(replace(meaning, declaration=Layer), operation.type)


def python(
    function: Callable[..., Any], *arguments: Term, returns: Type = ANY, role: str = ""
) -> Term:
    """A call of one of the library's Python functions, across the boundary."""
    primitive = Primitive(
        getattr(function, "__name__", "prim"), len(arguments), function, None, role
    )
    term = rules.constant(primitive, types.arrows([a.type for a in arguments], returns))
    for argument in arguments:
        term = rules.apply(term, argument)
    return term


def exported(value: object) -> Term:
    """The Python value of a term, or of a tuple of terms."""
    return python(unchanged, as_term(value, "a value"))


def imported(value: Term, ty: Type, role: str, checked: bool = True) -> Term:
    """A Python value at a type. One that no operation will read need not be `checked`."""
    if not checked:
        return same(value, ty)
    return python(unchanged, value, returns=ty, role=role)


def per_effect(build: Callable[..., T]) -> Callable[..., T]:
    """Build a term once for an effect and some options. It is kept on the effect."""

    @functools.wraps(build)
    def cached(effect: object, *options: Hashable) -> T:
        terms = vars(effect).setdefault("_terms", {})
        if (build, options) not in terms:
            terms[build, options] = build(effect, *options)
        return terms[build, options]  # type: ignore[no-any-return]

    return cached


def as_effect(value: object, kind: type[E], form: str) -> E:
    if not isinstance(value, kind):
        raise PETypeError._at(
            f"`{form}` needs the `{kind.__name__}` that it is to handle, but got {describe(value)}",
            "The computation comes first, and then the effect.",
        )
    return value

"""The base class `Layer`, which expresses a monad transformer as a handler.

`StateMonad(s, over=m)` means the same as `with_state` run under `m`. The engines use this to treat
the transformers of a monad just as they treat a program's own handlers, so the compiler needs no
code for any one transformer.

The methods of a layer build terms, and run nothing. Inside those terms a Python value, such as a
value of the monad or an initial state, has the type `ANY`. `imported` gives such a value a type,
`exported` goes the other way, and `python` calls a Python function. "Adding an effect" in
`docs/architecture.md` has the steps for a new layer.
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
    """Tells a layer which operations a run may perform, so that it can skip work for the rest.

    `operations` are those that the term mentions. `also` is true if code that is not in the term
    may run too, and so any operation may be performed. A layer is free to ignore the demand.
    """

    operations: tuple[Operation, ...]
    also: bool

    def includes(self, operation: Term) -> bool:
        return self.also or operation_of(operation) in self.operations


@dataclass(frozen=True)
class Layer(ABC):
    """One monad transformer, expressed as a handler of the operations of `effect`.

    Layers are compared and hashed by their class and their effect, since compiled code is cached by
    the layers that it was made for.
    """

    effect: Any

    waits_as: ClassVar[tuple[str, str] | None] = None
    """Set this if a value of the monad is a function that takes an input, such as a first state.

    The input must have the type `effect.type`. The two strings name that function and its parameter
    in Python's error messages, as in `("stateful", "state")`.
    """

    @abstractmethod
    def around(self, body: Term, given: Term, demand: Demand) -> Term:
        """Puts this layer's handler around `body`, a term of type `!Any`.

        The new term has type `!Any` too. Its result must be the Python value that the transformer
        gives to the monad beneath, such as `(result, state)`. `given` is the layer's input if
        `waits_as` is set, and is otherwise `None`.
        """

    @abstractmethod
    def reflect(self, computation: Term, beneath: Unary) -> Term:
        """Builds the term that runs `computation`, a Python value of the transformed monad.

        This is needed when Python passes a computation into a term, as in `run(f, monad)(m)`. The
        new term runs inside the handler of `around`, and has type `!Any`. `beneath(m)` is the same
        kind of term for a value `m` of the monad beneath.
        """

    def scoped(self, operation: Operation) -> Term | None:
        """The term that implements a scoped operation of this layer, such as `local`, or `None`."""
        return None

    def checkpoint(self, rest: Callable[[Unary], Term]) -> Term:
        """Builds a term that saves the layer's state, so that a `catch` can go back to it.

        The term saves the state and then runs `rest(undoing)`, where `undoing(m)` is a term that
        restores the saved state and runs `m`. A layer with no state keeps this default. The method
        has nothing to do with the checkpoints of a replay.
        """
        return rest(lambda m: m)


def own(operation: Term) -> Term:
    """Makes a private copy of an operation, which only the layer has a clause for.

    `reflect` and `checkpoint` must reach the layer's own state. A plain `get` would be caught by
    any `with_state` that the program has put in between, but `own(get)` passes that handler by.
    """
    meaning = operation_of(operation)
    assert meaning is not None
    return rules.constant(replace(meaning, declaration=Layer), operation.type)


def python(
    function: Callable[..., Any], *arguments: Term, returns: Type = ANY, role: str = ""
) -> Term:
    """Builds a term that calls one of the library's Python functions on `arguments`.

    The result is checked against the type `returns`, and `role` describes it if that check fails.
    """
    primitive = Primitive(
        getattr(function, "__name__", "prim"), len(arguments), function, None, role
    )
    term = rules.constant(primitive, types.arrows([a.type for a in arguments], returns))
    for argument in arguments:
        term = rules.apply(term, argument)
    return term


def exported(value: object) -> Term:
    """Converts a term, or a tuple of terms, to its Python value, of type `ANY`."""
    return python(unchanged, as_term(value, "a value"))


def imported(value: Term, ty: Type, role: str, checked: bool = True) -> Term:
    """Converts a Python value to the type `ty`. `role` describes the value in an error.

    A value that no operation will read need not be `checked`.
    """
    if not checked:
        return same(value, ty)
    return python(unchanged, value, returns=ty, role=role)


def per_effect(build: Callable[..., T]) -> Callable[..., T]:
    """Caches a function that builds a term from an effect and some options.

    The cache is stored on the effect, and so is freed with it.
    """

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

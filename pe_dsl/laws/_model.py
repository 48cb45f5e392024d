"""A monad under test: the effects that exercise it, and how its computations are compared."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, TypeAlias

from hypothesis import strategies as st

from pe_dsl._kernel.constants import Operation
from pe_dsl._kernel.data import is_data
from pe_dsl._kernel.terms import Constant, Term, operation_of, subterms
from pe_dsl._kernel.types import Type
from pe_dsl._models.entry import as_closed
from pe_dsl._models.meanings import (
    ON_ABORT,
    IdentityMonad,
    Needs,
    as_monad,
    name_of,
)
from pe_dsl._models.protocols import Monad
from pe_dsl._support.errors import PETypeError, describe
from pe_dsl._support.numerals import full_repr
from pe_dsl.effects import Error
from pe_dsl.laws._constants import hints_of
from pe_dsl.laws._observation import Observer, no_samples, signatures
from pe_dsl.laws._tape import Tape
from pe_dsl.laws._verdicts import InconclusiveError
from pe_dsl.monads import AsyncMonad, FreeMonad, IOMonad
from pe_dsl.monads._transformer import layers
from pe_dsl.strategies._choices import Choices
from pe_dsl.strategies._context import TypingContext
from pe_dsl.strategies._data import data_value
from pe_dsl.strategies._hints import Hints
from pe_dsl.strategies._listing import finite
from pe_dsl.strategies._operations import operations_of
from pe_dsl.strategies._public import as_terms

Observe: TypeAlias = Callable[[Any], Any]
Source: TypeAlias = st.SearchStrategy[object] | Iterable[object]
"""Where values come from: a strategy, or a list of them."""

_PROTOCOL = ("unit", "bind", "loop")
_TURNS = 6  # how many answers a walk picks before it repeats them; few, so that they shrink quickly


class Model:
    def __init__(
        self,
        monad: Monad,
        operations: Iterable[Term] | None,
        observe: Observe | None,
        mentioned: Sequence[Term] = (),
    ) -> None:
        """If `operations` is `None`, the monad's own are used, with any that `mentioned` has."""
        self.monad = as_monad(monad)
        self.name = name_of(self.monad)
        self.observe: Observe | None = as_function(observe, "observe")
        if operations is None:
            self.operations = operations_of(self.monad) + _operations_in(mentioned, self.monad)
        else:
            listed = as_terms(operations, "operations")
            self.operations = [as_closed(term, "operations") for term in listed]
        self.context = TypingContext.of(self.operations)
        self.signatures: dict[Operation, Type] = {}
        self.admit([*self.operations, *mentioned])

    def admit(self, terms: Sequence[Term]) -> None:
        """Prepares to observe these terms, or refuses them before any of them has run."""
        Needs.of(node for term in terms for node in subterms(term)).meanings(self.monad)
        self.signatures |= signatures(terms)
        *_, base = layers(self.monad)
        if self.observe is None and isinstance(base, IOMonad | AsyncMonad):
            for operation in self.signatures:
                is_own = operation == ON_ABORT or isinstance(operation.effect, Error)
                if not is_own and base._function(operation) is not None:
                    raise InconclusiveError._at(
                        f"`{operation.name}` is a real effect, which no result shows",
                        "Give `observe=`: it resets a fake world, starts the computation, "
                        "and returns the result together with that world.",
                    )

    def require_effects(self, otherwise: str = "") -> None:
        """Refuses a monad with no known effect, since with `unit` alone almost any law passes."""
        *_, base = layers(self.monad)
        if self.operations or type(base) is IdentityMonad:
            return
        methods = [
            name
            for name, member in vars(type(self.monad)).items()
            if callable(member) and not name.startswith("_") and name not in _PROTOCOL
        ]
        raise InconclusiveError._at(
            f"there is nothing to test: no effect of {self.name} is known",
            "Computations made by `unit` alone obey almost any law.",
            f'List its operations, as in `operations=[operation("{[*methods, "log"][0]}", …)]`'
            f"{otherwise}.",
        )

    def hints(self, *others: object) -> Hints:
        """Results that the code of the monad, or of some other subjects, may treat specially."""
        hints = hints_of([*layers(self.monad), *others], longest=0)
        return replace(hints, trials=min(hints.trials, 3))  # each trial draws many results

    def observer(self, choose: Tape, starts: int | None = None, walks: bool = False) -> Observe:
        """How to observe the computations of one example. All see the same first states.

        If it `walks`, a tree of operations is observed along one path, which may be very long.
        """
        if self.observe is not None:
            return self.observe

        later = choose.reserved()

        @cache
        def samples(ty: Type) -> Sequence[object]:
            if not is_data(ty):
                raise no_samples(ty)
            first, second = later(lambda: [data_value(choose, ty), data_value(choose, ty)])
            return [first] if first == second else [first, second]

        observer = Observer(self.signatures, samples, starts)
        if walks and type(self.monad) is FreeMonad:
            turns = later(lambda: [choose.below(_TURNS) for _ in range(_TURNS)])
            return lambda tree: observer.walk(tree, turns)
        return lambda computation: observer.observe(computation, self.monad)


def any_monad(monad: Monad | None) -> Monad:
    """The monad to test in. What holds of trees of operations holds in every monad."""
    return FreeMonad() if monad is None else monad


def _operations_in(terms: Sequence[Term], monad: Monad) -> list[Term]:
    """The further operations that some terms use at closed types."""
    known = signatures(operations_of(monad))
    found = {
        (operation, node.type): node
        for term in terms
        for node in subterms(term)
        if isinstance(node, Constant) and node._free is None
        if (operation := operation_of(node)) is not None and operation not in known
        if operation.name not in ("flip", "score")  # which refuse many arguments
    }
    return list(found.values())


def as_function(value: Any, name: str) -> Any:
    if value is not None and (isinstance(value, Term) or not callable(value)):
        raise PETypeError._at(f"`{name}` must be a Python function, but got {describe(value)}")
    return value


def as_source(source: object, name: str) -> Callable[[Choices], object]:
    if isinstance(source, st.SearchStrategy):
        return lambda choose: choose.draw(source)
    if isinstance(source, Term) or not isinstance(source, Iterable):
        raise PETypeError._at(
            f"`{name}` must be a Hypothesis strategy or a list, but got {describe(source)}"
        )
    values = finite(source, f"`{name}`")
    if isinstance(source, set | frozenset):
        values.sort(key=full_repr)
    if not values:
        raise InconclusiveError._at(f"there is nothing to test: `{name}` is empty")
    return lambda choose: choose.among(values)

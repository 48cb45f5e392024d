"""The states of `machine`, and the two ways in which one of its paths stops."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from pe_dsl._kernel.types import SeqType, Type
from pe_dsl.effects import Error, Writer
from pe_dsl.effects._effect import Effect
from pe_dsl.equality._prover.rules import forms
from pe_dsl.equality._prover.rules.context import ProofContext, holds
from pe_dsl.equality._prover.rules.forms import Neutral
from pe_dsl.equality._values import Value, call

Store: TypeAlias = Mapping[Effect, Value]
"""The value of each state and environment, and the entries of each log."""


class PendingError(NamedTuple):
    """An error that has been raised. `error` is `None` if the terms never catch it by name."""

    error: Error | None
    payload: Value


class Enclosure(NamedTuple):
    """A handler or a scoped operation, `event`, whose argument at place `body` is being run.

    `before` is the state in which it was entered. While a clean-up runs, `raised` is the error to
    raise again afterwards.
    """

    event: Neutral
    body: int
    before: Running
    raised: PendingError | None = None

    def around(self, value: Value) -> Value:
        """The event, with another body."""
        arguments = self.event.arguments
        return call(self.event.head, *arguments[: self.body], value, *arguments[self.body + 1 :])


class Running(NamedTuple):
    """A computation that is being run, with the cells, its innermost enclosure and its weight."""

    value: Value
    type: Type
    store: Store
    scope: Enclosure | None = None
    weight: Fraction | int = 1

    def going_on(self, value: Value, store: Store | None = None) -> Running:
        return Running(value, self.type, store or self.store, self.scope, self.weight)

    def scopes(self) -> Iterator[Enclosure]:
        """Innermost first."""
        scope = self.scope
        while scope is not None:
            yield scope
            scope = scope.before.scope


class AtEnd(NamedTuple):
    """A path that has ended.

    The result is a constructor such as `ret`, a `PendingError`, or a last computation of unknown
    type.
    """

    run: Running
    result: Any


class EventOutcome(NamedTuple):
    """One way for an event to end.

    The result is a constructor or a `PendingError`. `cells` has the new value of each state, and
    the entries that were added to each log.
    """

    result: Any
    cells: Store


class AtEvent(NamedTuple):
    """A path that waits for an event. `then` gives the paths that follow each outcome.

    `inputs` has the cells that the event may read. It is `None` for a plain operation, which
    neither reads nor changes any cell.
    """

    run: Running
    event: Neutral
    inputs: Store | None
    then: Callable[[ProofContext, EventOutcome], list[Path]]

    def matches(self, context: ProofContext, other: AtEvent) -> bool:
        """Prove that the two events are the same."""
        ours, theirs = self.inputs or {}, other.inputs or {}
        return (
            ours.keys() == theirs.keys()
            and context.session.congruent(context, self.event, other.event)
            and agree(context, ours, ours, theirs)
        )

    def is_like(self, context: ProofContext, other: AtEvent) -> bool:
        return self.event.has_head_of(other.event) and context.session.test(
            lambda: self.matches(context, other)
        )


Path: TypeAlias = AtEnd | AtEvent


def _contents(cell: Effect) -> Type:
    return SeqType(cell.type) if isinstance(cell, Writer) else cell.type


def unknown_cells(cells: Iterable[Effect]) -> Store:
    return {cell: forms.fresh(_contents(cell), cell.name or "s") for cell in cells}


def agree(context: ProofContext, cells: Iterable[Effect], left: Store, right: Store) -> bool:
    return holds(cells, lambda cell: context.equal(left[cell], right[cell], _contents(cell)))

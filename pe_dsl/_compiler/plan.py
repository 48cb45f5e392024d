"""Decides how a term is compiled for a monad, and records why.

The library's transformers are taken off the monad, and become handlers around the term. The monad
that is left beneath them picks the back end. Two back ends are more general than the others, and
slower: `MACHINE`, which finds handlers at run time, and `BINDS`, which calls the monad's `bind`.

The plan takes one of those only by listing the obstacles to anything faster, which `explain` shows.
A flag would be shorter, but its conditions and their explanations would drift apart. To add a
condition, add an `Obstacle` to `obstacles`, and yield it from `_needing_the_machine` or
`_needing_binds`.
"""

from __future__ import annotations

import enum
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from pe_dsl._compiler import obstacles
from pe_dsl._compiler.analysis.survey import Survey
from pe_dsl._compiler.obstacles import Obstacle
from pe_dsl._compiler.runtime.tables.records import may_compare_records
from pe_dsl._heap.keys import has_plain_values
from pe_dsl._kernel.concurrency import GROUPS, SIMULATE
from pe_dsl._kernel.constants import AWAIT, CALL_CC, INTRINSIC, LIFT, Operation
from pe_dsl._kernel.terms import Term, operation_of, subterms
from pe_dsl._machine.worlds.layers import Bottom, MonadStack, start, take_apart
from pe_dsl._models.meanings import ON_ABORT
from pe_dsl.effects import Error
from pe_dsl.effects._choice import CHOOSE, FAIL
from pe_dsl.effects._probability import SCORE
from pe_dsl.handlers._choice import ChoiceLayer, SearchLayer, is_choice
from pe_dsl.handlers._errors import RAISED
from pe_dsl.handlers._layers import Demand
from pe_dsl.handlers._writer import is_going_back
from pe_dsl.monads._io import takes_computations


class BackEnd(enum.Enum):
    """What becomes of an operation that no handler takes."""

    CALLS = enum.auto()  # a call of its function
    AWAITS = enum.auto()  # the same, in coroutines
    REQUESTS = enum.auto()  # the stack is suspended, as a node of a `Tree`
    TABLES = enum.auto()  # a loop over its outcomes, which are merged
    YIELDS = enum.auto()  # the stack is suspended, with one result of a search
    TURNS = enum.auto()  # as `REQUESTS`, and so is a recursive call
    DRAWS = enum.auto()  # a random number; evidence is as `REQUESTS`
    BINDS = enum.auto()  # a call of the monad's `bind`
    MACHINE = enum.auto()  # as for every operation, a search for its handler at run time

    @property
    def is_direct(self) -> bool:
        """Whether the code keeps the shape of the program, and runs on Python's stack."""
        return self in (BackEnd.CALLS, BackEnd.AWAITS)

    @property
    def suspends(self) -> bool:
        """Whether the stack becomes frames on the heap, which may be resumed many times."""
        return self in (BackEnd.REQUESTS, BackEnd.TURNS, BackEnd.DRAWS, BackEnd.MACHINE)


_BACK_ENDS = {
    Bottom.IDENTITY: BackEnd.CALLS,
    Bottom.IO: BackEnd.CALLS,
    Bottom.ASYNC: BackEnd.AWAITS,
    Bottom.LIST: BackEnd.CALLS,  # its handler leaves none
    Bottom.SET: BackEnd.TABLES,
    Bottom.DIST: BackEnd.TABLES,
    Bottom.SEARCH: BackEnd.YIELDS,
    Bottom.SAMPLER: BackEnd.DRAWS,
    Bottom.FREE: BackEnd.REQUESTS,
}

_DROPPING = frozenset([CHOOSE, FAIL, SCORE])
"""The operations at which a monad may drop the rest of a path."""


class Strategy(NamedTuple):
    """All that the code depends on, besides the term."""

    stack: MonadStack
    beneath: frozenset[Operation]  # those to which the monad beneath the layers gives a meaning
    maps_errors: bool
    counts_steps: bool
    at_an_algebra: bool
    is_fair: bool
    on_machine: bool = False
    freezes: bool = False  # on tables, each path has its own objects

    @classmethod
    def of(
        cls, survey: Survey, monad: object, counts_steps: bool, at_an_algebra: bool
    ) -> tuple[Strategy, Any]:
        """The strategy, and the monad beneath the layers."""
        stack, base = take_apart(monad)
        beneath = stack.beneath(survey.needs.operations, base)
        maps_errors = stack.bottom.is_real and bool(base._errors)
        is_fair = stack.bottom is Bottom.SEARCH and base._fair
        return cls(stack, beneath, maps_errors, counts_steps, at_an_algebra, is_fair), base


class Plan:
    """A strategy, worked out for one term.

    `branches` is true if some computation may be resumed twice. `forks` is true if the term may
    also change objects, so that each resumption needs its own. `obstacles` says why the back end
    is `MACHINE` or `BINDS`, and is empty for any other.

    `uses_iterators` is true if none of this term's own code is resumed twice, so that its loops can
    use Python's iterators. That may hold even if the plan `branches`: a handler inside an awaited
    unknown resumes only what it encloses, and it cannot enclose code that the term never hands out.
    """

    def __init__(
        self,
        strategy: Strategy,
        survey: Survey,
        branches: bool = False,
        failure: Obstacle = obstacles.TABLES_GAVE_UP,
    ) -> None:
        """`failure` is what stopped an earlier attempt, if the strategy insists on the machine."""
        stack, needs = strategy.stack, survey.needs
        is_open = self.is_open = needs.is_open or survey.is_part or stack.passes_on_handlers(needs)
        self.branches = branches or is_open or not stack.bottom.resumes_once
        compares = stack.bottom.merges and any(map(may_compare_records, needs.steps))
        self.forks = self.branches and (survey.has_objects or is_open or compares)
        traffic = survey.traffic.reaching(
            lambda op: op in strategy.beneath or stack.has_layer_for(op)
        )
        self.strategy, self.stack, self.counts_steps = strategy, stack, strategy.counts_steps
        self.takes = traffic.takes or survey.uses_control
        self._operations = (*needs.operations, *needs.handled)
        masked = [op.masks for op in needs.operations if op.masks is not None]
        self.caught = list(
            {op.effect: None for op in [*masked, *needs.handled] if isinstance(op.effect, Error)}
        )
        self.expansions = stack.expansions(needs.operations, strategy.beneath, in_machine=False)
        scoped = [op for op in needs.operations if _is_scoped(op) and op not in self.expansions]

        def note_crossings(scoped: Sequence[Operation]) -> None:
            self._reflects = self.takes or bool(scoped) or is_open
            self.starts = traffic.gives or bool(scoped) or strategy.at_an_algebra
            self.has_one_entry = not (self.starts or survey.is_part or survey.signature is None)

        note_crossings(scoped)
        to_binds = [*self._needing_binds()]
        to_machine = [failure] if strategy.on_machine else []
        to_machine += self._needing_the_machine(survey, scoped, uses_binds=bool(to_binds))
        self.obstacles = to_machine or to_binds
        self.on_machine = bool(to_machine)
        if to_machine:
            self.back_end = BackEnd.MACHINE
            self.expansions = stack.expansions(needs.operations, strategy.beneath, in_machine=True)
            self.takes = traffic.takes
            note_crossings(())
        else:
            self.back_end = BackEnd.BINDS if to_binds else self._fastest_back_end
        keeps_its_code = self.has_one_entry and not (needs.hands_over or self.takes)
        self.uses_iterators = not self.branches or (
            keeps_its_code and stack.bottom.resumes_once and not branches
        )
        self.has_choice_layer = stack.bottom is Bottom.LIST and self.back_end is BackEnd.CALLS
        self.inputs = len(stack.waits) + self.has_choice_layer
        self.is_watched = self.forks and self.back_end is BackEnd.TABLES
        self.may_be_closed = (  # see `linking.foresight`
            stack.bottom.merges
            and self.has_one_entry
            and [each.cause for each in self.obstacles] == [obstacles.AWAITS_AN_UNKNOWN.cause]
        )
        self._signature = survey.signature

    def _needing_the_machine(
        self, survey: Survey, scoped: Sequence[Operation], uses_binds: bool
    ) -> Iterator[Obstacle]:
        needs = survey.needs
        if needs.is_open or survey.is_part:
            yield obstacles.AWAITS_AN_UNKNOWN.at([AWAIT])
        elif self.is_open:
            yield obstacles.MAY_START_A_TASK
        elif self.forks and uses_binds:
            yield obstacles.FORKS_IN_A_BIND
        elif self.forks and not (self.has_one_entry or self._fastest_back_end.is_direct):
            yield obstacles.FORKS_ACROSS_PYTHON
        if needs.steps and ON_ABORT in needs.operations and self.strategy.beneath & _DROPPING:
            yield obstacles.DROPS_A_BRACKET.at([ON_ABORT])
        if needs.has_tasks:
            yield obstacles.HAS_TASKS.at([*GROUPS, SIMULATE])
        others = [op for op in scoped if op not in GROUPS]
        if needs.has_handlers and others:
            yield obstacles.SCOPE_AMONG_HANDLERS.at(others)
        if survey.uses_control and self.stack.bottom is Bottom.CONT:
            yield obstacles.JUMPS.at([CALL_CC])
        if throwing := [op for op in needs.handled if self._may_throw(op)]:
            yield obstacles.HANDLED_AND_MAY_THROW.at(throwing)

    def _needing_binds(self) -> Iterator[Obstacle]:
        bottom = self.stack.bottom
        if bottom not in _BACK_ENDS:
            yield obstacles.UNKNOWN_MONAD if bottom is Bottom.OTHER else obstacles.NO_BACK_END
        others = [op for op in self.strategy.beneath if not op.scopes and not is_choice(op)]
        if others and bottom in (Bottom.LIST, Bottom.SEARCH):
            yield obstacles.OTHER_THAN_CHOICE.at(others)
        needs_one_entry = bottom in (Bottom.SEARCH, Bottom.SAMPLER)
        if (self._reflects and (needs_one_entry or bottom is Bottom.FREE)) or (
            needs_one_entry and not self.has_one_entry
        ):
            yield obstacles.COMPUTATIONS_CROSS

    @property
    def _fastest_back_end(self) -> BackEnd:
        """The back end of the monad beneath the layers, if nothing stands in its way."""
        return BackEnd.TURNS if self.strategy.is_fair else _BACK_ENDS[self.stack.bottom]

    @property
    def start(self) -> Term:
        stack = self.stack
        if self.has_choice_layer or self.back_end is BackEnd.YIELDS:
            last = ChoiceLayer if self.has_choice_layer else SearchLayer
            stack = stack._replace(layers=(*stack.layers, last(None)))
        return start(stack, Demand(self._operations, self._reflects))

    @cached_property
    def plain_arguments(self) -> list[int]:
        """The places at which the one entry takes integers, strings or tuples of them."""
        if not self.has_one_entry or self._signature is None:
            return []
        inputs = [layer.effect.type for layer in self.stack.layers if layer.waits_as]
        tys = [*self._signature.parameters, *inputs]
        return [place for place, ty in enumerate(tys) if has_plain_values(ty)]

    @property
    def has_evidence(self) -> bool:
        return not self.strategy.beneath.isdisjoint([FAIL, SCORE])

    @property
    def is_given_literals(self) -> bool:
        """Whether the entry takes the term's mutable literals, so that a replay can copy them."""
        return self.forks and self.has_one_entry and self.back_end.suspends

    @cached_property
    def reflect(self) -> Term:
        return self.stack.reflect()

    @property
    def undoes_a_log(self) -> bool:
        return any(map(is_going_back, self._performed))

    def may_perform(self, operation: Operation) -> bool:
        return self.on_machine or operation in self._performed

    @cached_property
    def _performed(self) -> set[Operation | None]:
        glue = [*self.expansions.values(), *([self.reflect] if self._reflects else [])]
        found = {operation_of(node) for term in glue for node in subterms(term)}
        raising = [error._raising for error in self.caught]
        return {*found, *self._operations, *raising, RAISED if self._reflects else None}

    def may_throw(self, operation: Operation) -> bool:
        """Whether the monad's function for it may raise an error that the term catches."""
        return not self.on_machine and self._may_throw(operation)

    def _may_throw(self, operation: Operation) -> bool:
        if not (self.caught and self.stack.bottom.is_real) or self.stack.catches:
            return False
        is_a_function = operation in self.strategy.beneath and not isinstance(
            operation.effect, Error
        )
        raises = self.strategy.maps_errors or takes_computations(operation)
        return operation == LIFT or (is_a_function and raises)


def _is_scoped(operation: Operation) -> bool:
    return operation == CALL_CC or (operation.scopes > 0 and operation.declaration != INTRINSIC)

"""Runs a computation on unknown inputs, until each path ends or meets an unknown effect.

Each layer of the monad is a cell in the store. A handler, `catch`, `local` or `bracket` is an
enclosure. Whatever the machine cannot carry out is an *event*, at which the path stops:

    an operation of the monad beneath the layers
    an unknown computation, which may read and change every cell, and raise any error
    an operation of `pe_dsl.concurrent`, during which other tasks may do the same
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeAlias

from pe_dsl._forms.python.steps import step_of
from pe_dsl._kernel.concurrency import CONCURRENT
from pe_dsl._kernel.constants import INTRINSIC, Handling, Operation
from pe_dsl._kernel.types import UNIT, SeqType, Type
from pe_dsl._models.meanings import ON_ABORT
from pe_dsl._models.mutability import may_change
from pe_dsl._shapes import C_ZERO
from pe_dsl.effects import Error, Reader, Writer
from pe_dsl.effects._effect import Effect
from pe_dsl.equality import _clauses as clauses
from pe_dsl.equality._prover.rules import choices, control, forms
from pe_dsl.equality._prover.rules.context import ProofContext, Stuck
from pe_dsl.equality._prover.rules.datatypes import Constructed, effects_of, returning
from pe_dsl.equality._prover.rules.forms import Neutral
from pe_dsl.equality._prover.rules.paths import (
    AtEnd,
    AtEvent,
    Enclosure,
    EventOutcome,
    Path,
    PendingError,
    Running,
    Store,
    unknown_cells,
)
from pe_dsl.equality._prover.rules.reduction import is_event, settle
from pe_dsl.equality._prover.rules.sequences import OneItem, joined
from pe_dsl.equality._values import Head, Native, Value, call

Transition: TypeAlias = Running | Path | list[Running]

_LAYERS = {"get": "state", "put": "state", "ask": "a reader", "tell": "a writer"}
_NOTHING = returning(forms.literal(None, UNIT), UNIT)


def paths(context: ProofContext, start: Running | AtEnd) -> list[Path]:
    """The paths of a computation, in the order of a depth-first search."""
    found: list[Path] = []
    pending: list[Running | Path] = [start]
    while pending:
        context.spend(15)
        if not isinstance(state := pending.pop(), Running):
            found.append(state)
        elif isinstance(step := _step(context, state), list):
            pending += reversed(step)
        else:
            pending.append(step)
    return found


def _step(context: ProofContext, run: Running) -> Transition:
    event, theory = settle(context, run.value, run.type), context.theory
    if not is_event(event):
        return AtEnd(run, event) if run.scope is None else _leave(context, run, run.scope, event)
    meaning = event.meaning
    if (operation := clauses.algebraic(event.head.term)) is not None:
        return _perform(context, run, event, operation)
    if isinstance(meaning, Handling) and theory.reduces_handlers:
        return _enter(run, Enclosure(event, 0, run))
    if isinstance(meaning, Operation) and meaning.scopes and theory.knows(meaning):
        if isinstance(meaning.effect, Reader):
            return _enter(run, Enclosure(event, 1, run))
        # A resumption is a term, which cannot hold the cells that `catch` would go back to.
        if not (theory.undone and _handlers(run)):
            return _enter(run, Enclosure(event, 0, run))
    if theory.jumps_freely and control.is_control(event):
        context.note("control is inverse to the canonical map")
        return run.going_on(control.thrown(event))
    return _unknown(context, run, event)


def _enter(run: Running, scope: Enclosure) -> Running:
    event, place = scope.event, scope.body
    return Running(event.arguments[place], event.domains[place], run.store, scope, run.weight)


def _outside(run: Running, scope: Enclosure, value: Value) -> Running:
    """Leaves an enclosure: the run goes on with `value` in the place of the whole enclosure."""
    before = scope.before
    return Running(
        call(value, *scope.event.pending), before.type, run.store, before.scope, run.weight
    )


def _leave(context: ProofContext, run: Running, scope: Enclosure, result: Any) -> Running | AtEnd:
    meaning = scope.event.meaning
    if scope.raised is not None:
        return _raise(context, _outside(run, scope, result), scope.raised)
    if isinstance(meaning, Handling):
        context.note("handler of a result")
        on_return, *state = scope.event.arguments[len(meaning.operations) + 1 :]
        return _outside(run, scope, call(on_return, result.fields[0], *state))
    assert isinstance(meaning, Operation)
    context.note(f"{meaning.name} of a result")
    return _outside(run, scope, result)


def _handlers(run: Running) -> list[Enclosure]:
    return [scope for scope in run.scopes() if isinstance(scope.event.meaning, Handling)]


def _inside(run: Running, scope: Enclosure, value: Value) -> Value:
    """Wraps `value` in those enclosures of `run` that lie inside `scope`."""
    for inner in run.scopes():
        if inner is scope:
            break
        value = call(inner.around(value), *inner.event.pending)
    return value


def _clause(context: ProofContext, run: Running, scope: Enclosure, event: Neutral) -> Running:
    """Goes on with the clause that the handler `scope` has for the operation of `event`."""
    handler, handling = scope.event, scope.event.meaning
    assert isinstance(handling, Handling)
    if (clause := clauses.clause_for(handler.head.term, event.head.term)) is None:
        raise Stuck
    count, result = len(handling.operations) + 2, clauses.signature(event.head.term)[1]
    parts, state = handler.arguments[1:count], handler.arguments[count:]

    def resume(x: Value) -> Value:
        rest = call(x, run.type) if result == C_ZERO else call(returning(x, result), *event.pending)
        return call(handler.head, _inside(run, scope, rest), *parts)

    context.note("handler of an operation")
    given = *clause.types, *event.arguments, Native(resume), *state
    return _outside(run, scope, call(handler.arguments[clause.place], *given))


def _perform(
    context: ProofContext, run: Running, event: Neutral, operation: Operation
) -> Transition:
    def giving(value: Value, ty: Type) -> Running:
        return run.going_on(call(returning(value, ty), *event.pending))

    effect = operation.effect
    if isinstance(effect, Error):
        return _raise(context, run, PendingError(effect, event.arguments[0]))
    for scope in run.scopes():
        context.spend(1)
        meaning = scope.event.meaning
        if isinstance(meaning, Handling) and operation in meaning.operations:
            return _clause(context, run, scope, event)
        if isinstance(meaning, Operation) and meaning.masks == operation:
            context.note("ask under local")
            return giving(scope.event.arguments[0], scope.event.domains[0])
    if isinstance(effect, Effect) and effect in run.store:
        context.note(f"laws of {_LAYERS[operation.name]}")
        if not event.arguments:
            return giving(run.store[effect], effect.type)
        [value] = event.arguments
        if isinstance(effect, Writer):
            value = joined([run.store[effect], OneItem(value)], SeqType(effect.type))
        return run.going_on(call(_NOTHING, *event.pending), {**run.store, effect: value})
    if operation.declaration == CONCURRENT or not clauses.is_first_order(event.head.term):
        return _unknown(context, run, event)
    if (options := choices.options(context, event, operation)) is not None:
        return [
            Running(
                call(option, *event.pending), run.type, run.store, run.scope, run.weight * weight
            )
            for option, weight in options
        ]
    if run.store and context.theory.operations_switch_tasks:
        return _unknown(context, run, event)
    return _wait(context, run, event, None)


def _raise(context: ProofContext, run: Running, raised: PendingError) -> Running | AtEnd:
    error = raised.error
    for scope in run.scopes():
        context.spend(1)
        event, meaning = scope.event, scope.event.meaning
        if isinstance(meaning, Handling):
            if error is not None and error._raising in meaning.operations:
                raising = forms.neutral(Head(error._raise)).applied(raised.payload)
                return _clause(context, run, scope, raising)
            continue
        assert isinstance(meaning, Operation)
        is_caught = error is not None and meaning.masks == error._raising
        if is_caught or (meaning == ON_ABORT and scope.raised is None):
            earlier = {cell: scope.before.store[cell] for cell in context.theory.undone}
            run = run.going_on(run.value, {**run.store, **earlier})
            context.note(f"{meaning.name} of an error")
            if is_caught:
                return _outside(run, scope, call(event.arguments[1], raised.payload))
            return _enter(run, scope._replace(body=1, raised=raised))
    context.note("an error ends the computation")
    return AtEnd(run, raised)


def _unknown(context: ProofContext, run: Running, event: Neutral) -> Running | Path:
    """Stops at an event that may perform any operation.

    The handlers around such an event may answer it, so they become part of the event.
    """
    if handlers := _handlers(run):
        last = handlers[-1]
        run = _outside(run, last, last.around(_inside(run, last, event)))
        event = settle(context, run.value, run.type)
    inputs = {
        cell: value
        for cell, value in run.store.items()
        if not (isinstance(cell, Writer) and context.theory.tame)
    }
    for scope in reversed([*run.scopes()]):
        meaning = scope.event.meaning
        if isinstance(meaning, Operation) and isinstance(meaning.effect, Reader):
            inputs[meaning.effect] = scope.event.arguments[0]
    return _wait(context, run, event, inputs)


def _wait(
    context: ProofContext, run: Running, event: Neutral, inputs: Store | None
) -> Running | Path:
    def resumed(it: ProofContext, outcome: EventOutcome) -> Running | AtEnd:
        store = dict(run.store)
        for cell, value in outcome.cells.items():
            is_added = inputs is not None and cell not in inputs
            store[cell] = joined([store[cell], value], SeqType(cell.type)) if is_added else value
        if isinstance(outcome.result, PendingError):
            return _raise(it, run.going_on(event, store), outcome.result)
        return run.going_on(call(outcome.result, *event.pending), store)

    wait = AtEvent(run, event, inputs, lambda it, outcome: paths(it, resumed(it, outcome)))
    for earlier, outcome in context.history:
        if wait.is_like(context, earlier):
            context.note("a pure computation ends as it did before")
            return resumed(context, outcome)
    return wait


def outcomes(context: ProofContext, wait: AtEvent) -> Iterator[tuple[ProofContext, EventOutcome]]:
    """Each way in which an event can end, and the context from then on."""
    theory, event, data = context.theory, wait.event, effects_of(wait.event.type)
    assert data is not None
    operation = clauses.algebraic(event.head.term)
    results: list[Constructed | PendingError] = [*data.elements(forms.binder_in(event.pending))]
    if operation is not None and clauses.signature(event.head.term)[1] == C_ZERO:
        results.clear()
    if wait.inputs is not None or theory.operations_raise:
        results += [
            PendingError(error, forms.fresh(error.type, "payload")) for error in theory.errors
        ]
        results += [PendingError(None, _NOTHING)] if theory.catches else []
    is_python = isinstance(event.meaning, Operation) and event.meaning.declaration == INTRINSIC
    changed = [cell for cell in wait.run.store if is_python or not isinstance(cell, Reader)]
    if step_of(event.meaning) is not None:  # it cannot await, but it may reach an object in a cell
        changed = [cell for cell in changed if may_change(cell.type)]
    for result in results:
        outcome = EventOutcome(result, unknown_cells(changed if wait.inputs is not None else []))
        history = (*context.history, (wait, outcome))
        yield replace(context, history=history) if theory.repeats else context, outcome

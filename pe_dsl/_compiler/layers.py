"""Between thunks and the monad's own values: the layers that became registers, put back."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from pe_dsl._boundary.crossing import Unary, is_transparent, named
from pe_dsl._compiler import runtime
from pe_dsl._compiler.plan import Bottom, Register
from pe_dsl._compiler.search import CERTAIN
from pe_dsl._compiler.stack import FROM_PYTHON, Abort
from pe_dsl._kernel.types import SeqType
from pe_dsl.monads import ExceptionMonad, Ok, Raised, ReaderMonad, StateMonad, WriterMonad
from pe_dsl.monads._machine import Thrown, perform

if TYPE_CHECKING:
    from pe_dsl._compiler.machine import Machine


def take_apart(machine: Machine, value: Any, given: Sequence[Any], convert: Unary) -> Any:
    """Do what a thunk would, with the registers `given`, by way of a value of a direct monad."""
    plan = machine.program.plan
    registers = plan.read(plan.from_python)
    current = {r.position: held for r, held in zip(registers, given, strict=True)}
    monads: list[Any] = [machine.monad]
    for position, (kind, effect) in enumerate(plan.layers):
        if kind in (StateMonad, ReaderMonad):
            value = monads[-1]._start(value, machine.to_python(current[position], effect.type))
        monads.append(monads[-1].over)
    if plan.bottom is Bottom.IO:
        start = partial(perform, value)
        value = start() if plan.exceptions < len(plan.layers) else machine.aborting(start)
    for position, (kind, effect) in reversed(list(enumerate(plan.layers))):
        if kind is ExceptionMonad:
            if not monads[position]._is_ok(value):
                survivors = [current[register.position] for register in plan.survivors]
                raise machine.abort(value.error, value.payload, *survivors)
            value = value.value
        elif kind is StateMonad:
            value, state = monads[position]._pair(value)
            current[position] = machine.from_python(state, effect.type, "the state")
        elif kind is WriterMonad:
            value, entries = monads[position]._pair(value)
            current[position] += machine.from_python(entries, SeqType(effect.type), "the log")
    written = [current[register.position] for register in plan.written(plan.from_python)]
    return (convert(value), *written) if written else convert(value)


class Start:
    """A thunk as a value of the monad."""

    def __init__(self, machine: Machine, thunk: Any, convert: Unary | None) -> None:
        self.machine = machine
        self.plan = machine.program.plan
        self.effects = machine.program.effects
        self.thunk = thunk
        self.convert = convert

    def given(self, inputs: tuple[Any, ...]) -> Any:
        """The value of the layers beneath those that have their `inputs`."""
        for kind, _ in self.plan.layers[len(inputs) :]:
            if kind is StateMonad:
                return named("stateful", lambda state: self.given((*inputs, state)))
            if kind is ReaderMonad:
                return named("reading", lambda environment: self.given((*inputs, environment)))
            inputs = (*inputs, None)
        machine = self.machine
        if self.plan.bottom is Bottom.IO:
            return machine.base._effect(lambda: machine.enter(lambda: self._run(inputs)))
        value = machine.enter(lambda: self._run(inputs))
        return machine.guarded(value) if self.plan.bottom is Bottom.FOREIGN else value

    def _run(self, inputs: Sequence[Any]) -> Any:
        bottom, base = self.plan.bottom, self.machine.base
        initial = {r: self._initial(r, inputs[r.position]) for r in self.plan.read(self.effects)}
        arguments = list(initial.values())
        monadic = self.effects & self.plan.monadic
        outcome = self._outcome(inputs, initial, always_a_tuple=bool(monadic and bottom.merges))
        if not monadic:
            try:
                result = self.thunk(*arguments, FROM_PYTHON)
            except Abort as abort:
                result = abort.with_traceback(None)
            return outcome(result) if bottom.is_direct else base.unit(outcome(result))
        if bottom is Bottom.FOREIGN:
            computation = self.thunk(*arguments, FROM_PYTHON)
            if self.convert is None and not self.plan.layers:
                return self.machine.driver.finish(computation, outcome)
            return self.machine.driver.finish(
                computation, lambda r: self.machine.enter(lambda: outcome(r))
            )
        if bottom is Bottom.DIST:
            weights: dict[Any, Any] = {}
            self.thunk(*arguments, weights, CERTAIN.value, FROM_PYTHON)
            return base._merged([(outcome(result), p) for result, p in weights.items()])
        table: Any = set() if bottom is Bottom.SET else []
        self.thunk(*arguments, table, FROM_PYTHON)
        if bottom is Bottom.LIST and self.convert is None and not self.plan.layers:
            return table
        return base.choose([outcome(result) for result in table])

    def _initial(self, register: Register, value: Any) -> Any:
        kind, effect = self.plan.layers[register.position]
        ty = effect.type
        if kind is WriterMonad:
            return [] if register.in_place else runtime.empty_log()
        operations = self.machine.survey.needs.operations
        is_read = any(op.effect == effect and op.name in ("get", "ask") for op in operations)
        if not is_read and is_transparent(ty):
            return value
        return self.machine.from_python(value, ty, f"the value given for {effect!r}")

    def _outcome(
        self, inputs: Sequence[Any], initial: dict[Register, Any], always_a_tuple: bool
    ) -> Unary:
        """The function from what the thunk gives to what the monad's `unit` would be given."""
        plan, convert, to_python = self.plan, self.convert, self.machine.to_python
        if not (plan.layers or always_a_tuple or plan.bottom is Bottom.IO):
            return convert or (lambda value: value)
        written = plan.written(self.effects)
        in_place = {r.position: log for r, log in initial.items() if r.in_place}

        def wrapping(top: int, registers: list[Register], first: int) -> list[Any]:
            places = {r.position: place for place, r in enumerate(registers, first)}
            return [
                self._wrapper(
                    position, places.get(position), in_place.get(position), inputs[position]
                )
                for position in range(top, len(plan.layers))
                if plan.layers[position].kind is not ReaderMonad
            ]

        returning, raising = (
            wrapping(0, written, 1),
            wrapping(plan.exceptions + 1, plan.survivors, 2),
        )

        def outcome(result: Any) -> Any:
            if type(result) is Abort:
                parts, wrappers = result.args, raising
                value = Raised(parts[0], to_python(parts[1], parts[0].type))
                if plan.exceptions == len(plan.layers):  # `IOMonad` has its own
                    raise Thrown(value.error, value.payload) from result.__cause__
            else:
                parts, wrappers = result if written or always_a_tuple else (result,), returning
                value = parts[0] if convert is None else convert(parts[0])
            for wrap in wrappers:
                value = wrap(value, parts)
            return value

        return outcome

    def _wrapper(self, position: int, place: int | None, log: list[Any] | None, given: Any) -> Any:
        """How one layer wraps a value, if its register is at `place` among the thunk's results."""
        kind, effect = self.plan.layers[position]
        if kind is ExceptionMonad:
            return lambda value, _: Ok(value)
        ty, to_python = effect.type, self.machine.to_python
        plain = is_transparent(ty)
        if kind is StateMonad and place is None:
            return lambda value, _: (value, given)
        if kind is StateMonad:
            return lambda value, parts: (
                value,
                parts[place] if plain else to_python(parts[place], ty),
            )

        def with_log(value: Any, parts: Sequence[Any]) -> Any:
            entries = log or () if place is None else runtime.entries(parts[place])
            return value, tuple(entries if plain else [to_python(entry, ty) for entry in entries])

        return with_log

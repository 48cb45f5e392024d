"""The machine under any other monad: each operation is a `bind`, which may resume many times."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any
from weakref import WeakSet

from pe_dsl._forms.gradual import unchanged
from pe_dsl._kernel.constants import LIFT, Operation, Standing
from pe_dsl._kernel.ranges import LongRange
from pe_dsl._kernel.types import Type
from pe_dsl._machine.contexts import Context, Entry
from pe_dsl._machine.forks import Fork, Loan
from pe_dsl._machine.frames import TRYING, Frame, Suspension
from pe_dsl._machine.machine import Abort, Machine, Wait, calling, each, giving, raising
from pe_dsl._machine.stacks import BASE_ON_ABORT, Bottom
from pe_dsl._machine.worlds import Crossing, World
from pe_dsl._models import limits
from pe_dsl._models.faults import overflow
from pe_dsl._models.keys import ATOMS, itself, value_of
from pe_dsl._models.loops import loop
from pe_dsl._models.meanings import ON_ABORT, Meaning, meaning
from pe_dsl._models.protocols import Again
from pe_dsl.effects import Error
from pe_dsl.effects._choice import CHOOSE, FAIL
from pe_dsl.effects._probability import SCORE, UNIFORM, WEIGHTED
from pe_dsl.monads._merging import PATIENCE, Tally, endless, members
from pe_dsl.monads._signals import throw

Unary = Callable[[Any], Any]

_AMONG = (CHOOSE, UNIFORM, WEIGHTED)
_MOST_KNOWN = 200_000


class States:
    """The state of every handler on a stack, at one moment."""

    __slots__ = ("held",)

    def __init__(self, machine: Machine) -> None:
        self.held = [(context, context.state, context.after) for context in machine.contexts()]

    def restore(self) -> None:
        for context, state, after in self.held:
            context.state, context.after = state, after


class Paused:
    """A machine as it was at a `Wait`, with the result to go on with. Copies share its contexts."""

    __slots__ = ("context", "fork", "frames", "machine", "segments", "states")

    def __init__(self, machine: Machine, offered: object = None) -> None:
        """If the monad is `offered` an operation's arguments, it may resume this many times."""
        self.machine, self.states = machine, States(machine)
        self.frames, self.context, self.segments = machine.frames, machine.context, machine.segments
        self.fork = None
        if offered is not None and (forks := machine.run.forks) is not None:
            handlers = [
                (context, state, after, (*context.clauses.items(),))
                for context, state, after in self.states.held
                if context.root is machine.root and context is not machine.root
            ]
            self.fork = Fork(
                forks.at(self.frames), (self.frames, self.segments, *handlers), offered
            )

    def resumed(self, result: object) -> tuple[Machine, object]:
        machine = self.restored()
        if self.fork is not None and self.fork.copies:
            (machine.frames, machine.segments, *handlers), result = self.fork.take(result)
            for context, state, after, clauses in handlers:
                context.state, context.after, context.clauses = state, after, dict(clauses)
                context.known.clear()
        return machine, result

    def restored(self) -> Machine:
        old = self.machine
        machine = Machine(old.root, old.run)
        machine.frames, machine.context, machine.segments = self.frames, self.context, self.segments
        machine.outside, machine.history = old.outside, old.history
        self.states.restore()
        return machine


class _Task:
    """It is equal only to itself, so a monad that hashes its results can hold any."""

    __slots__ = ("__weakref__", "paused", "result")

    def __init__(self, paused: Paused, result: Any) -> None:
        self.paused = paused
        self.result = result


class _Exit:
    """How a scope ended, with the states of the handlers outside it."""

    __slots__ = ("error", "result", "states")

    def __init__(self, machine: Machine, outcome: tuple[BaseException | None, Any]) -> None:
        self.error, self.result = outcome
        self.states = States(machine)


class MonadicWorld(World):
    def value(self, first: Suspension) -> Any:
        machine = self.machine()
        machine.history.state = (None,)
        return self.boundary.guarded(self._drive(machine, first))

    def _drive(self, machine: Machine, first: Any) -> Any:
        unit, bind = self.base.unit, self.base.bind
        merges = self.merges and machine.outside is None
        known: dict[Hashable, tuple[Any, Paused]] = {}  # paths in one state have the same tasks

        def step(task: _Task) -> Any:
            if not limits.stretch():
                raise overflow(self.base)
            machine, result = task.paused.resumed(task.result)
            while True:
                try:
                    result = machine.advance(result)
                except (Exception, Abort) as error:
                    if (outside := machine.outside) is None or not _comes_back(error, outside):
                        raise
                    return unit(_Exit(machine, (error, None)))
                if type(result) is not Wait:
                    return unit(
                        result if machine.outside is None else _Exit(machine, (None, result))
                    )
                state = self._state(machine, result.action) if merges else None
                if state in known:
                    return known[state][0]
                paused = Paused(machine, getattr(result.action, "args", ()))
                try:
                    computation = self._guarding(result.action, machine, paused)
                except Exception as error:
                    result, machine = Suspension([None, (raising, error)]), paused.restored()
                else:
                    tasks = bind(computation, lambda x: unit(Again(_Task(paused, value_of(x)))))
                    if state is not None:
                        if len(known) > _MOST_KNOWN:
                            known.clear()
                        known[state] = tasks, paused
                    return tasks

        def entered(task: _Task) -> Any:
            return self.boundary.enter(lambda: step(task))

        seed = _Task(Paused(machine), first)
        if self.stack.bottom is Bottom.SET:
            return _depth_first(entered, seed, self.base, merges)
        return (self.solve if merges and self.solve else loop)(self.base, entered, seed)

    def _guarding(self, action: Callable[[], Any], machine: Machine, paused: Paused) -> Any:
        """If a user's monad itself fails at this action, the `finally`s that are waiting run."""
        is_wanted = self.has_programs and self.stack.bottom is Bottom.OTHER
        on_abort = meaning(self.base, ON_ABORT) if is_wanted else None
        if on_abort is None or not _has_a_try(machine):
            return action()

        def clean_up() -> Any:
            ending = Abort(machine.root, (giving, None), is_error=True)
            unwound = self._drive(paused.restored(), Suspension([None, (raising, ending)]))
            return self.base.bind(unwound, reported)

        def reported(end: object) -> Any:
            error = end.error if type(end) is _Exit else None
            return self.base.unit(None) if error is None else throw(error)

        return on_abort(action, clean_up)

    def _state(self, machine: Machine, action: object) -> Hashable | None:
        if self.forks is None or type(action) is not partial:
            return None
        handlers = [(c, c.state, c.after, *c.clauses.values()) for c in machine.contexts()]
        root = itself(getattr(action.func, "__func__", action.func)), action.args
        return self.forks.described((*root, machine.frames, machine.segments, *handlers))

    def performing(self, operation: Operation, crossing: Crossing) -> Entry:
        method: Any = unchanged if operation == LIFT else meaning(self.base, operation)
        if self.forks is not None and self.stack.bottom.merges and operation in _AMONG:
            method = _by_identity(method, operation == WEIGHTED)
        frame = (_converting, crossing.inward)

        def entry(_: Context, *rest: Any) -> Any:
            return Suspension([(_waiting, partial(method, *crossing.outward(rest[:-1]))), frame])

        def leaving_first(handler: Context, *rest: Any) -> Any:
            """The monad will not come back, so the clean-ups cannot wait for it."""
            then = (calling, lambda *_: entry(handler, *rest), ())
            return Suspension([(_abandon, then)])

        def leaving_if_dropped(handler: Context, *rest: Any) -> Any:
            return (leaving_first if _drops(operation, rest[:-1]) else entry)(handler, *rest)

        if isinstance(operation.effect, Error):
            return leaving_first
        may_drop = operation in (FAIL, CHOOSE) or (operation == SCORE and self.stack.bottom.merges)
        return leaving_if_dropped if may_drop and self.has_programs and self.guarded else entry

    def scoping(self, operation: Operation, crossing: Crossing) -> Entry:
        method: Any = meaning(self.base, ON_ABORT if operation == BASE_ON_ABORT else operation)
        tys, plain = self.scope_types(operation), operation.arity - operation.scopes

        def request(machine: Machine, arguments: Sequence[Any]) -> Any:
            paused = Paused(machine)
            loan = self.forks and Loan.between(
                arguments[plain:], [machine.frames, machine.segments]
            )
            scopes = [
                partial(self._scope, paused, loan, operation, body, ty)
                for body, ty in zip(arguments[plain:], tys, strict=True)
            ]
            given = [*crossing.outward(arguments[:plain]), *scopes]
            return Suspension([(_waiting, lambda: method(*given)), (_leaving,)])

        return lambda _, *rest: Suspension([(request, rest[:-1])])

    def _scope(
        self, paused: Paused, loan: object, operation: Operation, body: Any, ty: Type, *given: Any
    ) -> Any:
        machine = self.machine(paused.restored(), operation.masks)
        if operation == BASE_ON_ABORT:
            machine.root.standing = Standing.RESOURCE
        return self._drive(machine, self.scope(body, given, ty))

    def capturing(self, call_cc: Meaning) -> Entry:
        """`call_cc` returns twice: with a jump for its body, and then with whatever is thrown."""
        boundary = self.boundary

        def receive(frame: Frame, outcome: Any, context: Context) -> Any:
            if type(outcome) is _Exit:
                return Suspension([(_landing, outcome)])

            def jump(machine: Machine, result: object) -> Wait:
                return Wait(partial(outcome, _Exit(machine, (None, result))))

            throw = boundary.function(
                lambda x: boundary.computation(lambda *_: Suspension([(jump, x)]))
            )
            return boundary.code(boundary.apply(frame[1], throw))(context, 0)

        action = partial(call_cc, self.base.unit)
        return lambda _, body, __: Suspension([(_waiting, action), (receive, body)])


def _depth_first(step: Unary, seed: _Task, monad: Any, merges: bool) -> frozenset[Any]:
    """`SetMonad.loop` holds all paths at once. Here a task that comes again is simply left out."""
    results, pending, done = Tally(monad), [Again(seed)], WeakSet[_Task]()
    for _ in range(PATIENCE * monad._limit):
        if not pending:
            return results.as_set()
        if type(outcome := pending.pop()) is not Again:
            results.add([(outcome, 1)])
            monad._require_room(results)
        elif not merges or outcome.seed not in done:
            done.update([outcome.seed] * merges)
            pending += members(step(outcome.seed))
    raise endless(monad, monad._limit)


def _drops(operation: Operation, arguments: Sequence[Any]) -> bool:
    """Whether this is a `fail`, a choice among nothing, or a weight of zero."""
    return operation == FAIL or not arguments[0]


def _by_identity(method: Unary, has_weights: bool) -> Unary:
    """The monad hashes its options, but a program may choose among objects that have no hash."""

    def boxed(value: object) -> object:
        return value if type(value) in ATOMS else itself(value)

    if has_weights:
        return lambda options: method([(boxed(value), weight) for value, weight in options])
    return lambda options: method(options if type(options) is LongRange else [*map(boxed, options)])


def _waiting(machine: Machine, action: Callable[[], Any]) -> Wait:
    return Wait(action)


def _converting(frame: Frame, result: object, context: Context) -> Any:
    return frame[1](result)


def _abandon(machine: Machine, then: Frame) -> Any:
    """End whatever runs inside the nearest scope of the monad's that encloses the operation."""
    context = machine.context
    while context.root is not context or context.standing is Standing.RESOURCE:
        assert context.outer is not None
        context = context.outer
    raise Abort(context, then, is_error=True)


def _leaving(frame: Frame, exit_: _Exit, context: Context) -> Any:
    exit_.states.restore()
    if exit_.error is not None:
        throw(exit_.error)
    return exit_.result


def _landing(machine: Machine, exit_: _Exit) -> Any:
    """A jump keeps the present state of each handler that encloses both of its ends."""
    states = {context.activation: state for context, state, _ in exit_.states.held}
    for context in machine.contexts():
        context.state = states.get(context.activation, context.state)
    return exit_.result


def _comes_back(error: BaseException, outside: Machine) -> bool:
    """Whether the machine outside a scope wants an exception, which must then go as a result."""
    return isinstance(error, Abort) or _is_trying(outside)


def _is_trying(machine: Machine | None) -> bool:
    while machine is not None and not _has_a_try(machine):
        machine = machine.outside
    return machine is not None


def _has_a_try(machine: Machine) -> bool:
    frames, segments = machine.frames, machine.segments
    while not any(frame is TRYING for frame in each(frames)):
        if segments is None:
            return False
        frames, _, _, segments = segments
    return True

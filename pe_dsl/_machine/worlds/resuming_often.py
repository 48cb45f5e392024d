"""The world of the monads that may resume many times, in which each operation is a `bind`.

That is every monad but `IdentityMonad`, `IOMonad` and `AsyncMonad`, which are in `resuming_once`.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakSet

from pe_dsl._forms.python.gradual import unchanged
from pe_dsl._heap.keys import OWN_KEYS, itself, value_of
from pe_dsl._heap.layouts import Kept
from pe_dsl._kernel.constants import LIFT, Operation, Standing
from pe_dsl._kernel.ranges import LongRange
from pe_dsl._kernel.types import Type
from pe_dsl._machine.core.contexts import Context, Entry, push
from pe_dsl._machine.core.frames import TRYING, Frame, FrameOf, Suspension
from pe_dsl._machine.core.machine import (
    Abort,
    Machine,
    Wait,
    calling,
    converting,
    each,
    giving,
    raising,
)
from pe_dsl._machine.replay.loans import Loan
from pe_dsl._machine.replay.records import Failure
from pe_dsl._machine.replay.trails import UNREPEATABLE, Trail
from pe_dsl._machine.worlds.base import Crossing, Unary, World
from pe_dsl._machine.worlds.layers import BASE_ON_ABORT, Bottom
from pe_dsl._machine.worlds.paused import Forked, Paused, States
from pe_dsl._models import limits
from pe_dsl._models.faults import overflow
from pe_dsl._models.loops import loop
from pe_dsl._models.meanings import ON_ABORT, Meaning, meaning
from pe_dsl._models.protocols import Again
from pe_dsl._support.errors import PEError
from pe_dsl.effects import Error
from pe_dsl.effects._choice import CHOOSE, FAIL
from pe_dsl.effects._probability import FLIP, SCORE, UNIFORM, WEIGHTED
from pe_dsl.monads._merging import PATIENCE, Tally, endless, members
from pe_dsl.monads._signals import throw

_AMONG = (CHOOSE, UNIFORM, WEIGHTED)
_MOST_KNOWN = 200_000


class _Scoped(NamedTuple):
    """A scoped operation that is about to be performed. Each scope is a body and its type."""

    operation: Operation
    method: Meaning
    given: Sequence[Any]
    scopes: Sequence[tuple[Any, Type]]


class _Resumption(Kept):
    """A paused machine, with the result to resume it with. It is the seed of the monad's `loop`.

    It is compared by identity, so a monad that hashes its results can hold any resumption.
    """

    __slots__ = ("__weakref__", "paused", "result")

    def __init__(self, paused: Paused, result: Any) -> None:
        self.paused = paused
        self.result = result


class _Random(Kept):
    """The sampler's meaning of a random operation, with the function that draws its result."""

    __slots__ = ("draw", "method")

    def __init__(self, method: Meaning, draw: Unary) -> None:
        self.method = method
        self.draw = draw

    def __call__(self, *arguments: object) -> Any:
        return self.method(*arguments)


class _ScopeEnd:
    """How a scope ended, with the states of the handlers outside it."""

    __slots__ = ("error", "result", "states")

    def __init__(self, machine: Machine, outcome: tuple[BaseException | None, Any]) -> None:
        self.error, self.result = outcome
        self.states = States([*machine.contexts()])


class MonadicWorld(World):
    def value(self, first: Suspension) -> Any:
        machine = self.machine()
        machine.history.state = (None,)
        return self.boundary.guarded(self._drive(machine, first))

    def _drive(self, machine: Machine, first: Any) -> Any:
        """Runs the machine from `first` as a loop of the monad, and returns the monad's value."""
        unit, bind = self.base.unit, self.base.bind
        merges = self.merges and machine.outside is None
        known: dict[Hashable, Any] = {}  # paths in one state have the same tasks
        trail = None if self.sharing is None else Trail(self.sharing)
        is_sampled = self.stack.bottom is Bottom.SAMPLER

        def step(task: _Resumption) -> Any:
            if not limits.stretch():
                raise overflow(self.base)
            paused = task.paused
            if is_sampled and type(paused) is Forked and self.base.steps_again:
                paused.save_if_single()
            machine, result = paused.resumed(task.result)
            # The first step is taken once for all the particles, so it must not draw.
            may_draw = is_sampled and task is not seed and machine.outside is None
            while True:
                try:
                    result = _advanced(machine, result, trail)
                    while may_draw and trail and (drawn := _drawn(result, trail)):
                        result = machine.advance(drawn[0])
                except (Exception, Abort) as error:
                    if (outside := machine.outside) is None or not _comes_back(error, outside):
                        raise
                    return unit(_ScopeEnd(machine, (error, None)))
                if type(result) is not Wait:
                    if machine.outside is not None:
                        return unit(_ScopeEnd(machine, (None, result)))
                    return unit(result if trail is None else trail.returned(result))
                on_abort = self._on_abort(machine)
                may_be_in_a_with = merges and self.has_programs and _has_a_try(machine)
                paused, action, state = self._paused(machine, result.action, trail, merges)
                if state in known:
                    if may_be_in_a_with and type(paused) is Forked:
                        paused.fork.leave_contexts()
                    return known[state]
                if type(paused) is Forked and type(result.action) is not _Scoped:
                    may_be_single = is_sampled and task is not seed
                    if may_be_single and not (
                        paused.fork.trail.is_contested or paused.fork.may_be_in_a_with()
                    ):
                        paused.fork.is_single = True  # unless the particle is copied after all
                    else:
                        paused.fork.save()
                try:
                    computation = (
                        on_abort(action, partial(self._clean_up, paused)) if on_abort else action()
                    )
                except Exception as error:
                    machine, result = paused.resumed(Failure(error))
                else:
                    tasks = bind(
                        computation, lambda x: unit(Again(_Resumption(paused, value_of(x))))
                    )
                    if state is not None:
                        if len(known) > _MOST_KNOWN:
                            known.clear()
                        known[state] = tasks
                    return tasks

        def entered(task: _Resumption) -> Any:
            return self.boundary.enter(lambda: step(task))

        if trail is None:
            seed = _Resumption(Paused(machine), first)
        else:
            machine.frames = push((_suspending, *tuple(first)), machine.frames)
            seed = _Resumption(Forked.at_the_start(machine, trail), None)
        if self.stack.bottom is Bottom.SET:
            return _depth_first(entered, seed, self.base, merges)
        return (self.solve if merges and self.solve else loop)(self.base, entered, seed)

    def _paused(
        self, machine: Machine, action: Any, trail: Trail | None, merges: bool
    ) -> tuple[Paused, Callable[[], Any], Hashable | None]:
        """Pauses the machine at a `Wait`.

        Returns the paused machine, the function that performs the operation, and a description by
        which paths can be merged, or `None` if they cannot.
        """
        if type(action) is _Scoped:
            return *self._paused_at_a_scope(machine, action, trail), None
        if trail is None:
            return Paused(machine), action, None
        forked = Forked.at(machine, trail, *_question(action))
        return forked, action, forked.description() if merges else None

    def _paused_at_a_scope(
        self, machine: Machine, scoped: _Scoped, trail: Trail | None
    ) -> tuple[Paused, Callable[[], Any]]:
        """Pauses the machine at a scoped operation of the monad.

        Whatever follows the operation must see the changes that a scope makes to the program's
        objects. So the fork is saved only when the scope has ended, and the objects on both sides
        are lent.
        """
        outside: Callable[[], Machine]
        if trail is None:
            paused, loan = Paused(machine), None
            outside = paused.restored
        else:
            paused = Forked.at(machine, trail, UNREPEATABLE, ())
            paused.fork.arguments = *scoped.given, *scoped.scopes, paused.fork.root
            paused.fork.offers = None
            paused.fork.pause()
            outside = partial(paused.with_stack, paused.fork.root)
            loan = trail.sharing.lend_between(scoped.scopes, [paused.fork.root])
        scopes = [
            partial(self._scope, outside, loan, scoped.operation, *it) for it in scoped.scopes
        ]
        return paused, partial(scoped.method, *scoped.given, *scopes)

    def _on_abort(self, machine: Machine) -> Meaning | None:
        """The `on_abort` of a user's monad, if a `finally` is waiting; or else `None`.

        Each operation is wrapped in it, so that the `finally` runs if the monad itself fails.
        """
        is_wanted = self.has_programs and self.stack.bottom is Bottom.OTHER
        on_abort = meaning(self.base, ON_ABORT) if is_wanted else None
        return on_abort if on_abort is not None and _has_a_try(machine) else None

    def _clean_up(self, paused: Paused) -> Any:
        def reported(end: object) -> Any:
            error = end.error if type(end) is _ScopeEnd else None
            return self.base.unit(None) if error is None else throw(error)

        ending = Failure(Abort(paused.machine.root, (giving, None), is_error=True))
        machine, result = paused.resumed(ending)
        trail = paused.fork.trail if type(paused) is Forked else None
        while trail is not None and len(trail.script) > 0:
            wait = machine.advance(_given(result))
            result = trail.answer(*_question(getattr(wait, "action", None)), None)
        return self.base.bind(self._drive(machine, _given(result)), reported)

    def performing(self, operation: Operation, crossing: Crossing) -> Entry:
        method: Any = unchanged if operation == LIFT else meaning(self.base, operation)
        if self.sharing is not None and self.stack.bottom.merges and operation in _AMONG:
            method = _by_identity(method, operation == WEIGHTED)
        if self.stack.bottom is Bottom.SAMPLER and operation in (FLIP, UNIFORM, WEIGHTED):
            method = _Random(method, getattr(self.base._draws, operation.name))
        frame = (converting, crossing.inward)

        def entry(_: Context, *rest: Any) -> Any:
            return Suspension([(_waiting, partial(method, *crossing.outward(rest[:-1]))), frame])

        def leaving_first(handler: Context, *rest: Any) -> Any:
            """Runs the clean-ups and then the operation, which the monad will never resume."""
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

        def entry(_: Context, *rest: Any) -> Any:
            given, scopes = crossing.outward(rest[:plain]), zip(rest[plain:-1], tys, strict=True)
            return Suspension(
                [(_waiting, _Scoped(operation, method, given, [*scopes])), (_leaving,)]
            )

        return entry

    def _scope(
        self,
        outside: Callable[[], Machine],
        loan: Loan | None,
        operation: Operation,
        body: Any,
        ty: Type,
        *given: Any,
    ) -> Any:
        """Runs one scope on a new stack, when the monad calls for it.

        `loan` is passed only to keep it open for as long as the monad holds this function.
        """
        machine = self.machine(outside(), operation.masks)
        if operation == BASE_ON_ABORT:
            machine.root.standing = Standing.RESOURCE
        return self._drive(machine, self.scope(body, given, ty))

    def capturing(self, call_cc: Meaning) -> Entry:
        """`call_cc` returns twice: with a jump for its body, and then with whatever is thrown."""
        boundary = self.boundary

        def receive(frame: FrameOf[object], outcome: Any, context: Context) -> Any:
            if type(outcome) is _ScopeEnd:
                return Suspension([(_landing, outcome)])

            def jump(machine: Machine, result: object) -> Wait:
                return Wait(partial(outcome, _ScopeEnd(machine, (None, result))))

            throw = boundary.function(
                lambda x: boundary.computation(lambda *_: Suspension([(jump, x)]))
            )
            return boundary.code(boundary.apply(frame[1], throw))(context, 0)

        action = partial(call_cc, self.base.unit)
        return lambda _, body, __: Suspension([(_waiting, action), (receive, body)])


def _advanced(machine: Machine, result: object, trail: Trail | None) -> Any:
    """Runs the machine to its result or a `Wait`. A replay answers the waits that it recorded."""
    result = machine.advance(_given(result))
    while trail is not None and trail.script:
        if type(result) is not Wait:
            trail.ended()
        result = machine.advance(_given(trail.answer(*_question(result.action), None)))
    return result


def _drawn(wait: object, trail: Trail) -> tuple[object] | None:
    """Answers a draw among constants in place. A particle goes on just once, and needs no fork."""
    method, arguments = _question(wait.action if type(wait) is Wait else None)
    if type(method) is not _Random or trail.crossings.graph(arguments):
        return None
    try:
        result = method.draw(*arguments)
    except PEError:  # the general way reports it
        return None
    trail.note(trail.ask(method, arguments, None), result)
    return (result,)


def _given(result: object) -> Any:
    return Suspension([None, (raising, result.error)]) if type(result) is Failure else result


def _question(action: object) -> tuple[object, tuple[Any, ...]]:
    """The operation that an action performs, and its arguments."""
    if type(action) is not partial:
        return UNREPEATABLE, ()
    return getattr(action.func, "__func__", action.func), action.args


def _suspending(frame: Frame, _: object, context: Context) -> Suspension:
    """The frame `(_suspending, request, *frames)`, with which a fork can start a machine again."""
    return Suspension(frame[1:])


def _depth_first(step: Unary, seed: _Resumption, monad: Any, merges: bool) -> frozenset[Any]:
    """Runs the loop of `_drive` depth first under `SetMonad`, and skips repeated resumptions.

    `SetMonad.loop` would hold all the paths in memory at once.
    """
    results, pending, done = Tally(monad), [Again(seed)], WeakSet[_Resumption]()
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
    """Wraps a choice of the monad so that options which are objects are compared by identity.

    The monad hashes its options, but a program may choose among objects that have no hash.
    """

    def boxed(value: object) -> object:
        return value if type(value) in OWN_KEYS else itself(value)

    if has_weights:
        return lambda options: method([(boxed(value), weight) for value, weight in options])
    return lambda options: method(options if type(options) is LongRange else [*map(boxed, options)])


def _waiting(machine: Machine, action: Callable[[], Any]) -> Wait:
    return Wait(action)


def _abandon(machine: Machine, then: Frame) -> Any:
    """Aborts all that runs inside the monad's nearest scope, and then runs the frame `then`."""
    context = machine.context
    while context.root is not context or context.standing is Standing.RESOURCE:
        assert context.outer is not None
        context = context.outer
    raise Abort(context, then, is_error=True)


def _leaving(frame: Frame, exit_: _ScopeEnd, context: Context) -> Any:
    exit_.states.restore()
    if exit_.error is not None:
        throw(exit_.error)
    return exit_.result


def _landing(machine: Machine, exit_: _ScopeEnd) -> Any:
    """Finishes a jump of `call_cc`.

    Each handler that encloses both ends of the jump keeps the state that it had at the jump.
    """
    states = {context.activation: state for context, state, _ in exit_.states.held}
    for context in machine.contexts():
        context.state = states.get(context.activation, context.state)
    return exit_.result


def _comes_back(error: BaseException, outside: Machine) -> bool:
    """True if an exception in a scope must be passed, as a result, to the machine `outside`."""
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

"""The base of the *worlds*, which carry out the operations that no handler takes.

A world joins the machine to the monad that lies beneath the layers. It has an `Entry` for each of
that monad's operations, and these are the clauses of the machine's outermost context.
`resuming_once` has the worlds of the monads that resume once, and `resuming_often` has the world of
all others.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from pe_dsl._boundary.crossing import Boundary, is_transparent
from pe_dsl._heap.layouts import ATOMS, Kept
from pe_dsl._kernel import types
from pe_dsl._kernel.concurrency import IN_TASK, SHIELD, SIMULATE
from pe_dsl._kernel.constants import AWAIT, CALL_CC, LIFT, Operation, Standing
from pe_dsl._kernel.types import Type
from pe_dsl._machine.core.contexts import Context, Entry, Key
from pe_dsl._machine.core.cuts import Continuation
from pe_dsl._machine.core.frames import Frame, Suspension
from pe_dsl._machine.core.machine import Machine, calling
from pe_dsl._machine.core.shields import shielding
from pe_dsl._machine.coroutines.awaiting import WAIT, Steppable, cannot_wait, code_for
from pe_dsl._machine.replay.sharing import Sharing
from pe_dsl._machine.worlds.layers import BASE_ON_ABORT, MonadStack
from pe_dsl._models.budgets import Budget
from pe_dsl._models.faults import escaping, returned
from pe_dsl._models.meanings import Meaning, meaning
from pe_dsl._shapes import C_ZERO
from pe_dsl.effects import Error
from pe_dsl.effects._outcomes import Raised
from pe_dsl.handlers._errors import RAISED
from pe_dsl.monads._signals import Thrown

Unary = Callable[[Any], Any]


class Crossing(NamedTuple):
    """How the arguments of an operation go to Python, and its result comes back.

    A result whose class is `exact` needs no conversion and no check.
    """

    outward: Callable[[Sequence[Any]], Sequence[Any]]
    inward: Unary
    exact: type | None = None


class _Entries(dict[Key, Entry]):
    """The monad's entries, each made when it is first needed."""

    def __init__(self, world: World) -> None:
        self.world = world

    def __missing__(self, key: Key) -> Entry:
        self[key] = self.world.entry(*self.world.declared[key])
        return self[key]


class World(Kept, ABC):
    """The machine's view of one monad, `base`. It serves any number of runs of one term."""

    def __init__(self, boundary: Boundary, stack: MonadStack, base: Any, max_depth: int) -> None:
        self.boundary = boundary
        self.budget: Budget | None = None
        self.stack = stack
        self.has_event_loop = stack.has_event_loop
        self.base = base
        self.max_depth = max_depth
        self.guarded = self.has_cycles = False
        self.sharing: Sharing | None = None
        self.has_programs = False
        self.merges = False  # whether paths that have come to the same state go on as one
        self.solve: Callable[..., Any] | None = None  # as `DistMonad.loop`, but for cycles too
        self.declared: dict[Key, tuple[Operation, Type | None]] = {}
        self._keys: dict[Operation, Key] = {}
        self._entries = _Entries(self)

    def key(self, operation: Operation, ty: Type | None = None) -> Key:
        """Returns the number that identifies an operation in this world, and records its type.

        Only code that performs the operation passes `ty`.
        """
        key = self._keys.setdefault(operation, id(operation))  # the table keeps the id in use
        if ty is not None or key not in self.declared:
            self.declared[key] = operation, ty
        return key

    def machine(self, outside: Machine | None = None, masks: Operation | None = None) -> Machine:
        """A new stack: for a whole run, or for a scope that the stack `outside` waits for.

        If the scope `masks` an operation, then that operation skips the handlers around the scope.
        """
        if outside is None:
            root = Context(None, self._entries)
        else:
            keys = [] if masks is None else [self.key(masks)]
            root = Context(outside.context, {key: partial(self._masked, key) for key in keys})
            root.root = root
        machine = Machine(root, self)
        if outside is not None:
            machine.outside, machine.history = outside, outside.history
        return machine

    def _masked(self, key: Key, *arguments: Any) -> Any:
        return self._entries[key](*arguments)

    def start(self, code: Callable[..., Any], *arguments: Any) -> Any:
        """The monad's value for `code(*arguments)`."""
        return self.value(Suspension([None, (calling, code, arguments)]))

    def entry(self, operation: Operation, ty: Type | None) -> Entry:
        """Makes the entry for an operation that no handler has taken."""
        if operation == AWAIT:
            return self._awaiting
        if operation == WAIT:
            return self.wait
        if isinstance(operation.effect, Error) and not operation.scopes and self.stack.catches:
            return partial(self._raise_in_layer, operation.effect)
        if operation == SHIELD:
            return lambda _, body, __: shielding(self.boundary.code(body))
        if operation == IN_TASK:
            return lambda *_: Suspension([(is_in_task,)])
        if operation == SIMULATE:
            from pe_dsl._machine.simulator.simulation import simulating  # which imports asyncio

            return simulating(self)
        method = meaning(self.base, operation)
        if method is None and operation not in (LIFT, BASE_ON_ABORT):
            return escaping(self.boundary.monad, operation)
        if operation == CALL_CC:
            assert method is not None
            return self.capturing(method)
        assert ty is not None
        crossing = self._crossing(operation, ty)
        if operation.scopes:
            return self.scoping(operation, crossing)
        return self.performing(operation, crossing)

    def _awaiting(self, _: Context, value: object, depth: int) -> Suspension:
        return Suspension([None, (calling, code_for(self.boundary, value), ())])

    def wait(self, _: Context, yielded: object, coroutine: Steppable, depth: int) -> Any:
        """The entry for `WAIT`: a coroutine has yielded a future, or `None`, to its event loop."""
        raise cannot_wait(coroutine)

    def watch(self, continuation: Continuation, context: Context) -> None:
        """Has a stored continuation's clean-ups run if it is dropped (see `core/abandoned`)."""

    def rethrow(self, machine: Machine, raised: Thrown | Raised) -> Any:
        """A request that raises a PE error which has come from Python, as `raise_` would."""
        error, context = raised.error, machine.context
        entry, handler = context.find(self.key(error._raising, error._raise.type))
        if handler.outer is None and isinstance(raised, Thrown):
            raise raised
        role = f"the payload of `{error.name}`"
        return entry(handler, self.boundary.from_python(raised.payload, error.type, role), 0)

    def _raise_in_layer(self, error: Error, _: Context, payload: object, depth: int) -> Any:
        def request(machine: Machine) -> Any:
            entry, handler = machine.context.find(self.key(RAISED))
            return entry(handler, Raised(error, self.boundary.to_python(payload, error.type)), 0)

        return Suspension([(request,)])

    def _crossing(self, operation: Operation, ty: Type) -> Crossing:
        boundary = self.boundary
        parameters, computation = types.signature(ty, operation.arity)
        plain, result = parameters[: operation.arity - operation.scopes], types.unbang(computation)
        assert result is not None
        inward = boundary.importer(result, f"the result of `{operation.name}`")
        if result == C_ZERO:
            admit, refuse = inward, returned(self.base, operation)
            inward = lambda value: refuse(admit(value))  # noqa: E731
        exact = result.cls if isinstance(result, types.BaseType) and result.cls in ATOMS else None
        if all(map(is_transparent, plain)):
            return Crossing(tuple, inward, exact)
        return Crossing(lambda values: boundary.each_to_python(values, plain), inward, exact)

    def scope(self, body: Any, parameters: Sequence[Any], ty: Type) -> Suspension:
        """Makes the suspension that starts a scope, which Python has called with `parameters`."""
        if isinstance(ty, types.Arrow):
            argument = self.boundary.from_python(
                parameters[0], ty.domain, "the argument of a scope"
            )
            body = self.boundary.apply(body, argument)
        return Suspension([None, (_entering_scope,), (calling, self.boundary.code(body), ())])

    def scope_types(self, operation: Operation) -> list[Type]:
        _, ty = self.declared[self.key(operation)]
        assert ty is not None
        return types.signature(ty, operation.arity)[0][operation.arity - operation.scopes :]

    @abstractmethod
    def value(self, first: Suspension) -> Any:
        """Runs `first` on a new stack, and returns the whole run as a value of the monad."""

    @abstractmethod
    def performing(self, operation: Operation, crossing: Crossing) -> Entry:
        """The entry for an algebraic operation of the monad."""

    @abstractmethod
    def scoping(self, operation: Operation, crossing: Crossing) -> Entry:
        """The entry for an operation of the monad that takes computations as its scopes."""

    def capturing(self, call_cc: Meaning) -> Entry:
        """The entry for `call_cc`. A monad that resumes once has none."""
        raise NotImplementedError


def _entering_scope(frame: Frame, _: object, context: Context) -> object:
    return context.watcher and context.watcher.entering_scope()


def is_in_task(machine: Machine) -> bool:
    return any(context.standing is Standing.TASK for context in machine.contexts())


def layers_of(machine: Machine) -> list[tuple[Context, tuple[Any, ...]]]:
    """The context of each of the monad's layers that has a state, with its present state."""
    return [(c, c.state) for c in machine.contexts() if c.standing is Standing.LAYER and c.state]

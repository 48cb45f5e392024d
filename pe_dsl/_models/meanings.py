"""Finds the method of a monad that implements each operation, and checks that none is missing.

The method for an operation is called its *meaning*. A user's monad is searched by the operation's
name. The library's own monads override `_meaning`, because a name alone cannot say which of two
`State`s a layer implements. `Needs` gathers all that a term requires, so that an unsuitable monad
is refused before any effect happens.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, NoReturn, TypeVar

from pe_dsl._forms.python.gradual import HOLD
from pe_dsl._forms.python.steps import Step, step_of
from pe_dsl._heap.layouts import Kept
from pe_dsl._kernel.concurrency import CONCURRENT, GROUPS, SIMULATE, SIMULATED
from pe_dsl._kernel.constants import AWAIT, CALL_CC, INTRINSIC, TRY, Handling, Operation
from pe_dsl._kernel.terms import Constant, Definition, Term, is_for_the_model, operation_of
from pe_dsl._models.mutability import may_mutate
from pe_dsl._models.protocols import Again, Algebra, Monad
from pe_dsl._support.errors import ModelError, describe
from pe_dsl._support.signatures import misfit, spelled

A = TypeVar("A")
B = TypeVar("B")
Meaning = Callable[..., Any]

ON_ABORT = Operation("on_abort", 2, scopes=2)
"""The operation behind `bracket`.

`on_abort(body, clean_up)` runs `body()`. If that fails, it runs `clean_up()` and then fails too.
"""


class LibraryMonad(Kept):
    """The base of the library's monads, with hooks that go beyond looking a method up by name."""

    _as_defined: ClassVar[tuple[type, dict[str, object]]]
    _may_add_methods: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if cls.__module__.startswith("pe_dsl."):
            cls._as_defined = cls, {n: getattr(cls, n) for n in dir(cls) if not n.startswith("_")}

    def _meaning(self, operation: Operation) -> Meaning | None:
        return method_named(self, operation)

    def _nonlinearity(self, operation: Operation) -> str | None:
        """The reason why a scoped operation is not linear in this monad, or `None` if it is."""
        return None

    def _provider(self, operation: Operation) -> object:
        """The object in which a method for the operation is looked up by name."""
        return self

    def __getstate__(self) -> dict[str, object]:
        """Leaves out the compiled code that `run` has cached on the monad."""
        return {name: value for name, value in vars(self).items() if name != "_links"}

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


class PureMonad(LibraryMonad):
    """A monad with no real-world effects, so that `bracket` has nothing to do on failure."""

    def on_abort(self, body: Callable[[], A], clean_up: object, /) -> A:
        return body()


class IdentityMonad(PureMonad):
    """No effects: a computation is its result.

    >>> from pe_dsl import ret, run
    >>> run(ret(1), IdentityMonad())
    1
    """

    __module__ = "pe_dsl.monads"
    commutative = True

    def unit(self, value: A, /) -> A:
        return value

    def bind(self, computation: A, rest: Callable[[A], B], /) -> B:
        return rest(computation)

    def loop(self, step: Callable[[Any], Any], seed: object, /) -> Any:
        while type(result := step(seed)) is Again:
            seed = result.seed
        return result


def is_as_defined(monad: object) -> bool:
    """True for one of the library's monads with no method overridden, patched or added.

    Only then may the compiler replace the monad's methods by its own code.
    """
    if not isinstance(monad, LibraryMonad):
        return False
    (cls, methods), own = monad._as_defined, vars(monad)
    if any(getattr(type(monad), name) is not it or name in own for name, it in methods.items()):
        return False
    added = [name for name, it in own.items() if callable(it) and not name.startswith("_")]
    return monad._may_add_methods or (type(monad) is cls and set(added) <= {"loop", "over"})


def method_names(operation: Operation) -> tuple[str, ...]:
    """The method names to try for an operation, in order.

    For the `get` of a state named `count`, they are `get_count` and then `get`.
    """
    effect = getattr(operation.effect, "name", None)
    own = () if effect is None else (f"{operation.name.rstrip('_')}_{effect}",)
    return (*own, operation.name)


def _method_name(model: object, operation: Operation) -> str | None:
    if operation.declaration == CONCURRENT:
        return None
    return next((n for n in method_names(operation) if callable(getattr(model, n, None))), None)


def method_named(model: object, operation: Operation, extra: int = 0) -> Meaning | None:
    """Finds the method of `model` for an operation, or returns `None`.

    The method must accept the operation's arguments and `extra` more, such as a `Handler`'s
    `resume`.
    """
    if (name := _method_name(model, operation)) is None:
        return None
    method: Meaning = getattr(model, name)
    method = spelled(method, operation.spelling, extra)
    if inspect.isfunction(method) or inspect.ismethod(method):
        count = operation.arity + extra
        if (error := misfit(method, count)) is not None:
            raise ModelError._at(
                f"`{name}` of {name_of(model)} cannot be called with {count} argument(s): {error}",
                "It needs one parameter for each of the operation's"
                + (", and then one for `resume`." if extra else "."),
            )
    return method


def provider(monad: object, operation: Operation) -> object:
    return monad._provider(operation) if isinstance(monad, LibraryMonad) else monad


def require_distinct_methods(model: object, operations: Iterable[Operation]) -> None:
    """Refuses a model in which two different effects would use the same method.

    Two states that shared one `get` would silently behave as one state.
    """
    taken: dict[tuple[int, str], Operation] = {}
    for operation in operations:
        owner = provider(model, operation)
        if operation.effect is None or (name := _method_name(owner, operation)) is None:
            continue
        other = taken.setdefault((id(owner), name), operation)
        if other.effect != operation.effect:
            raise ModelError._at(
                f"{other.effect!r} and {operation.effect!r} would share "
                f"the method `{name}` of {name_of(model)}",
                "They are two effects, and the method could not tell which is meant.",
                f"Give each effect a name, and a method `{operation.name.rstrip('_')}_<name>`.",
            )


def control_of(algebra: object) -> Meaning:
    """The `control` method of an algebra. Raises `ModelError` if there is none."""
    method = getattr(algebra, "control", None)
    if not callable(method):
        raise ModelError._at(
            f"`control` is used at the algebra {name_of(algebra)}, which lacks it",
            "`control` is not algebraic, so `extend` does not determine it.",
            "Give the algebra a method `control(f)`, or use `control` at a type `!B`.",
        )
    return method  # type: ignore[no-any-return]


def jump_returned(_: object) -> NoReturn:
    raise ModelError._at("a jump made by `call_cc` returned", "It must discard its continuation.")


def meaning(monad: object, operation: Operation) -> Meaning | None:
    if operation.declaration == INTRINSIC:
        return None
    if isinstance(monad, LibraryMonad):
        return monad._meaning(operation)
    return method_named(monad, operation)


def nonlinearity(monad: object, operation: Operation) -> str | None:
    """The reason why a scoped operation is not linear in `monad`, or `None` if it is.

    A user's monad is trusted to be linear. `pe_dsl.laws` can test that.
    """
    return monad._nonlinearity(operation) if isinstance(monad, LibraryMonad) else None


def name_of(model: object) -> str:
    return repr(model) if isinstance(model, LibraryMonad) else type(model).__name__


def _require_methods(value: object, kind: str, methods: tuple[str, ...], *advice: str) -> None:
    if isinstance(value, type):
        raise ModelError._at(
            f"expected {kind}, but got the class `{value.__name__}`",
            f"Make an instance: `{value.__name__}()`.",
        )
    for method in methods:
        if not callable(getattr(value, method.partition("(")[0], None)):
            raise ModelError._at(
                f"expected {kind}, but {describe(value)} has no method `{method}`",
                f"Any object with {' and '.join(f'`{m}`' for m in methods)} will do.",
                *advice,
            )


def as_monad(value: Any) -> Monad:
    if value is None:
        return IdentityMonad()
    advice = "An argument or a first state goes to the result, as in `run(term, monad)(0)`."
    _require_methods(value, "a monad", ("unit(x)", "bind(m, f)"), advice)
    return value  # type: ignore[no-any-return]


def as_algebra(value: Any) -> Algebra:
    _require_methods(value, "an algebra", ("extend(m, f)",))
    return value  # type: ignore[no-any-return]


@dataclass(frozen=True, slots=True)
class Needs:
    """What a term requires of the monad that it is run under."""

    operations: tuple[Operation, ...]
    linear: tuple[tuple[str, Operation], ...]
    commutative: bool
    handled: frozenset[Operation] = frozenset()
    has_handlers: bool = False  # or anything else that only the engines give a meaning to
    steps: tuple[Step, ...] = ()
    mutates: bool = False  # whether Python code in it may change an object
    hands_over: bool = False  # whether it gives Python a computation, to put a handler around

    @classmethod
    def of(cls, nodes: Iterable[Term]) -> Needs:
        operations: dict[Operation, None] = {}
        linear: dict[tuple[str, Operation], None] = {}
        steps: list[Step] = []
        commutative, mutates, hands_over, handlers = False, False, False, set()
        for node in nodes:
            commutative |= node.type._commutative
            if (operation := operation_of(node)) is not None:
                if (step := step_of(operation)) is None:
                    operations[operation] = None
                else:
                    steps.append(step)
                    mutates = mutates or may_mutate(step, node.type)
            elif isinstance(node, Definition) and node.linear_if is not None:
                linear[node.name, node.linear_if] = None
            elif isinstance(node, Constant) and isinstance(node.meaning, Handling):
                handlers.add(node.meaning)
            elif isinstance(node, Constant) and node.meaning is HOLD:
                hands_over = True
        handled = frozenset([op for handler in handlers for op in handler.operations])
        if SIMULATE in operations:
            handled = handled.union(SIMULATED)
        is_internal = any(op.declaration == INTRINSIC or op in GROUPS for op in operations)
        found = (
            tuple(operations),
            tuple(linear),
            commutative,
            handled,
            bool(handlers) or is_internal,
        )
        return cls(*found, tuple(steps), mutates or AWAIT in operations, hands_over)

    @property
    def is_open(self) -> bool:
        """True if the term awaits terms that are found at run time, which may have any effect."""
        return AWAIT in self.operations

    @property
    def is_guarded(self) -> bool:
        """True if the term may run clean-ups or catch exceptions."""
        return any(op in self.operations for op in (TRY, ON_ABORT, AWAIT))

    @property
    def may_start_tasks(self) -> bool:
        """Whether its Python code may start one of asyncio's tasks, which may then await terms."""
        return any(step.may_start_tasks for step in self.steps)

    @property
    def has_tasks(self) -> bool:
        return any(op in self.operations for op in (*GROUPS, SIMULATE))

    def meanings(self, monad: Monad) -> dict[Operation, Meaning]:
        """Finds the method of `monad` for each operation. Raises if the monad is unsuitable."""
        if self.commutative and getattr(monad, "commutative", False) is not True:
            raise ModelError._at(
                f"the term uses `pe_dsl.linear`, but {name_of(monad)} is not commutative",
                "Several linear variables at once make sense only if effects can be reordered.",
                "Use `SetMonad` or `DistMonad`, or declare `commutative = True` on your monad.",
            )
        if self.handled and (self.commutative or self.linear):
            raise _seen_by_a_clause(self.linear[0][0] if self.linear else "pe_dsl.linear")
        if SIMULATE in self.operations and CALL_CC in self.operations:
            raise ModelError._at(
                "the term uses `call_cc` or `control` together with `simulate`",
                "A jump could leave a task without ending it.",
                "Leave with an `Error`, or with a handler whose clause does not resume.",
            )
        found = {op: method for op in self.operations if (method := meaning(monad, op))}
        missing = [op for op in self.operations if op not in found]
        missing = [op for op in missing if is_for_the_model(op, self.handled)]
        if missing and not (self.hands_over and self.is_open):
            raise _lacking(monad, missing)
        require_distinct_methods(monad, self.operations)
        for name, operation in self.linear:
            if (reason := nonlinearity(monad, operation)) is not None:
                raise ModelError._at(f"`{name}` is not linear in {name_of(monad)}", reason)
        return found


# The monads that an error message suggests for a missing operation. The key is whether the
# operation belongs to a declared effect such as a `State`, and the operation's name.
_READY_MADE = {
    (of_an_effect, name): monads
    for of_an_effect, names, monads in [
        (False, "choose", "`ListMonad()` or `SetMonad()`"),
        (False, "fail", "`ListMonad()`, `SetMonad()` or `DistMonad()`"),
        (False, "flip uniform weighted score", "`DistMonad()`"),
        (False, "call_cc", "`ContMonad()`"),
        (False, "on_abort", "`IOMonad()` or `ExceptionMonad()`"),
        (True, "get put", "a `StateMonad` of that very `State`"),
        (True, "ask local", "a `ReaderMonad` of that very `Reader`"),
        (True, "tell", "a `WriterMonad` of that very `Writer`"),
        (True, "raise_ catch", "`ExceptionMonad()`"),
    ]
    for name in names.split()
}


def _seen_by_a_clause(name: str) -> ModelError:
    return ModelError._at(
        f"the term uses `{name}` together with a handler",
        "A clause sees the order and the number of operations, which that relies on being hidden.",
        "Use `lam` and `catch`, which claim no linearity; or leave the operations to the monad.",
    )


def not_concurrent(monad: object, operation: Operation) -> ModelError:
    what = "a `Lock`" if operation.name in ("acquire", "release") else f"`{operation.name}`"
    return ModelError._at(
        f"{name_of(monad)} gives no meaning to {what} of `pe_dsl.concurrent`",
        "Run the term under `AsyncMonad()`, with no method of it or of its layers overridden.",
        "Or put `simulate(…)` around it, and use a monad with `choose`, such as `SetMonad()`.",
    )


def _lacking(monad: Monad, missing: list[Operation]) -> ModelError:
    if missing[0].declaration == CONCURRENT:
        return not_concurrent(monad, missing[0])
    names = [f"`{op.name}`" + (f" of {op.effect!r}" if op.effect else "") for op in missing]
    first, method = missing[0], method_names(missing[0])[0]
    ready = (
        _READY_MADE.get((first.effect is not None, first.name))
        if first.declaration is None
        else None
    )
    ready = ready or f"`IOMonad({method}=…)`"
    return ModelError._at(
        f"{name_of(monad)} gives no meaning to {', '.join(names)}",
        "A monad must support every operation that the term mentions.",
        f"Use {ready}, from `pe_dsl.monads`, or give yours a method `{method}`.",
    )

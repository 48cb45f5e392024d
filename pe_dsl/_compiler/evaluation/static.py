"""The values, environments and types that the partial evaluator has at compile time."""

from __future__ import annotations

import enum
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Final, TypeAlias

from pe_dsl._compiler.evaluation.writer import OpenBlock
from pe_dsl._compiler.ir.nodes import Atom, Const, Kind, Label, Local
from pe_dsl._kernel import scope
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import ANY, Arrow, Bound, Free, Quantified, Type


class WrittenBy(enum.Enum):
    """Who wrote the term being evaluated, which decides whether its lines show in tracebacks."""

    USER = enum.auto()
    LIBRARY = enum.auto()  # a definition: the sites in it mean nothing
    COMPILER = enum.auto()  # nor do these, and it is always inlined


class StaticEnvironment:
    """Maps each variable in scope to its value or its type, with look-up in logarithmic time.

    An environment is a linked list with the newest variable first. `place` is where that variable
    was bound. `known` caches what has been worked out about the subterms whose newest variable it
    is.
    """

    __slots__ = ("author", "far", "known", "length", "outer", "place", "serial", "value")

    def __init__(
        self, serial: int, value: Any, place: OpenBlock, outer: StaticEnvironment | WrittenBy
    ) -> None:
        self.serial = serial
        self.value = value
        self.place = place
        self.known: dict[object, Any] = {}
        if isinstance(outer, WrittenBy):
            self.author: WrittenBy = outer
            self.outer: StaticEnvironment = self
            self.far: StaticEnvironment = self  # the jump of a skew-binary list
            self.length: int = 0
        else:
            far = outer.far
            self.author, self.outer, self.length = outer.author, outer, outer.length + 1
            self.far = (
                far.far if outer.length - far.length == far.length - far.far.length else outer
            )

    def upto(self, serial: int) -> StaticEnvironment:
        """This environment without the variables that are newer than `serial`."""
        frame = self
        while frame.serial > serial:
            frame = frame.far if frame.far.serial >= serial else frame.outer
        return frame

    def bind(
        self, variable: Variable, value: StaticValue | Ty, place: OpenBlock
    ) -> StaticEnvironment:
        return StaticEnvironment(variable.serial, value, place, self.upto(variable.serial - 1))

    def home(self, term: Term) -> StaticEnvironment:
        """The least part of this environment that `term` needs."""
        variable = scope.newest(term._free)
        return self.upto(-1 if variable is None else variable.serial)


@dataclass(slots=True, eq=False)
class Ty:
    """A type, together with the meanings of its variables. A variable at the top is resolved.

    A computation type that is known only at run time has the `dictionary` of its algebra.
    """

    type: Type
    env: StaticEnvironment | None = None
    bound: tuple[Ty, ...] = ()
    dictionary: Atom | None = None

    def part(self, ty: Type) -> Ty:
        return resolve(ty, self.env, self.bound)

    def instance(self, argument: Ty) -> Ty:
        assert isinstance(self.type, Quantified)
        return resolve(self.type.body, self.env, (argument, *self.bound))

    @property
    def is_computation(self) -> bool:
        """Whether it is a computation type once its variables are replaced."""
        ty = self
        while not ty.type.is_computation:
            if type(ty.type) is Arrow:
                ty = ty.part(ty.type.codomain)
            elif type(ty.type) is Quantified:
                ty = ty.instance(OPAQUE)
            else:
                return False
        return True


OPAQUE: Final = Ty(ANY)
"""What a variable of ∀X stands for where that is not known."""


_ABSTRACT = Bound(0, computation=True)


def abstract_algebra(dictionary: Atom) -> Ty:
    return Ty(_ABSTRACT, dictionary=dictionary)


def resolve(ty: Type, env: StaticEnvironment | None, bound: tuple[Ty, ...] = ()) -> Ty:
    if type(ty) is Bound:
        return bound[ty.index]
    if type(ty) is Free and env is not None:
        found: Ty = env.upto(ty.variable.serial).value
        return found
    return Ty(ty, env, bound)


@dataclass(slots=True, eq=False)
class StaticClosure:
    """A function, or a computation not yet run, which may be inlined or else written as code.

    For a constant that has been given some of its arguments, `given` holds those.
    """

    term: Term
    env: StaticEnvironment
    given: tuple[StaticValue, ...] = ()

    @property
    def type(self) -> Ty:
        ty = self.term.type
        for _ in self.given:
            assert isinstance(ty, Arrow)
            ty = ty.codomain
        return resolve(ty, self.env)


LocalsLayout: TypeAlias = "list[LocalsLayout] | None"
"""How a value is spread over locals: a tuple as its items, and anything else in one."""


@dataclass(slots=True, eq=False)
class Worker:
    """A function that takes all its arguments at once. If it `runs`, it also has their effects."""

    function: Label
    layouts: list[LocalsLayout]
    runs: bool


@dataclass(slots=True, eq=False)
class Recursive:
    """The value of fix[A̲](functional). It is never inlined: each use calls its `worker`.

    For one function of a mutual recursion, `is_tied` is true: the functional already has the group.
    """

    functional: StaticValue
    type: Ty
    is_tied: bool = False
    worker: Worker | None = None


@dataclass(slots=True, eq=False)
class Resumer:
    """The `resume` of a clause. It takes a result and the handler's state all at once."""

    closure: Atom
    kind: Kind
    type: Ty


@dataclass(slots=True, eq=False)
class Applied:
    """A computation that is a function at its arguments."""

    function: StaticValue
    arguments: list[Argument]
    type: Ty


@dataclass(slots=True, eq=False)
class Tuple:
    """A small tuple that has not been built. `weight` counts its parts at every level."""

    items: list[StaticValue]
    weight: int


class Never:
    """What a computation gives that is sure to raise or fail."""


NEVER: Final = Never()

ABSENT: Final = Const(None)
"""The side of a sum that is not there. A sum is held as (is left, left, right)."""

StaticValue: TypeAlias = (
    "Atom | StaticClosure | Recursive | Resumer | Applied | Tuple | Picking | Never"
)


@dataclass(slots=True, eq=False)
class Instance:
    """A type argument. Only an argument for ∀X̲ is passed at run time."""

    type: Ty
    computation: bool


@dataclass(slots=True, eq=False)
class Match:
    """A type argument for a pair or a sum that is held as a tuple, and how to take it apart."""

    type: Ty
    eliminator: Term


Argument: TypeAlias = "StaticValue | Instance | Match"
Arguments: TypeAlias = "tuple[Argument, Arguments] | None"
"""What a term is applied to, the first argument first."""


@dataclass(slots=True, eq=False)
class Picking:
    """The function that applies its argument to `arguments`. Only the prelude sees one."""

    arguments: Arguments


class ByRunning:
    """The free algebra, where a computation is carried out by running it."""


RUN: Final = ByRunning()

End: TypeAlias = ByRunning | Atom | None
"""What is left of a type after all its `Arguments`: !B, an algebra's dictionary, or a value."""


def push(items: Sequence[Argument], rest: Arguments = None) -> Arguments:
    for item in reversed(items):
        rest = (item, rest)
    return rest


def pop(arguments: Arguments) -> tuple[StaticValue, Arguments]:
    """The first argument, which is a value, and the others."""
    return arguments  # type: ignore[return-value]


def tuple_of(items: list[StaticValue]) -> Tuple:
    return Tuple(items, sum([1 + item.weight if type(item) is Tuple else 1 for item in items]))


def unknown(layout: LocalsLayout, locals_: list[Local]) -> StaticValue:
    """A value that is known only at run time, in new locals."""
    if layout is None:
        locals_.append(Local())
        return locals_[-1]
    return tuple_of([unknown(item, locals_) for item in layout])

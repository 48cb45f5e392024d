"""What the partial evaluator knows at compile time: values, environments and types."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Final, TypeAlias

from pe_dsl._compiler.ir import Atom, Block, Const, Function
from pe_dsl._kernel import scope
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Arrow, BaseType, Bound, Free, Quantified, Type
from pe_dsl._traversal import Recursion


class Place:
    """A block that is being written, and where it stands among the others."""

    __slots__ = ("block", "nesting", "open", "repeats", "serial")

    def __init__(self, block: Block, serial: int, nesting: int, repeats: int) -> None:
        self.block = block
        self.serial = serial
        self.nesting = nesting  # how much of Python's allowance of indentation it has used
        self.repeats = repeats  # the serial of the innermost loop or function around it
        self.open = False


class Environment:
    """A value or a type for each variable in scope, newest first, searched in logarithmic time.

    `place` is where the newest variable was bound. `known` has what has been worked out about
    the subterms in which it is the newest.
    """

    __slots__ = ("far", "known", "length", "outer", "place", "serial", "value")

    def __init__(self, serial: int, value: Any, place: Place, outer: Environment | None) -> None:
        self.serial = serial
        self.value = value
        self.place = place
        self.known: dict[object, Any] = {}
        self.outer: Environment = outer or self
        self.far: Environment = self.outer  # the jump of a skew-binary list
        self.length: int = outer.length + 1 if outer else 0
        if outer and outer.length - outer.far.length == outer.far.length - outer.far.far.length:
            self.far = outer.far.far

    def upto(self, serial: int) -> Environment:
        """This environment without the variables that are newer than `serial`."""
        frame = self
        while frame.serial > serial:
            frame = frame.far if frame.far.serial >= serial else frame.outer
        return frame

    def bind(self, variable: Variable, value: Any, place: Place) -> Environment:
        return Environment(variable.serial, value, place, self.upto(variable.serial - 1))

    def home(self, term: Term) -> Environment:
        """The least part of this environment that `term` needs."""
        variable = scope.newest(term._free)
        return self.upto(-1 if variable is None else variable.serial)


@dataclass(slots=True, eq=False)
class Ty:
    """A type with what its variables stand for. It is never a variable that stands for a type.

    A computation type that is known only at run time has the `dictionary` of its algebra.
    """

    type: Type
    env: Environment | None = None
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


OPAQUE: Final = Ty(BaseType(object))
"""What a variable of ∀X stands for where that is not known."""


_ABSTRACT = Bound(0, computation=True)


def abstract_algebra(dictionary: Atom) -> Ty:
    return Ty(_ABSTRACT, dictionary=dictionary)


def resolve(ty: Type, env: Environment | None, bound: tuple[Ty, ...] = ()) -> Ty:
    if type(ty) is Bound:
        return bound[ty.index]
    if type(ty) is Free and env is not None:
        found: Ty = env.upto(ty.variable.serial).value
        return found
    return Ty(ty, env, bound)


@dataclass(slots=True, eq=False)
class Closure:
    """A function, or a computation that has not been run. It may become code, or be inlined.

    A constant that has some of its arguments has them as `given`.
    """

    term: Term
    env: Environment
    given: tuple[Value, ...] = ()

    @property
    def type(self) -> Ty:
        ty = self.term.type
        for _ in self.given:
            assert isinstance(ty, Arrow)
            ty = ty.codomain
        return resolve(ty, self.env)


Layout: TypeAlias = "list[Layout] | None"
"""How a value is spread over locals: a tuple as its items, and anything else in one."""


@dataclass(slots=True, eq=False)
class Worker:
    """The code of a function that takes many arguments at once, and whether it then `runs`."""

    function: Function
    layouts: list[Layout]
    runs: bool


@dataclass(slots=True, eq=False)
class Recursive:
    """fix[A̲](functional). It is never inlined: each use calls its `worker`."""

    functional: Value
    type: Ty
    worker: Worker | None = None


@dataclass(slots=True, eq=False)
class Tuple:
    """A small tuple that has not been built. `weight` counts its parts at every level."""

    items: list[Value]
    weight: int


class Never:
    """What a computation gives that is sure to raise or fail."""


NEVER: Final = Never()

ABSENT: Final = Const(None)
"""The side of a sum that is not there. A sum is held as (is left, left, right)."""

Value: TypeAlias = "Atom | Closure | Recursive | Tuple | Picking | Never"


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


Arguments: TypeAlias = "tuple[Value | Instance | Match, Arguments] | None"
"""What a term is applied to, the first argument first."""


@dataclass(slots=True, eq=False)
class Picking:
    """The function that applies its argument to `arguments`. Only the prelude sees one."""

    arguments: Arguments


class Run:
    """The free algebra, where a computation is carried out by running it."""


RUN: Final = Run()

End: TypeAlias = Run | Atom | None
"""What is left of a type after all its `Arguments`: !B, an algebra's dictionary, or a value."""


def push(items: list[Any], rest: Arguments = None) -> Arguments:
    for item in reversed(items):
        rest = (item, rest)
    return rest


def done(value: Value) -> Recursion[Value]:
    """A value for which there is no more code to write."""
    return value
    yield

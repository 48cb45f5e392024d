"""The values that terms evaluate to, in the normaliser and in the prover.

Values are compared and hashed by identity.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.terms import Abs, If, Term, TypeAbs, Var
from pe_dsl._kernel.types import Type


class Value:
    """The base of all values.

    A value is *rigid* if no law can change its outer form: it is a variable, applied to arguments
    with no `let` or linear application on the way. `rigid` is then its type, and otherwise `None`.
    Two rigid values can be compared without building their normal forms.
    """

    __slots__ = ()
    rigid: Type | None = None


class Bindings:
    """An environment: the value of one variable, in front of those of older variables.

    `far` skips ahead as in a skew-binary list, so a look-up takes logarithmic time.
    """

    __slots__ = ("depth", "far", "known", "outer", "serial", "value")
    outer: Bindings
    far: Bindings
    depth: int

    def __init__(self, serial: int, value: Any, outer: Bindings | None) -> None:
        self.serial = serial
        self.value = value
        self.known: dict[int, Value] | None = None  # of subterms whose newest variable this is
        if outer is None:
            self.outer = self.far = self
            self.depth = 0
        else:
            self.outer = outer
            self.depth = outer.depth + 1
            far = outer.far
            self.far = far.far if outer.depth + far.far.depth == 2 * far.depth else outer

    def find(self, serial: int) -> Bindings:
        frame = self
        while frame.serial != serial:
            frame = frame.far if frame.far.serial >= serial else frame.outer
        return frame


def serial_of(variable: Variable | None) -> int:
    """The key under which a variable is found in `Bindings`. `None` means the outermost."""
    return -1 if variable is None else variable.serial


class Closure(Value):
    """An abstraction with its environment. It caches its latest argument and result."""

    __slots__ = ("argument", "binder", "frame", "result")
    result: Value

    def __init__(self, binder: Abs | TypeAbs, frame: Bindings) -> None:
        self.binder = binder
        self.frame = frame
        self.argument: Value | Type | None = None


class Native(Value):
    """A function that a law has made in Python.

    The evaluator does not call it. Its applications are left for the code that made it to carry
    out.
    """

    __slots__ = ("function",)

    def __init__(self, function: Callable[[Any], Value]) -> None:
        self.function = function


class Head(Value):
    """A variable or a constant, about which nothing more is known."""

    __slots__ = ("rigid", "term")

    def __init__(self, term: Term) -> None:
        self.term = term
        self.rigid = term.type if isinstance(term, Var) else None


class Application(Value):
    """An application that β cannot reduce, or has not been asked to reduce yet."""

    __slots__ = ("argument", "function", "rigid")

    def __init__(self, function: Value, argument: Any, rigid: Type | None) -> None:
        self.function = function
        self.argument = argument  # a value or a type
        self.rigid = rigid


class Conditional(Value):
    """An `if` whose condition is not known. Its branches are evaluated on demand."""

    __slots__ = ("condition", "frame", "term")

    def __init__(self, condition: Value, term: If, frame: Bindings) -> None:
        self.condition = condition
        self.term = term
        self.frame = frame


def call(function: Value, *arguments: Value | Type) -> Value:
    """An application that is not carried out yet."""
    for argument in arguments:
        function = Application(function, argument, None)
    return function

"""What a constant can stand for. Section 7 specialises PE by adding typed constants.

None of these holds a type: the `Constant` node does, where substitution reaches it.
"""

from __future__ import annotations

import enum
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

from pe_dsl._kernel.frozen import frozen
from pe_dsl._support.source import Site


@frozen
class Literal:
    """Python data: an instance of a base type, or tuples of such."""

    value: Any


@frozen
class Builtin:
    """A pure function of the library, which takes and gives values as the engines hold them.

    `template` is the Python expression that it computes, with `{0}`, `{1}`, … for its arguments
    and `{f}` for `function`. `map` and `fold` have neither: each engine knows them by name.
    """

    name: str
    arity: int
    template: str = ""
    function: Callable[..., Any] | None = None
    site: Site | None = None  # of this use, if it can raise


@frozen
class Primitive:
    """A user's pure function. Its arguments and result cross the Python boundary.

    `role` is what an error calls its result, if not "the result of" its name.
    """

    name: str
    arity: int
    function: Callable[..., Any]
    site: Site | None
    role: str = ""

    @property
    def result(self) -> str:
        return self.role or f"the result of `{self.name}`"


@dataclass(frozen=True, slots=True)
class Operation:
    """An effect of type A₁ → … → Aₙ → !R, to which a model gives its meaning.

    `effect` tells apart operations of one name, such as the `get` of two states. A user's has
    its type as `declaration`, so it is never taken for one of the library's.

    The last `scopes` parameters have the form `!R` or `P → !R`; the model receives them as
    functions, of no argument or one, that return its own values. Within them, it may answer the
    operation that it `masks`, as `catch` does `raise_`.

    The `spelling` has for each parameter `""`, `"*"`, `"**"`, or the keyword that it is passed by.
    """

    name: str
    arity: int
    effect: Hashable = None
    scopes: int = 0
    declaration: Hashable = None
    masks: Operation | None = None
    spelling: tuple[str, ...] = field(default=(), compare=False)


class CleanUp(enum.Enum):
    """When the clean-ups run that wait inside a handler, if its clause does not resume."""

    FIRST = enum.auto()  # before the clause, which cannot resume
    LAST = enum.auto()  # after it
    UNLESS_STORED = enum.auto()  # after it, unless it has kept `resume` for later


class Standing(enum.Enum):
    """Whom a handler acts for."""

    PROGRAM = enum.auto()
    LAYER = enum.auto()  # a monad transformer
    RESOURCE = enum.auto()  # a `bracket`, which can be resumed into only once
    TASK = enum.auto()  # the outermost of one task of a `gather`, a `race` or a `timeout`


@dataclass(frozen=True, slots=True)
class Handling:
    """A deep handler, of type !A → K₁ → … → Kₙ → (A → C̲) → C̲, with C̲ = S₁ → … → Sₘ → !B.

    For an operation of type ∀X⃗. P⃗ → !R, the clause has type K = ∀X⃗. P⃗ → (R → C̲) → C̲. The m
    `parameters` are the handler's state.
    """

    operations: tuple[Operation, ...]
    clean_ups: tuple[CleanUp, ...]
    parameters: int
    standing: Standing = Standing.PROGRAM

    @property
    def arity(self) -> int:
        return len(self.operations) + 2 + self.parameters


class Axiom(enum.Enum):
    """The constants whose meaning depends on the algebra at which they are used."""

    FIX = "fix"  # ∀X̲. (X̲ → X̲) → X̲
    CONTROL = "control"  # ∀X̲. ((X̲ ⊸ 0°) → 0°) ⊸ X̲


CALL_CC = Operation("call_cc", 1)
"""What `control` needs of a model: a method `call_cc(body)`, where `body(jump)` and `jump(x)`
return the model's values."""

INTRINSIC = "intrinsic"
"""The `declaration` of the operations to which the engines give a meaning, whatever the model."""

TRY = Operation("try", 1, scopes=1, declaration=INTRINSIC)
"""!X → !(Any, X): what cut the computation short, or else `None` and its result."""

THROW = Operation("throw", 1, declaration=INTRINSIC)
"""Any → !0°, which raises a Python exception."""

RETHROW = Operation("rethrow", 1, declaration=INTRINSIC)
"""Any → !0°, which raises the `error` of an object from Python, with its `payload`."""

LIFT = Operation("lift", 1, declaration=INTRINSIC)
"""Any → !Any, which carries out a value of the monad beneath all layers."""

AWAIT = Operation("await", 1, declaration=INTRINSIC)
"""Any → !Any, which carries out a computation that is known only as a Python object."""


def tuple_template(size: int) -> str:
    """The template that makes a tuple of its arguments."""
    return "(" + "".join([f"{{{place}}}, " for place in range(size)]) + ")"

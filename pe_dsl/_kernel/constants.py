"""What a constant can stand for. Section 7 specialises PE by adding typed constants.

None of these holds a type: the `Constant` node does, where substitution reaches it.
"""

from __future__ import annotations

import enum
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

from pe_dsl._kernel.frozen import frozen
from pe_dsl._source import Site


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
    """A user's pure function. Its arguments and result cross the Python boundary."""

    name: str
    arity: int
    function: Callable[..., Any]
    site: Site


@dataclass(frozen=True, slots=True)
class Operation:
    """An effect of type A₁ → … → Aₙ → !R, to which a model gives its meaning.

    `effect` tells apart operations of one name, such as the `get` of two states. The last
    `scopes` parameters have the form `!R` or `P → !R`; the model receives them as functions, of
    no argument or one, that return its own values.
    """

    name: str
    arity: int
    effect: Hashable = None
    scopes: int = 0


class Axiom(enum.Enum):
    """The constants whose meaning depends on the algebra at which they are used."""

    FIX = "fix"  # ∀X̲. (X̲ → X̲) → X̲
    CONTROL = "control"  # ∀X̲. ((X̲ ⊸ 0°) → 0°) ⊸ X̲


CALL_CC = Operation("call_cc", 1)
"""What `control` needs of a model: a method `call_cc(body)`, where `body(jump)` and `jump(x)`
return the model's values."""


def tuple_template(size: int) -> str:
    """The template that makes a tuple of its arguments."""
    return "(" + "".join([f"{{{place}}}, " for place in range(size)]) + ")"

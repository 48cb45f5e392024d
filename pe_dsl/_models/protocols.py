"""What a monad and an algebra are. Neither needs a base class."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar, runtime_checkable

A = TypeVar("A")


@runtime_checkable
class Monad(Protocol):
    """Any object with `unit` and `bind`, and a method for each operation that it supports.

    Two more members are optional. `commutative = True` declares that the order of two effects
    never shows. `loop(step, seed)` is `bind(step(seed), …)` repeated while the result is an
    `Again`, in constant stack; `run` uses it for long programs.

    >>> class Maybe:
    ...     def unit(self, x): return (x,)
    ...     def bind(self, m, f): return f(*m) if m else ()
    >>> isinstance(Maybe(), Monad)
    True
    """

    def unit(self, value: Any, /) -> Any:
        """The computation that returns `value` and has no effect."""

    def bind(self, computation: Any, rest: Callable[[Any], Any], /) -> Any:
        """`computation`, and then `rest` of its result."""


@runtime_checkable
class Algebra(Protocol):
    """A set on which a monad's effects can be carried out.

    It may also have a method `control(f)`, which the constant of that name needs.

    >>> class Total:
    ...     def extend(self, m, f): return sum(map(f, m))
    >>> isinstance(Total(), Algebra)
    True
    """

    def extend(self, computation: Any, function: Callable[[Any], Any], /) -> Any:
        """The one homomorphism that extends `function` (Theorem 5.2), at `computation`."""


@dataclass(slots=True, unsafe_hash=True)
class Again(Generic[A]):
    """What a step of a monad's `loop` returns to go round again, with the next seed.

    >>> Again(3).seed
    3
    """

    seed: A

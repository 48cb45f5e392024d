"""The protocols `Monad` and `Algebra`. A user's class need not inherit from either."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar, runtime_checkable

A = TypeVar("A")


@runtime_checkable
class Monad(Protocol):
    """Any object with `unit` and `bind`, and a method for each operation that it supports.

    Two more members are optional. `commutative = True` declares that swapping two independent
    effects never changes the result. `loop(step, seed)` runs the computation `step(seed)`, and
    repeats with the new seed while the result is an `Again`. It must use constant stack, and `run`
    uses it for long programs.

    >>> class Maybe:
    ...     def unit(self, x): return (x,)
    ...     def bind(self, m, f): return f(*m) if m else ()
    >>> isinstance(Maybe(), Monad)
    True
    """

    def unit(self, value: Any, /) -> Any:
        """The computation that returns `value` and has no effect."""

    def bind(self, computation: Any, rest: Callable[[Any], Any], /) -> Any:
        """The computation that runs `computation`, and then `rest` of its result."""


@runtime_checkable
class Algebra(Protocol):
    """A set of values on which a monad's effects can be carried out.

    An algebra may also have a method `control(f)`, which `pe_dsl.effects.control` needs.

    >>> class Total:
    ...     def extend(self, m, f): return sum(map(f, m))
    >>> isinstance(Total(), Algebra)
    True
    """

    def extend(self, computation: Any, function: Callable[[Any], Any], /) -> Any:
        """Maps each result of `computation` into the algebra, and combines the values.

        As a function of `computation`, this is the unique homomorphism that extends `function`
        (Theorem 5.2).
        """


@dataclass(slots=True, unsafe_hash=True)
class Again(Generic[A]):
    """What a step of a monad's `loop` returns to go round again, with the next seed.

    >>> Again(3).seed
    3
    """

    seed: A

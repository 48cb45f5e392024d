"""The algebras of particular effects: probability, choice and exceptions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, Generic, TypeVar

from pe_dsl._models.meanings import IdentityMonad, as_algebra
from pe_dsl._models.protocols import Algebra
from pe_dsl._support.errors import ModelError, describe, public
from pe_dsl.algebras._constructions import FreeAlgebra
from pe_dsl.effects import Error
from pe_dsl.monads import Ok, Raised
from pe_dsl.monads._merging import members, pairs

C = TypeVar("C")

_NO_BOTTOM: Any = object()


class Expectation:
    """Numbers, as an algebra of `DistMonad`. An outcome that fails counts as 0.

    >>> from pe_dsl import run
    >>> from pe_dsl.effects import uniform
    >>> from pe_dsl.monads import DistMonad
    >>> run(uniform(range(1, 7)), DistMonad(), at=Expectation())(lambda n: n)
    Fraction(7, 2)
    """

    def extend(self, computation: Mapping[Any, Any], function: Callable[[Any], Any], /) -> Any:
        if not isinstance(computation, Mapping):
            raise _other_monad(self, "`DistMonad`", computation)
        return sum([p * function(outcome) for outcome, p in pairs(computation)])


class Semilattice(Generic[C]):
    """An algebra of `SetMonad`, from a `join` that is associative, commutative and idempotent.

    `bottom` is the meaning of failure. For `ListMonad`, any monoid will do.

    >>> from pe_dsl import run
    >>> from pe_dsl.effects import choose
    >>> from pe_dsl.monads import SetMonad
    >>> run(choose([1, -3, 2]), SetMonad(), at=Semilattice(max, bottom=0))(abs)
    3
    """

    @public
    def __init__(self, join: Callable[[C, C], C], bottom: C = _NO_BOTTOM) -> None:
        if not callable(join):
            raise ModelError._at(f"`Semilattice` needs a function, but got {describe(join)}")
        self._join = join
        self._bottom = bottom

    def extend(self, computation: object, function: Callable[[Any], C], /) -> C:
        if not isinstance(computation, frozenset | set | list):
            raise _other_monad(self, "`SetMonad` and `ListMonad`", computation)
        if computation:
            return reduce(self._join, [function(outcome) for outcome in members(computation)])
        if self._bottom is _NO_BOTTOM:
            raise ModelError._at(
                "a computation with no results meets a `Semilattice` with no bottom",
                "Failure means the unit of the join: give it as `bottom=`.",
            )
        return self._bottom


class ExceptionAlgebra(Generic[C]):
    """An algebra of `ExceptionMonad`, from the value that stands for each error (section 7).

    For `ExceptionMonad(over=monad)`, `over` is an algebra of that monad with the same carrier.

    >>> from pe_dsl import INT, Bang, run
    >>> from pe_dsl.monads import ExceptionMonad
    >>> missing = Error("missing")
    >>> lookup = missing.raise_[Bang(INT)]
    >>> run(lookup, ExceptionMonad(), at=ExceptionAlgebra({missing: "n/a"}))(str)
    'n/a'
    """

    @public
    def __init__(self, defaults: Mapping[Error, C], over: Algebra | None = None) -> None:
        if not isinstance(defaults, Mapping) or not all(isinstance(e, Error) for e in defaults):
            raise ModelError._at(
                f"`ExceptionAlgebra` needs a value for each `Error`, but got {describe(defaults)}",
                "Write it like `ExceptionAlgebra({missing: 0})`.",
            )
        self._defaults = dict(defaults)
        self._over = FreeAlgebra(IdentityMonad()) if over is None else as_algebra(over)

    def extend(self, computation: object, function: Callable[[Any], C], /) -> C:
        def value_of(outcome: object) -> C:
            if isinstance(outcome, Ok):
                return function(outcome.value)
            if not isinstance(outcome, Raised):
                raise _other_monad(self, "`ExceptionMonad`", outcome)
            if outcome.error not in self._defaults:
                raise ModelError._at(
                    f"this `ExceptionAlgebra` has no value for {outcome.error!r}",
                    "Give it one, or `catch` the error in the program.",
                )
            return self._defaults[outcome.error]

        return self._over.extend(computation, value_of)  # type: ignore[no-any-return]


def _other_monad(algebra: object, monads: str, computation: object) -> ModelError:
    return ModelError._at(
        f"`{type(algebra).__name__}` is an algebra of {monads}, but got {describe(computation)}",
        "An algebra carries out the effects of one monad: run the term under that.",
    )

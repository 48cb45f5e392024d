"""Calling Python values at PE types, and the random functions that they are given."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from pe_dsl._kernel.types import Arrow, Lolli, Type
from pe_dsl._models.protocols import Algebra
from pe_dsl._support.errors import PETypeError, describe
from pe_dsl._support.signatures import arity
from pe_dsl.laws._programs import RandomFunction
from pe_dsl.parametricity._variables import Related, Side


def applied(function: object, arguments: Sequence[object]) -> object:
    """A function may take its arguments together, or one by one."""
    while arguments:
        if not callable(function):
            raise PETypeError._at(
                f"the value under test gives {describe(function)} in place of a function",
                "Correct the Python value, or the type given for it.",
            )
        count = arity(function, len(arguments))
        function, arguments = function(*arguments[:count]), arguments[count:]
    return function


def at_algebra(value: Any, algebra: Algebra, body: Type) -> Any:
    """A ∀X̲. B is a function of an algebra, as `run` gives it.

    A Python function may also take the algebra together with B's arguments, or those alone.
    """
    arrows = 0
    while isinstance(body, Arrow | Lolli):
        arrows, body = arrows + 1, body.codomain
    count = arity(value, arrows + 2) if arrows and callable(value) else 1
    if count == arrows + 1 > 1:
        return partial(value, algebra)
    if count == arrows > 1:
        return value
    if count == arrows == 1:  # only its result can tell what its one parameter is
        with suppress(AttributeError, TypeError):
            if callable(component := value(algebra)):
                return component
        return value
    return applied(value, [algebra])


class Tabulated:
    """One side of a pair of related functions. It prints as the calls that it has had."""

    def __init__(
        self,
        view: Callable[[object, Side], object],
        table: RandomFunction[Related],
        side: Side,
        *texts: Callable[[object, Side], str],
    ) -> None:
        self._view, self._table, self._side, self._texts = view, table, side, texts
        self._calls: list[tuple[object, object]] = []

    def __call__(self, argument: object, /, *others: object) -> object:
        result = self._table[self._view(argument, self._side)](self._side)
        self._calls.append((argument, result))
        return applied(result, others)

    def __repr__(self) -> str:
        given, gave = self._texts
        rows = {given(x, self._side): gave(y, self._side) for x, y in self._calls}
        return "{" + ", ".join(f"{x} ↦ {y}" for x, y in rows.items()) + "}"

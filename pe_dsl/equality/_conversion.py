"""Decides whether two terms have the same normal form, and builds as little of it as it can."""

from __future__ import annotations

from typing import Any

from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Arrow, Free, Type
from pe_dsl._support.traversal import trampoline
from pe_dsl.equality._alpha import same_up_to_renaming
from pe_dsl.equality._readback import Normaliser, expands, next_argument
from pe_dsl.equality._values import Application, Value


def convertible(left: Term, right: Term, steps: int) -> bool:
    """Compares two terms of one type.

    Two rigid values are compared argument by argument. Any other pair is read back as terms first.
    """
    normaliser = Normaliser([left, right], steps)
    pending: list[tuple[Any, Any, Type]] = [
        (normaliser.evaluate(left), normaliser.evaluate(right), left.type)
    ]
    seen: set[tuple[Value, Value]] = set()
    while pending:
        a, b, ty = pending.pop()
        if a is b or (a, b) in seen:
            continue
        seen.add((a, b))
        normaliser.spend(1)
        while type(ty) is not Free and expands(ty):
            _, argument, ty = next_argument(ty, a)
            a, b = normaliser.apply(a, argument), normaliser.apply(b, argument)
        if a.rigid is None or b.rigid is None:
            if not same_up_to_renaming(*[trampoline(normaliser.normal(v, ty)) for v in (a, b)]):
                return False
            continue
        while a is not b:
            if type(a) is not Application or type(b) is not Application:
                return False
            first, second, a, b = a.argument, b.argument, a.function, b.function
            if type(a.rigid) is Arrow:
                pending.append((first, second, a.rigid.domain))
            elif first != second:
                return False
    return True

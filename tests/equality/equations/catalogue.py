"""An equation is a function from unknowns to its two sides. A parameter's default is its type."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pe_dsl import INT, STR, Bang, Lin, lam, llam
from pe_dsl._forms.calculus.binders import curried
from pe_dsl._forms.calculus.literals import as_alike

M, N = Bang(INT), Bang(STR)


@dataclass
class Equation:
    name: str
    function: Callable[..., Any]
    monad: Any = None

    @cached_property
    def sides(self):
        """Two closed terms, which take the unknowns."""
        types = [p.default for p in inspect.signature(self.function).parameters.values()]

        def side(place):
            def finish(both):
                return as_alike(*both, "each side")[place]

            return (
                curried(types, self.function, "lam", finish) if types else finish(self.function())
            )

        return side(0), side(1)


def equations(functions, monad=None):
    prefix = "" if monad is None else f"{monad!r}: "
    return [Equation(prefix + name, function, monad) for name, function in functions.items()]


def isomorphism(name, left, right, there, back):
    """Both round trips. Between computation types the two maps have to be linear."""
    binder = llam if left.is_computation and right.is_computation else lam

    def trip(ty, first, second):
        middle = right if ty is left else left
        return lambda: (
            binder(ty, lambda x: binder(middle, second)(binder(ty, first)(x))),
            binder(ty, lambda x: x),
        )

    return equations(
        {f"{name}, there": trip(left, there, back), f"{name}, back": trip(right, back, there)}
    )


H = Lin(M, M)

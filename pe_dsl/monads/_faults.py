"""The errors that several monads raise about the values given to them."""

from __future__ import annotations

from pe_dsl._errors import ModelError, describe
from pe_dsl._models.meanings import name_of


def bare_value(monad: object, value: object, expected: str) -> ModelError:
    """`value` is not a computation of `monad`, which may be given by its name."""
    name = monad if isinstance(monad, str) else name_of(monad)
    return ModelError._at(
        f"a computation of {name} is {expected}, but got {describe(value)}",
        "`bind` takes a computation, and a function that returns one.",
        "Make a bare value a computation with `unit`.",
    )


def unhashable(monad: object, outcome: object) -> ModelError:
    return ModelError._at(
        f"{name_of(monad)} cannot hold the unhashable outcome {describe(outcome)}",
        "It merges equal outcomes, so each must be hashable, with any state and log in it.",
        "Use a tuple, a frozenset or a frozen dataclass; `ListMonad` takes any outcome.",
    )

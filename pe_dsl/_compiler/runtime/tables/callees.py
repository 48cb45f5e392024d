"""The refusal by which tables ask for a callee that their code lacks: see `linking.foresight`."""

from __future__ import annotations

from typing import NamedTuple, NoReturn

from pe_dsl._compiler.runtime.tables.preexisting import CannotGoOn
from pe_dsl._kernel.terms import Term


class Awaited(NamedTuple):
    """The `owner`, a program or the whole term, has awaited a `function` of so many arguments."""

    owner: Term
    function: Term
    arity: int


class Unforeseen(CannotGoOn):
    """`awaited` is `None` for what cannot be compiled, such as an ordinary coroutine."""

    def __init__(self, awaited: Awaited | None) -> None:
        super().__init__(
            "What is awaited here is no call of a program that was defined before the run.",
            "Put `@program` on the function, and define it outside the run.",
        )
        self.awaited = awaited


def unforeseen(awaited: Awaited | None) -> NoReturn:
    """Compiled code calls this outside any `try`, so no clean-up can stop the refusal."""
    raise Unforeseen(awaited)

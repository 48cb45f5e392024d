"""`@program` and `@operation`: from an `async def` to a checked term.

The stages are `source`, `lowering`, `analysis`, `checking` and `translation`, and each imports only
those before it. `runtime` is what the result looks like to Python code. They are all loaded when a
decorator is first used. `reading` stands apart: it tells a fork which parts of its arguments a
program only reads.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from pe_dsl._forms.calculus import declarations
from pe_dsl._kernel.terms import Term
from pe_dsl._support.errors import PETypeError, public

_NOT_GIVEN: Any = object()


@public
def program(function: Callable[..., Any]) -> Term:
    """Make an `async def` a term. `await m` runs `m`, and all else means what it does in Python.

    >>> from pe_dsl import run
    >>> from pe_dsl.effects import choose
    >>> from pe_dsl.monads import ListMonad
    >>> @program
    ... async def word(length: int) -> str:
    ...     return "".join([await choose("ab") for _ in range(length)])
    >>> word.type, run(word(2), ListMonad())
    (Int → !Str, ['aa', 'ab', 'ba', 'bb'])
    """
    from pe_dsl._programs.runtime.definitions import define_program

    return define_program(function)


@public
def operation(name: Any, *parameters: Any, returns: Any = _NOT_GIVEN) -> Term:
    """An effect of type A₁ → … → !R. A handler or a monad's method of this name gives it meaning.

    As a decorator it reads only the name and the signature of an `async def`.

    >>> @operation
    ... async def log(line: str) -> None:
    ...     raise NotImplementedError
    >>> log.type, operation("log", str, returns=None).type
    (Str → !Unit, Str → !Unit)
    """
    if returns is not _NOT_GIVEN:
        return declarations.operation(name, *parameters, returns=returns)
    if parameters or isinstance(name, str):
        raise PETypeError._at(
            "`operation` is given no `returns=`",
            'Write `operation("log", str, returns=None)`, or put `@operation` on an `async def`.',
        )
    from pe_dsl._programs.runtime.definitions import define_operation

    return define_operation(name)

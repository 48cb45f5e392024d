"""The continuation monad."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from pe_dsl._models.budgets import Budget, Startable
from pe_dsl._models.faults import bare_value
from pe_dsl._support.errors import PETypeError, describe, public
from pe_dsl.monads._program import PERFORM, ComputationNode, NodeMonad, PendingBinds, advance

A = TypeVar("A")
B = TypeVar("B")
R = TypeVar("R")


class Cont(ComputationNode, Startable, Generic[A]):
    """A value of `ContMonad`: call it with a continuation to get the answer.

    >>> ContMonad().unit(2)(lambda x: x * 10)
    20
    """

    __slots__ = ()

    @public
    def __call__(self, continuation: Callable[[A], R], /) -> R:
        if not callable(continuation):
            raise PETypeError._at(
                f"a continuation is a function, but got {describe(continuation)}",
                "For the result itself, pass `lambda x: x`.",
            )
        return _answer(self, None, continuation)  # type: ignore[no-any-return]

    def _budgeted(self, budget: Budget) -> Cont[A]:
        return Cont(lambda k: budget.start(lambda: self(k)), ContMonad().unit)


class ContMonad(NodeMonad):
    """The continuation monad, which gives meaning to `control` and `call_cc`.

    A computation is a function from a continuation to an answer. Any Python function `lambda k: …`
    may be used as one.

    >>> monad = ContMonad()
    >>> monad.bind(lambda k: k(1) + k(2), lambda x: monad.unit(x * 10))(lambda x: x)
    30
    """

    _kind = Cont

    def unit(self, value: A, /) -> Cont[A]:
        return Cont(value, None)

    def bind(self, computation: Cont[A], rest: Callable[[A], Cont[B]], /) -> Cont[B]:
        return Cont(computation, rest)

    def call_cc(self, body: Callable[[Callable[[A], Cont[Any]]], Cont[A]], /) -> Cont[A]:
        # `_answer` calls an effect with its `stack` and `last`, and goes on with the computation,
        # stack and last continuation that the effect returns.
        def capture(stack: PendingBinds, last: object) -> tuple[Cont[A], PendingBinds, object]:
            def jump(value: A) -> Cont[Any]:
                return Cont(lambda *_: (Cont(value, None), stack, last), PERFORM)

            return body(jump), stack, last

        return Cont(capture, PERFORM)


def _answer(program: Any, stack: PendingBinds, last: Callable[[Any], Any]) -> Any:
    """Runs `program`, then the pending binds in `stack`, and then the continuation `last`."""
    while True:
        program, stack = advance(Cont, program, stack)
        if type(program) is not Cont:
            break
        if program._rest is None:
            return last(program._first)
        program, stack, last = program._first(stack, last)
    if not callable(program):
        raise bare_value(ContMonad(), program, "a function of a continuation")
    return program(lambda value: _answer(Cont(value, None), stack, last))

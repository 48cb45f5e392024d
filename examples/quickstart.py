"""A program in plain Python, run under three monads; then the calculus that lies beneath it."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from pe_dsl import INT, Bang, Lam, StoupError, Term, app, lam, let, llam, program, ret, run
from pe_dsl.effects import choose
from pe_dsl.monads import ListMonad, SetMonad

A = TypeVar("A")
B = TypeVar("B")


@program
async def laugh(longest: int) -> str:
    word = await choose(["ha", "haha"])
    return word * await choose(range(1, longest + 1))


class FirstChoice:
    """A monad is any class with `unit`, `bind` and a method for each operation.

    This one always takes the first option, and keeps a trail of what it took.
    """

    def unit(self, value: A) -> tuple[A, list[object]]:
        return value, []

    def bind(
        self, m: tuple[A, list[object]], rest: Callable[[A], tuple[B, list[object]]]
    ) -> tuple[B, list[object]]:
        value, trail = rest(m[0])
        return value, m[1] + trail

    def choose(self, options: Sequence[A]) -> tuple[A, list[object]]:
        return options[0], [options[0]]


def with_a_program() -> None:
    print("laugh :", laugh.type)
    print("list  :", run(laugh(2), ListMonad()))
    print("set   :", sorted(run(laugh(2), SetMonad())))
    print("first :", run(laugh(2), FirstChoice()))


def with_combinators() -> None:
    """A program is a term, and terms can be built directly, as in the paper."""
    second = Lam(lambda X: lam(Bang(X), lambda m: let(m, lambda _: m)))
    print("second:", second.type)
    print("list  :", run(app(second[INT], choose([1, 2])), ListMonad()))

    def twice(m: Term[Bang[int]]) -> Term[Bang[int]]:
        return let(m, lambda x: let(m, lambda y: ret(x + y)))

    try:
        llam(Bang(INT), twice)  # a linear function must run its argument exactly once
    except StoupError as error:
        print("\nStoupError:", error)


if __name__ == "__main__":
    with_a_program()
    print()
    with_combinators()

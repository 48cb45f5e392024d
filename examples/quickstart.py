"""One polymorphic, effectful program, run under three monads; and a term that is refused."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from pe_dsl import (
    INT,
    STR,
    Bang,
    Computation,
    Do,
    Fn,
    StoupError,
    Term,
    Type,
    do,
    if_,
    lam,
    let,
    llam,
    polymorphic,
    ret,
    run,
)
from pe_dsl.effects import choose
from pe_dsl.monads import ListMonad, SetMonad

A = TypeVar("A")
B = TypeVar("B")
C = TypeVar("C", bound=Computation)


@polymorphic
def either(X: Type[C]) -> Term[Fn[C, Fn[C, C]]]:
    """A choice between two computations, of any one type."""
    side = choose([True, False])
    return lam(X, lambda p: lam(X, lambda q: let(side, lambda left: if_(left, p, q))))


@do
def laugh() -> Do[Term[str]]:
    word = yield from either[Bang(STR)](ret("ha"), ret("haha"))
    times = yield from either[Bang(INT)](ret(1), ret(2))
    return word * times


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


def main() -> None:
    print("either   :", either.type)
    print("laugh    :", laugh.type)
    print("list     :", run(laugh, ListMonad()))
    print("set      :", sorted(run(laugh, SetMonad())))
    print("first    :", run(laugh, FirstChoice()))

    def twice(m: Term[Bang[int]]) -> Term[Bang[int]]:
        return let(m, lambda _: m)

    try:
        llam(Bang(INT), twice)  # a linear function must run its argument exactly once
    except StoupError as error:
        print("\nStoupError:", error)


if __name__ == "__main__":
    main()

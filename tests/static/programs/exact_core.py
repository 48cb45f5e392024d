"""What every checker infers for the core, with the plugin or without it."""

from collections.abc import Callable
from enum import Enum
from fractions import Fraction
from typing import TypeVar, assert_type

from pe_dsl import (
    BOOL,
    FLOAT,
    INT,
    STR,
    UNIT,
    Bang,
    Base,
    Computation,
    Do,
    Fn,
    Lin,
    SeqOf,
    Term,
    TupleOf,
    Type,
    app,
    contains,
    do,
    fix,
    fold,
    for_each,
    if_,
    interpret,
    lam,
    length,
    let,
    lit,
    llam,
    map_,
    operation,
    polymorphic,
    prim,
    range_,
    rec,
    ret,
    run,
    to_str,
    when,
)

A = TypeVar("A")
B = TypeVar("B")
C = TypeVar("C", bound=Computation)


class Colour(Enum):
    RED = 1
    BLUE = 2


class Logging:
    def unit(self, value: A) -> tuple[A, list[str]]:
        return value, []

    def bind(
        self, m: tuple[A, list[str]], rest: Callable[[A], tuple[B, list[str]]]
    ) -> tuple[B, list[str]]:
        value, more = rest(m[0])
        return value, m[1] + more

    def log(self, line: str) -> tuple[None, list[str]]:
        return None, [line]


n, x, q, s, yes = lit(2), lit(0.5), lit(Fraction(1, 3)), lit("ab"), lit(True)
numbers = lit([1, 2, 3])
log = operation("log", STR, returns=UNIT)


def types_describe_their_terms() -> None:
    assert_type(Bang(INT), Bang[int])
    assert_type(Fn(INT, STR, Bang(BOOL)), Fn[int, Fn[str, Bang[bool]]])
    assert_type(Lin(Bang(INT), Fn(STR, Bang(UNIT))), Lin[Bang[int], Fn[str, Bang[None]]])
    assert_type(lit([], SeqOf(FLOAT)), Term[tuple[float, ...]])
    assert_type(lit((1, "a"), TupleOf(INT, STR)), Term[tuple[int, str]])
    assert_type(lit(1, Base(Fraction)), Term[Fraction])
    assert_type(ret(n).type, Type[Bang[int]])


def literals_show_their_types() -> None:
    assert_type(lit(None), Term[None])
    assert_type(lit(range(3)), Term[tuple[int, ...]])
    assert_type(lit((n, s)), Term[tuple[int, str]])
    assert_type(ret((1, "a")), Term[Bang[tuple[int, str]]])
    assert_type(ret([n, n]), Term[Bang[tuple[int, ...]]])
    assert_type(ret(Colour.RED), Term[Bang[Colour]])


def arithmetic_has_the_wider_type() -> None:
    assert_type(n + 1, Term[int])
    assert_type(1 - q, Term[Fraction])
    assert_type(n * x, Term[float])
    assert_type(n / n, Term[float])
    assert_type(q / n, Term[Fraction])
    assert_type(q // n, Term[int])
    assert_type(2**n % 3, Term[int])
    assert_type(abs(-x), Term[float])
    assert_type(n << 1 | 1, Term[int])


def comparisons_build_terms() -> None:
    assert_type(n == 1, Term[bool])
    assert_type((n < x) & ~(s != "a") | yes, Term[bool])
    assert_type(numbers == [1, n], Term[bool])


def sequences_keep_their_elements() -> None:
    assert_type("a" + s * n, Term[str])
    assert_type(numbers[n], Term[int])
    assert_type(numbers[1:n] + numbers, Term[tuple[int, ...]])
    assert_type(lit((n, s))[-1], Term[str])
    assert_type(length(s), Term[int])
    assert_type(contains(numbers, 1), Term[bool])
    assert_type(map_(range_(n), lambda i: to_str(i + 1)), Term[tuple[str, ...]])
    assert_type(map_(s, lambda c: c == "a"), Term[tuple[bool, ...]])
    assert_type(fold([1, 2], "", lambda text, i: text + to_str(i)), Term[str])
    assert_type(for_each(["a", "b"], log), Term[Bang[None]])


def lambda_parameters_are_inferred() -> None:
    assert_type(lam(INT, lambda i: assert_type(i, Term[int]) > 0), Term[Fn[int, bool]])
    assert_type(let(ret(s), lambda text: ret(assert_type(text, Term[str]))), Term[Bang[str]])
    assert_type(
        llam(Bang(INT), lambda m: let(m, lambda i: ret(i / 2))), Term[Lin[Bang[int], Bang[float]]]
    )
    assert_type(let(ret(n), lambda i: lam(STR, lambda _: ret(i))), Term[Fn[str, Bang[int]]])


def application_works_at_both_arrows() -> None:
    then = lam(STR, lambda line: llam(Bang(INT), lambda m: let(m, lambda _: log(line))))
    assert_type(then("a"), Term[Lin[Bang[int], Bang[None]]])
    assert_type(then(s, ret(1)), Term[Bang[None]])
    assert_type(app(then, "a", ret(1)), Term[Bang[None]])
    assert_type(lam(Fn(INT, INT), lambda f: f(1))(lambda i: i + 1), Term[int])


def branches_agree() -> None:
    assert_type(if_(yes, 1, 2), Term[int])
    assert_type(if_(n > 0, 0, x), Term[float])
    assert_type(if_(yes, Colour.RED, Colour.BLUE), Term[Colour])
    assert_type(when(yes, log("a")), Term[Bang[None]])


def declarations_have_their_types() -> None:
    assert_type(log, Term[Fn[str, Bang[None]]])
    assert_type(operation("tick", returns=INT), Term[Bang[int]])
    assert_type(prim(len, STR, returns=INT), Term[Fn[str, int]])
    assert_type(prim(lambda t: t.split(), STR, returns=SeqOf(STR)), Term[Fn[str, tuple[str, ...]]])


def do_blocks_are_exact() -> None:
    @do
    def nothing() -> Do[None]:
        assert_type((yield from log("a")), Term[None])

    @do(INT, STR)
    def both(i: Term[int], text: Term[str]) -> Do[tuple[Term[int], Term[str]]]:
        j = yield from ret(i)
        return assert_type(j, Term[int]), text

    def helper() -> Do[Term[str]]:
        return (yield from ret(s))

    @do
    def delegating() -> Do[Term[int]]:
        return length((yield from helper()))

    assert_type(nothing, Term[Bang[None]])
    assert_type(both, Term[Fn[int, Fn[str, Bang[tuple[int, str]]]]])
    assert_type(delegating, Term[Bang[int]])


def recursion_is_exact() -> None:
    @rec(INT, returns=INT)
    def down(self: Term[Fn[int, Bang[int]]], i: Term[int]) -> Term[Bang[int]]:
        return if_(i > 0, self(i - 1), ret(i))

    assert_type(down, Term[Fn[int, Bang[int]]])
    assert_type(fix(Bang(INT), lambda again: again), Term[Bang[int]])


def polymorphic_definitions_instantiate_exactly() -> None:
    @polymorphic
    def identity(X: Type[A]) -> Term[Fn[A, A]]:
        return lam(X, lambda value: value)

    @polymorphic
    def then(X: Type[A], Y: Type[C]) -> Term[Fn[C, Lin[Bang[A], C]]]:
        return lam(Y, lambda rest: llam(Bang(X), lambda first: let(first, lambda _: rest)))

    assert_type(identity[Bang(STR)], Term[Fn[Bang[str], Bang[str]]])
    assert_type(then[INT, Bang(STR)], Term[Fn[Bang[str], Lin[Bang[int], Bang[str]]]])
    assert_type(ret(1)[Bang(STR)], Term[Fn[Fn[int, Bang[str]], Bang[str]]])


def run_gives_the_values_of_a_users_monad() -> None:
    assert_type(run(n), int)
    assert_type(run(ret(s), steps=10), str)
    assert_type(run(ret(n), Logging()), tuple[int, list[str]])
    assert_type(interpret(ret(n), Logging()), tuple[int, list[str]])
    assert_type(run(log, Logging())("a"), tuple[None, list[str]])
    add = run(lam(INT, lambda i: lam(SeqOf(INT), lambda items: i + items[0])))
    assert_type(add(1, [2]), int)
    assert_type(add(1)((2,)), int)

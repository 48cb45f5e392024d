"""Valid programs that a checker cannot follow to the end, and so must leave alone."""

from fractions import Fraction
from typing import Any

from pe_dsl import (
    FLOAT,
    INT,
    STR,
    Bang,
    Base,
    Carrier,
    CForall,
    CLam,
    Do,
    Fn,
    Forall,
    Lam,
    Lin,
    SeqOf,
    Term,
    TupleOf,
    Type,
    app,
    do,
    fix,
    fold,
    if_,
    lam,
    let,
    linear,
    lit,
    llam,
    prim,
    rec,
    ret,
    run,
)
from pe_dsl.algebras import Expectation
from pe_dsl.effects import choose, control, fail, or_, uniform
from pe_dsl.encodings import computation, fmap, value
from pe_dsl.monads import ContMonad, DistMonad, ListMonad

M = Bang(INT)
n, x = lit(1), lit(0.5)


def quantifiers_written_inline() -> None:
    identity = Lam(lambda X: lam(X, lambda a: a))
    both = lam(Forall(lambda X: Fn(X, X)), lambda f: (f[INT](1) + 1, f[STR]("a") + "b"))
    run(both(identity))
    either = CLam(lambda X: lam(X, lambda p: lam(X, lambda q: or_[X](p, q))))
    run(either[M](ret(1), ret(2)), ListMonad())


def bang_spelled_out() -> None:
    spelled = lam(CForall(lambda X: Fn(Fn(INT, X), X)), lambda m: let(m, lambda i: ret(i + 1)))
    spelled(ret(1))
    lam(M, lambda m: m)(CLam(lambda X: lam(Fn(INT, X), lambda p: p(1))))


def an_encoded_type_taken_as_its_definition() -> None:
    value.pair(1, "a")[INT](lambda i, _: i)
    fmap(lambda X: SeqOf(X), lam(INT, lambda i: i + 1))([1, 2])


def literals_that_take_the_type_beside_them() -> None:
    lam(FLOAT, lambda y: y)(1)
    lam(Base(Fraction), lambda y: y)(1)
    lam(TupleOf(INT, SeqOf(FLOAT)), lambda pair: pair)((n, [x, 1]))
    fold([1, 2], x, lambda _, __: 0)
    if_(n > 0, (0, 0), lit((x, x)))
    value.case(value.inl(n, STR), lambda _: x, lambda _: x + 1)
    choose([n, 2])
    choose([(n, x), (n, x)])


def a_tuple_unpacked() -> None:
    a, b = lit((x, lit("a")))
    ret((a + 1, b + "b"))


def python_functions_as_arguments() -> None:
    fix(Fn(INT, M), lambda go: lambda i: go(i))
    lam(Fn(INT, Fn(INT, INT)), lambda f: f(1, 2))(lambda a: lambda b: a + b)
    lam(Lin(M, M), lambda f: f(ret(1)))(lambda m: m)
    run(lam(Fn(INT, INT), lambda f: f(1)))(abs)
    prim(lambda f: f(1), Fn(INT, INT), returns=INT)
    run(control[M](lambda k: k(ret(1))), ContMonad())(str)


def arguments_by_keyword_and_by_star() -> None:
    lam(body=lambda i: i + 1, type=INT)
    arguments = (1, 2)
    lam(INT, lambda a: lam(INT, lambda b: a + b))(*arguments)


def terms_of_unknown_type() -> None:
    def use(function: Term[Any], ty: Type[Any]) -> None:
        lam(Fn(Fn(INT, INT), INT), lambda f: f(lambda i: i))(function)
        lam(ty, lambda f: function(f) + 0.5)

    use(lam(Fn(INT, INT), lambda f: f(1)), Fn(INT, INT))


def generic_calls_as_arguments() -> None:
    halves = value.pair(value.inl(n, STR), lam(INT, lambda i: i))
    value.case(value.fst(halves), lambda i: i + 1, lambda _: n)
    app(value.snd(halves), 1)
    run(value.snd(halves))(1)
    app(lam(INT, lambda i: lam(INT, lambda j: i + j)), 1, 2)
    app(lam(INT, lambda _: llam(M, lambda m: m)), 1, ret(2))


def algebras() -> None:
    run(uniform([1, 2]), DistMonad(), at=Expectation())(lambda i: i)
    lam(Carrier(Expectation()), lambda c: c)(3)


def blocks_that_end_in_any_way() -> None:
    @do
    def never() -> Do[tuple[Term[int], int, list[Term[int]]]]:
        yield from fail
        return n, 2, [n]

    @rec(INT, returns=INT)
    def count(self: Term[Fn[int, Bang[int]]], i: Term[int]) -> Do[Term[Bang[int]]]:
        yield from never
        return self(i)


def linear_variables_used_rightly() -> None:
    def twice_as_much(m: Term[Bang[int]]) -> Term[Bang[int]]:
        return let(m, lambda i: ret(2 * i))

    same = llam(M, lambda m: m)
    llam(M, lambda m: same(twice_as_much(m)))
    llam(M, lambda m: if_(n > 0, m, twice_as_much(m)))
    llam(M, lambda m: lam(INT, lambda _: m)(1))
    llam(M, lambda m: Lam(lambda _: m)[INT])
    llam(Fn(INT, M), lambda f: let(f(1), lambda i: ret(i)))
    llam(M, lambda m: let(m, lambda m: ret(m)))
    llam(M, lambda m: let(m, lambda _: fail[m.type]))
    llam(M, lambda m: computation.pair(m, m))
    linear.llam(M, lambda m: let(ret(1), lambda _: m))

"""Calls and annotations that make no sense. mypy may say what it likes of them, but not crash."""

# ruff: noqa: F821
from typing import Any, Literal, TypeAlias, TypeVar, TypeVarTuple

from pe_dsl import (
    INT,
    Bang,
    Bound,
    CBound,
    CForall,
    CLam,
    Fn,
    Forall,
    Lam,
    Lin,
    Term,
    Type,
    app,
    fold,
    if_,
    lam,
    let,
    lit,
    llam,
    polymorphic,
    ret,
    run,
)
from pe_dsl.encodings import data, value
from pe_dsl.monads import StateMonad, WriterMonad

A = TypeVar("A")
Many = TypeVarTuple("Many")
Endless: TypeAlias = "Fn[int, Endless]"
Knot: TypeAlias = "CForall[Fn[Fn[Knot, CBound[Literal[0]]], CBound[Literal[0]]]]"
Lists: TypeAlias = "data.List[Lists]"
M = Bang(INT)


def annotations(
    a: "Bound",
    b: "Bound[int]",
    c: "Bound[Literal['a']]",
    d: "CBound[Literal[0], Literal[1]]",
    e: "CForall",
    f: "CForall[int, int]",
    g: "data.List",
    h: "data.Option[Later]",
    i: "Term[Forall[Bound[Literal[7]]]]",
    j: "CForall[Fn[Fn[Bound[Literal[-1]], Later], Later]]",
    k: "CForall[undefined]",
    m: "Term[CForall[Fn[Fn[Later, Early], Early]]]",
) -> None:
    ret(i[INT][INT])
    ret(m[INT, M])


Early: TypeAlias = CBound[Literal[0]]


class Later: ...


def arguments(anything: Any, items: list[Any], options: dict[str, Any]) -> None:
    lam()
    lam(INT)
    lam(INT, INT, INT)
    lam(INT, 3)
    lam(3, lambda x: x)
    lam(lambda x: x, INT)
    lam(INT, lambda x: x, type=INT)
    lam(INT, nonsense=lambda x: x)
    lam(*items)
    lam(INT, **options)
    lam(anything, anything)
    lam(undefined, lambda x: undefined)
    Lam(print)
    Lam(Later)
    Lam(len)
    Forall(lambda X: 3)
    Forall(lambda X: lambda Y: X)
    let(anything, lambda x: [*x, x])
    if_(True, (), [])
    ret([*items])
    fold(anything, anything, lambda a, b: (a, b))
    app()
    run(ret(1), StateMonad(anything, over=3))
    run(ret(1), WriterMonad(anything, over=anything))
    value.unpack(anything, lambda X, x: x)
    value.roll(anything, INT)


def lambdas() -> None:
    lam(INT, lambda: 1)
    lam(INT, lambda x, y: x)
    lam(INT, lambda x=1: x)
    lam(INT, lambda x, /: x)
    lam(INT, lambda *xs: xs[0])
    lam(INT, lambda *, x: x)
    lam(INT, lambda x: (yield x))
    lam(INT, lambda x: print(x))
    llam(M, lambda: ret(1))
    llam(M, lambda m=1: m)
    llam(M, lambda m: (k := m, k)[1])
    llam(M, lambda m: [m for _ in range(2)][:])
    llam(M, lambda m: lam())
    llam(M, lambda m: let(m))
    llam(M, lambda m: app())
    llam(M, lambda m: app(1, m))
    llam(M, lambda m: m(m)(m))
    llam(M, lambda m: let(body=lambda _: m, computation=m))
    lam(Lin(M, M), lambda f: f)(lambda m, k: m)
    CLam(lambda X: X)


def type_applications(anything: Any, either: Term[int] | Term[Bang[int]]) -> None:
    identity = Lam(lambda X: lam(X, lambda x: x))
    ret(identity[()])
    ret(identity[1])
    ret(identity[anything])
    ret(identity[INT, 1])
    ret(identity[1:2])
    ret(either[M])
    either(lambda x: x)
    let(either, lambda x: either)


def recursive_aliases(endless: Term[Endless], knot: Term[Knot], lists: Term[Lists]) -> None:
    Lam(lambda X: endless)[endless.type](1)(2)
    CLam(lambda X: knot[X])[knot.type]
    ret(knot[endless.type])
    data.to_seq(lists)
    value.unroll(lists)


def decorated() -> None:
    @polymorphic
    def nothing() -> Term[int]:
        return lit(1)

    @polymorphic
    def untyped(X):
        return lit(1)

    @polymorphic
    def repeated(X: Type[A], Y: Type[A]) -> Term[A]:
        raise NotImplementedError

    @polymorphic
    def variadic(*types: *Many) -> Term[int]:
        return lit(1)

    @Lam
    def no_term(X: Type[A]) -> A:
        raise NotImplementedError


def used_before_its_type_is_known() -> None:
    llam(M, lambda m: let(m, lambda x: ret(Lam(lambda X: late + x))))


late = lit(1) + 1

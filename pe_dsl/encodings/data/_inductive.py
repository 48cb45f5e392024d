"""Naturals and lists.

Each constructor is equal to `roll` of a layer. It is written out here with the functorial action
already simplified, which makes a smaller term.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from pe_dsl import _shapes
from pe_dsl._forms.calculus.binders import Lam, argument, lam
from pe_dsl._forms.calculus.literals import as_sequence, as_term, expect
from pe_dsl._forms.calculus.types import as_type, type_former
from pe_dsl._forms.data import operators, sequences
from pe_dsl._kernel import rules
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import INT, Arrow, SeqType, Type
from pe_dsl._support.errors import PETypeError, public
from pe_dsl.encodings._premises import as_value, wrong_type
from pe_dsl.encodings.data._chains import CHAIN, EMPTY, link, unlink
from pe_dsl.encodings.value import One, Product, Sum, case, fold, fst, inl, inr, pair, snd, star

Nat: Type = _shapes.NAT
"""μX. 1 + X."""


def _numeral(body: Callable[[Type, Term], Term]) -> Term:
    """ΛX. λk : 1 + X → X. body(X, k)"""
    return Lam(lambda X: lam(Arrow(Sum(One, X), X), lambda k: body(X, k)))


zero: Term = rules.define("zero", _numeral(lambda X, k: k(inl(star, X))))
"""The least `Nat`."""


@public
def succ(natural: Term) -> Term:
    """The next `Nat`.

    >>> from pe_dsl import run
    >>> run(succ(succ(zero)))
    2
    """
    return _succ()(expect(natural, Nat, "the argument of `succ`"))


@public
def from_int(count: object) -> Term:
    """Converts an `Int` to a `Nat`.

    A negative Python `int` is an error. A term whose value turns out to be negative gives `zero`.

    >>> from pe_dsl import run
    >>> run(succ(from_int(41)))
    42
    """
    if isinstance(count, int) and count < 0:
        raise PETypeError._at(f"`from_int` needs a natural number, but got {count}")
    return _from_int()(expect(count, INT, "the argument of `from_int`"))


@public
def to_int(natural: Term) -> Term:
    """A `Nat` as an `Int`.

    >>> from pe_dsl import run
    >>> run(to_int(succ(zero)) - 2)
    -1
    """
    return _to_int()(expect(natural, Nat, "the argument of `to_int`"))


@type_former
def List(element: Type) -> Type:
    """μX. 1 + A × X.

    >>> from pe_dsl import INT
    >>> List(INT)
    μX. 1 + Int × X
    """
    return _shapes.list_(as_type(element, "the argument of `List`"))


@public
def nil(element: Type) -> Term:
    """The empty `List(element)`.

    >>> from pe_dsl import INT, run
    >>> run(nil(INT))
    ()
    """
    return _nil()[as_type(element, "the argument of `nil`")]


@public
def cons(first: object, rest: Term) -> Term:
    """The list of `first` and then `rest`.

    >>> from pe_dsl import INT, run
    >>> run(cons(1, cons(2, nil(INT))))
    (1, 2)
    """
    term, element = _as_list(rest, "the second argument of `cons`")
    role = "the first argument of `cons`"
    return _cons()[element](as_value(argument(first, element, role), role), term)


@public
def from_seq(sequence: object) -> Term:
    """A `SeqOf`, or a Python sequence, as a `List`.

    >>> from pe_dsl import run
    >>> run(cons(0, from_seq([1, 2])))
    (0, 1, 2)
    """
    term, element = as_sequence(sequence, "the argument of `from_seq`")
    return _from_seq()[element](term)


@public
def to_seq(items: Term) -> Term:
    """A `List` as a `SeqOf`.

    >>> from pe_dsl import INT, run
    >>> run(to_seq(cons(1, cons(2, nil(INT))))[::-1])
    (2, 1)
    """
    term, element = _as_list(items, "the argument of `to_seq`")
    return _to_seq()[element](term)


def _as_list(value: object, role: str) -> tuple[Term, Type]:
    term = as_term(value, role)
    element = _shapes.list_element(term.type)
    if element is None:
        raise wrong_type(term, "List(A)", role)
    return term, element


@cache
def _succ() -> Term:
    return rules.define("succ", lam(Nat, lambda n: _numeral(lambda X, k: k(inr(One, n[X](k))))))


@cache
def _from_int() -> Term:
    def church(n: Term) -> Term:
        turns = sequences.range_(n)
        return _numeral(lambda X, k: sequences.fold(turns, zero[X](k), lambda x, _: k(inr(One, x))))

    return rules.define("from_int", lam(INT, church))


@cache
def _to_int() -> Term:
    def count(layer: Term) -> Term:
        return case(layer, lambda _: 0, lambda n: operators.binary("+", n, 1))

    return rules.define("to_int", lam(Nat, lambda n: fold(n, count, returns=INT)))


def _list(element: Type, body: Callable[[Type, Term], Term]) -> Term:
    """ΛX. λk : 1 + A × X → X. body(X, k)"""
    return Lam(lambda X: lam(Arrow(Sum(One, Product(element, X)), X), lambda k: body(X, k)))


@cache
def _nil() -> Term:
    return rules.define("nil", Lam(lambda A: _list(A, lambda X, k: k(inl(star, Product(A, X))))))


@cache
def _cons() -> Term:
    def church(x: Term, xs: Term) -> Term:
        return _list(x.type, lambda X, k: k(inr(One, pair(x, xs[X](k)))))

    return rules.define(
        "cons", Lam(lambda A: lam(A, lambda x: lam(List(A), lambda xs: church(x, xs))))
    )


@cache
def _from_seq() -> Term:
    def at(A: Type) -> Term:
        def folding(xs: Term, X: Type, k: Term) -> Term:
            return sequences.fold(
                xs[::-1], nil(A)[X](k), lambda rest, x: k(inr(One, pair(x, rest)))
            )

        return lam(SeqType(A), lambda xs: _list(A, lambda X, k: folding(xs, X, k)))

    return rules.define("from_seq", Lam(at))


@cache
def _to_seq() -> Term:
    def chain(layer: Term) -> Term:
        return case(layer, lambda _: EMPTY, lambda cell: link(fst(cell), snd(cell)))

    def at(A: Type) -> Term:
        return lam(List(A), lambda xs: unlink(fold(xs, chain, returns=CHAIN), A))

    return rules.define("to_seq", Lam(at))

"""The closed terms behind the constructors and projections, each built once.

A form such as `pair(a, b)` applies one of these terms to its arguments, so each argument is
evaluated once, when the pair is made. Writing the arguments directly into the encoding, as in ΛX.
λk. k(a)(b), would evaluate them again at every use of the pair.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from pe_dsl import _shapes
from pe_dsl._forms.calculus.binders import CLam, Lam, lam, llam
from pe_dsl._kernel import rules
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Arrow, Lolli, Type, arrows
from pe_dsl.encodings import _elimination

STAR = rules.define("star", Lam(lambda X: lam(X, lambda x: x)))
C_STAR = rules.define("star°", CLam(lambda X: lam(_shapes.ZERO, lambda z: z[X])))


def named(name: str, function: Term) -> Term:
    """Makes `function` print as `name`. A term with free variables cannot be named, and is kept."""
    return rules.define(name, function) if function._free is None else function


def _on_values(name: str, body: Callable[[Type, Type], Term]) -> Term:
    return rules.define(name, Lam(lambda A: Lam(lambda B: body(A, B))))


def _on_computations(name: str, body: Callable[[Type, Type], Term]) -> Term:
    return rules.define(name, CLam(lambda A: CLam(lambda B: body(A, B))))


@cache
def pair() -> Term:
    """∀A. ∀B. A → B → A × B"""

    def church(a: Term, b: Term) -> Term:
        return Lam(lambda X: lam(arrows([a.type, b.type], X), lambda k: k(a, b)))

    return _on_values("pair", lambda A, B: lam(A, lambda a: lam(B, lambda b: church(a, b))))


@cache
def projection(side: int) -> Term:
    """∀A. ∀B. A × B → A, or B"""

    def at(A: Type, B: Type) -> Term:
        select = lam(A, lambda a: lam(B, lambda b: (a, b)[side]))
        return lam(_shapes.product(A, B), lambda p: p[(A, B)[side]](select))

    return _on_values(("fst", "snd")[side], at)


@cache
def injection(side: int) -> Term:
    """∀A. ∀B. A → A + B, or from B"""

    def at(A: Type, B: Type) -> Term:
        return lam(
            (A, B)[side], lambda x: Lam(lambda X: _choose(side, x, Arrow(A, X), Arrow(B, X)))
        )

    return _on_values(("inl", "inr")[side], at)


@cache
def c_injection(side: int) -> Term:
    """∀A̲. ∀B̲. A̲ ⊸ A̲ ⊕ B̲, or from B̲"""

    def at(A: Type, B: Type) -> Term:
        return llam(
            (A, B)[side], lambda m: CLam(lambda X: _choose(side, m, Lolli(A, X), Lolli(B, X)))
        )

    return _on_computations(("inl°", "inr°")[side], at)


def _choose(side: int, content: Term, left: Type, right: Type) -> Term:
    return lam(left, lambda f: lam(right, lambda g: (f, g)[side](content)))


@cache
def discard() -> Term:
    """∀A̲. A̲ ⊸ 1°"""

    def church(m: Term) -> Term:
        return CLam(lambda X: lam(_shapes.ZERO, lambda z: z[Lolli(m.type, X)](m)))

    return rules.define("discard", CLam(lambda A: llam(A, church)))


def offer(a: Term, b: Term) -> Term:
    """Builds a pair of type A̲ ×° B̲ with the halves written in, so that they may share a stoup."""

    def at(X: Type) -> Term:
        users = Lolli(a.type, X), Lolli(b.type, X)
        halves = (lambda f: f(a)), (lambda g: g(b))
        return lam(_shapes.sum_(*users), lambda s: _elimination.case(s, users, halves))

    return CLam(at)


@cache
def c_pair() -> Term:
    """∀A̲. ∀B̲. A̲ → B̲ → A̲ ×° B̲"""
    return _on_computations("pair°", lambda A, B: lam(A, lambda a: lam(B, lambda b: offer(a, b))))


@cache
def c_projection(side: int) -> Term:
    """∀A̲. ∀B̲. A̲ ×° B̲ ⊸ A̲, or B̲"""

    def at(A: Type, B: Type) -> Term:
        wanted = (A, B)[side]
        choice = injection(side)[Lolli(A, wanted), Lolli(B, wanted)](llam(wanted, lambda m: m))
        return llam(_shapes.c_product(A, B), lambda p: p[wanted](choice))

    return _on_computations(("fst°", "snd°")[side], at)


@cache
def attach() -> Term:
    """∀B. ∀A̲. B → A̲ ⊸ B · A̲"""

    def church(b: Term, m: Term) -> Term:
        return CLam(lambda X: lam(Arrow(b.type, Lolli(m.type, X)), lambda k: k(b, m)))

    def at(B: Type, A: Type) -> Term:
        return lam(B, lambda b: llam(A, lambda m: church(b, m)))

    return rules.define("attach", Lam(lambda B: CLam(lambda A: at(B, A))))

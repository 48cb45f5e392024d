"""Infinite streams."""

from __future__ import annotations

from collections.abc import Callable, Sized
from functools import cache

from pe_dsl import _shapes
from pe_dsl._forms.calculus.binders import Lam, lam
from pe_dsl._forms.calculus.literals import as_sequence, as_term, expect
from pe_dsl._forms.calculus.types import as_type, type_former
from pe_dsl._forms.data import sequences
from pe_dsl._forms.data.operators import binary
from pe_dsl._kernel import rules
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import INT, Arrow, SeqType, Type
from pe_dsl._support.errors import PETypeError, public
from pe_dsl.encodings._fixpoints import as_step, with_seed
from pe_dsl.encodings._premises import as_value, wrong_type
from pe_dsl.encodings.data._chains import EMPTY, link, unlink
from pe_dsl.encodings.data._sums import nothing, some
from pe_dsl.encodings.value import case, fst, observe, pair, snd, unfold


@type_former
def Stream(element: Type) -> Type:
    """νX. A × X.

    >>> from pe_dsl import INT
    >>> Stream(INT)
    νX. Int × X
    """
    return _shapes.stream(as_type(element, "the argument of `Stream`"))


@public
def iterate(first: object, step: Callable[[Term], object] | Term) -> Term:
    """The stream of `first`, `step(first)`, `step(step(first))`, …

    >>> from pe_dsl import run
    >>> run(iterate(1, lambda n: n * 2))
    Unfolding(1, 2, 4, …)
    """
    seed = as_value(first, "the first argument of `iterate`")
    ty = seed.type
    return _iterate()[ty](seed, as_step(step, ty, ty, Stream(ty), "iterate"))


@public
def cycle(sequence: object) -> Term:
    """The stream that repeats a sequence for ever. The sequence may not be empty.

    >>> from pe_dsl import run
    >>> run(take(cycle([1, 2]), 5))
    (1, 2, 1, 2, 1)
    """
    if not isinstance(sequence, Term) and isinstance(sequence, Sized) and not len(sequence):
        raise PETypeError._at("`cycle` needs at least one element", "A stream never ends.")
    term, element = as_sequence(sequence, "the argument of `cycle`")
    return _cycle()[element](term)


@public
def head(stream: Term) -> Term:
    """The first element.

    >>> from pe_dsl import run
    >>> run(head(cycle([1, 2])))
    1
    """
    term, element = _as_stream(stream, "the argument of `head`")
    return fst(_observe()[element](term))


@public
def tail(stream: Term) -> Term:
    """The stream without its first element.

    >>> from pe_dsl import run
    >>> run(head(tail(cycle([1, 2]))))
    2
    """
    term, element = _as_stream(stream, "the argument of `tail`")
    return snd(_observe()[element](term))


@public
def take(stream: Term, count: object) -> Term:
    """The first `count` elements, as a `SeqOf`.

    >>> from pe_dsl import run
    >>> run(take(iterate(1, lambda n: n * 2), 4))
    (1, 2, 4, 8)
    """
    term, element = _as_stream(stream, "the first argument of `take`")
    return _take()[element](term, expect(count, INT, "the second argument of `take`"))


def _as_stream(value: object, role: str) -> tuple[Term, Type]:
    term = as_term(value, role)
    element = _shapes.stream_element(term.type)
    if element is None:
        raise wrong_type(term, "Stream(A)", role)
    return term, element


@cache
def _iterate() -> Term:
    # The seed is the previous element, if any, so no element is computed before it is needed.
    def stream(first: Term, f: Term) -> Term:
        def step(before: Term) -> Term:
            element = case(before, lambda _: first, f)
            return pair(element, some(element))

        return unfold(nothing(first.type), step, Stream(first.type))

    def at(A: Type) -> Term:
        return lam(A, lambda x: lam(Arrow(A, A), lambda f: stream(x, f)))

    return rules.define("iterate", Lam(at))


@cache
def _cycle() -> Term:
    def at(A: Type) -> Term:
        def step(xs: Term, i: Term) -> Term:
            return pair(xs[i], binary("%", binary("+", i, 1), sequences.length(xs)))

        return lam(SeqType(A), lambda xs: unfold(0, lambda i: step(xs, i), Stream(A)))

    return rules.define("cycle", Lam(at))


@cache
def _observe() -> Term:
    return rules.define("uncons", Lam(lambda A: lam(Stream(A), observe)))


@cache
def _take() -> Term:
    def chain(count: Term, step: Term, seed: Term) -> Term:
        def advance(state: Term, _: Term) -> tuple[Term, Term]:
            cell = step(state[0])
            return snd(cell), link(fst(cell), state[1])

        return sequences.fold(sequences.range_(count), (seed, EMPTY), advance)[1]

    def at(A: Type) -> Term:
        def elements(stream: Term, count: Term) -> Term:
            return unlink(with_seed(stream, lambda step, seed: chain(count, step, seed)), A)[::-1]

        return lam(Stream(A), lambda s: lam(INT, lambda n: elements(s, n)))

    return rules.define("take", Lam(at))

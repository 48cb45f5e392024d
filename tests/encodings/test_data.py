"""Booleans, naturals, options, lists and streams."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pe_dsl import INT, STR, PETypeError, SeqOf, lam, lit, ret, run
from pe_dsl.encodings import value as v
from pe_dsl.encodings.data import (
    Boolean,
    List,
    Nat,
    Option,
    Stream,
    cons,
    cycle,
    false,
    from_bool,
    from_int,
    from_seq,
    head,
    iterate,
    nil,
    nothing,
    or_else,
    some,
    succ,
    tail,
    take,
    to_bool,
    to_int,
    to_seq,
    true,
    zero,
)


def test_the_types_are_the_usual_encodings():
    assert Boolean == v.Sum(v.One, v.One) == true.type == false.type
    assert Option(INT) == v.Sum(v.One, INT)
    assert Nat == v.Mu(lambda X: v.Sum(v.One, X))
    assert List(INT) == v.Mu(lambda X: v.Sum(v.One, v.Product(INT, X)))
    assert Stream(INT) == v.Nu(lambda X: v.Product(INT, X))


@settings(max_examples=15)
@given(st.booleans(), st.integers(0, 20), st.lists(st.sampled_from(["", "a", "b"]), max_size=6))
def test_conversions_are_inverse(b, n, xs):
    assert run(to_bool(from_bool(b))) is b
    assert run(to_int(from_int(n))) == n
    assert run(to_seq(from_seq(lit(xs, SeqOf(STR))))) == tuple(xs)


def test_the_constructors_are_rolls():
    two, items = from_int(2), from_seq([2, 3])
    assert run(zero) == run(v.roll(nothing(Nat))) == 0
    assert run(succ(two)) == run(v.roll(some(two))) == 3
    assert run(nil(INT)) == run(v.roll(nothing(v.Product(INT, List(INT))))) == ()
    assert run(cons(1, items)) == run(v.roll(some(v.pair(1, items)))) == (1, 2, 3)
    assert run(or_else(v.unroll(two), zero)) == 1


def test_a_negative_integer_term_is_zero():
    assert run(lam(INT, from_int))(-3) == 0


def test_a_list_may_hold_computations():
    assert run(to_seq(cons(ret(1), from_seq([ret(2)])))[1]) == 2


def test_a_long_sequence_is_converted():
    assert run(to_seq(from_seq(range(300)))) == tuple(range(300))
    assert run(to_int(from_int(300))) == 300
    assert run(take(cycle([1, 2]), 300)) == (1, 2) * 150


def test_a_default_is_evaluated_only_if_it_is_needed():
    assert run(or_else(some(1), lit(1) // 0)) == 1


def test_a_stream_computes_only_the_elements_that_are_asked_for():
    # The third element would divide by zero.
    stream = iterate(3, lambda n: 6 // n - 1 - n // 2)
    assert run(take(stream, 2)) == (3, 0)
    assert run(head(tail(stream))) == 0
    with pytest.raises(ZeroDivisionError):
        run(take(stream, 3))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: from_bool(1), "argument of `from_bool`"),
        (lambda: to_bool(True), "argument of `to_bool`"),
        (lambda: from_int(-1), "natural number"),
        (lambda: succ(1), "argument of `succ`"),
        (lambda: or_else(v.inl(1, INT), 0), r"`or_else` must have a type `Option\(A\)`"),
        (lambda: or_else(some(1), ""), "default of `or_else`"),
        (lambda: cons(1, [2]), r"`cons` must have a type `List\(A\)`"),
        (lambda: cons("", nil(INT)), "first argument of `cons`"),
        (lambda: from_seq(3), "argument of `from_seq`"),
        (lambda: head(nil(INT)), r"`head` must have a type `Stream\(A\)`"),
        (lambda: cycle([]), "at least one element"),
        (lambda: iterate(0, lambda _: ""), "step of `iterate`"),
    ],
)
def test_bad_input_is_refused_in_the_name_of_the_form(build, message):
    with pytest.raises(PETypeError, match=message):
        build()

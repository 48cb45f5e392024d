"""Encoded data crosses the boundary as Python data, in both directions and in both engines."""

import pickle
from fractions import Fraction

import pytest

from pe_dsl import (
    INT,
    STR,
    Fn,
    Lam,
    PETypeError,
    SeqOf,
    TupleOf,
    interpret,
    lam,
    let,
    prim,
    ret,
    run,
)
from pe_dsl.effects import uniform
from pe_dsl.encodings import data
from pe_dsl.encodings import value as v
from pe_dsl.encodings.results import Inl, Inr, Items, Numeral, Pair, Roll, Star, Truth, Unfolding
from pe_dsl.monads import DistMonad

SIZE = 20_000
Tree = v.Mu(lambda X: v.Sum(INT, v.Product(X, X)))
Rose = v.Mu(lambda X: TupleOf(INT, data.List(X)))
Forest = v.Mu(lambda X: v.Mu(lambda Y: v.Sum(SeqOf(X), Y)))
TREE = Roll(Inr((Roll(Inl(1)), Roll(Inl(2)))))

engines = pytest.mark.parametrize("engine", [run, interpret])


def identity(engine, ty):
    return engine(lam(ty, lambda x: x))


@engines
@pytest.mark.parametrize(
    ("ty", "value", "cls"),
    [
        (v.One, (), Star),
        (v.Product(INT, v.Product(STR, v.One)), (1, ("a", ())), Pair),
        (v.Sum(INT, STR), Inl(1), Inl),
        (data.Option(SeqOf(data.Nat)), Inr((0, 2)), Inr),
        (data.Boolean, True, Truth),
        (data.Boolean, False, Truth),
        (data.Nat, 3, Numeral),
        (data.List(data.List(INT)), ((1, 2), ()), Items),
        (Tree, TREE, Roll),
        (Rose, Roll((1, (Roll((2, ())),))), Roll),
        (Forest, Roll(Roll(Inr(Roll(Inl((Roll(Roll(Inl(()))),)))))), Roll),
    ],
)
def test_data_goes_in_and_comes_back_equal_and_reads_the_same(engine, ty, value, cls):
    same = identity(engine, ty)
    result = same(value)
    assert type(result) is cls
    assert (result, hash(result), repr(result)) == (value, hash(value), repr(value))
    assert same(result) == pickle.loads(pickle.dumps(result)) == value


@engines
def test_a_result_is_still_its_church_function(engine):
    def total(layer):
        return layer(lambda leaf: leaf or 0, sum)

    assert engine(v.star)("x") == "x"
    p, s = engine(v.pair(5, 3)), engine(v.inr(INT, "a"))
    assert p(lambda a, b: a - b) == p(lambda a: lambda b: a - b) == 2
    assert s(abs, len) == s(abs)(len) == 1
    assert engine(data.true)(lambda _: "left")(lambda _: "right") == "left"
    assert engine(data.from_int(2))(lambda layer: layer(lambda _: "z", "s{}".format)) == "ssz"
    assert engine(data.from_seq([1, 2, 4]))(total) == 7
    assert identity(engine, Tree)(TREE)(total) == 3
    assert engine(data.cycle([9]))(lambda p: p.fst(p.snd).fst) == 9


@engines
def test_a_church_function_goes_in_too(engine):
    assert identity(engine, v.Product(INT, STR))(lambda use: use(1, "a")) == (1, "a")
    assert identity(engine, data.Nat)(lambda k: k(Inr(k(Inl(()))))) == 1


@engines
def test_special_cases_go_in_at_the_general_type(engine):
    assert identity(engine, data.Nat)(Roll(Inr(Roll(Inl(()))))) == 1
    assert identity(engine, data.Boolean)(Inr(())) == False  # noqa: E712
    general = engine(Lam(lambda A: lam(v.Mu(lambda X: v.Sum(A, X)), lambda x: x)))
    assert general(Numeral(1)) == Roll(Inr(Roll(Inl(()))))
    assert identity(engine, data.Option(v.One))(Truth(True)) == True  # noqa: E712
    assert engine(Lam(lambda A: lam(v.Sum(A, A), lambda x: x)))(Truth(True)) == Inl(())


@engines
def test_equal_outcomes_merge(engine):
    parity = let(uniform(range(4)), lambda n: ret(v.pair(data.from_int(n % 2), data.some("a"))))
    assert engine(parity, DistMonad()) == {
        (0, Inr("a")): Fraction(1, 2),
        (1, Inr("a")): Fraction(1, 2),
    }


@engines
def test_a_prim_takes_and_gives_encoded_data(engine):
    swap = prim(lambda p: (p.snd, p.fst), v.Product(INT, STR), returns=v.Product(STR, INT))
    assert engine(v.fst(swap(v.pair(1, "a")))) == "a"


@engines
def test_a_stream_is_iterable_and_goes_back_in(engine):
    stream = engine(data.iterate(1, lambda n: n * 3))
    assert stream.take(4) == stream.take(4) == (1, 3, 9, 27)
    rest = engine(lam(data.Stream(INT), data.tail))
    assert rest(stream).take(2) == (3, 9)
    assert next(iter(rest(Unfolding(lambda n: (n, n + 1), 0)))) == 1


@engines
def test_a_fixed_point_through_a_function_stays_a_function(engine):
    Lazy = v.Mu(lambda X: data.Option(Fn(INT, X)))
    result = engine(v.roll(data.nothing(Fn(INT, Lazy))))
    assert not isinstance(result, Roll)
    assert result(lambda layer: layer) == Inl(())


@engines
def test_a_prim_at_the_type_one_is_not_replaced_by_the_identity(engine):
    liar = engine(Lam(lambda X: prim(lambda x: x + 1, X, returns=X)))
    assert liar(1) == identity(engine, v.One)(liar)(1) == 2


def test_long_lists_and_large_naturals_cross_without_recursion():
    items = tuple(range(SIZE))
    assert identity(run, data.List(INT))(items) == items
    assert identity(run, data.Nat)(SIZE) == SIZE


def test_a_deep_tree_crosses_compares_and_prints_without_recursion():
    tree = Roll(Inl(0))
    for _ in range(1500):
        tree = Roll(Inr(tree))
    result = identity(run, v.Mu(lambda X: v.Sum(INT, X)))(tree)
    assert (result, hash(result), repr(result)) == (tree, hash(tree), repr(tree))
    assert result != Roll(Inr(tree))


def test_a_tree_is_not_equal_to_one_that_only_prints_alike():
    assert Roll(("a",)) != Roll("a") != "Roll('a')"
    assert repr(Roll((Inl("("), (1,), ()))) == "Roll((Inl('('), (1,), ()))"


@pytest.mark.parametrize(
    ("ty", "value"),
    [
        (v.Zero, len),
        (v.One, 1),
        (v.Product(INT, INT), (1, 2, 3)),
        (v.Product(INT, INT), (1, "a")),
        (v.Product(INT, INT), Inl(1)),
        (v.Sum(INT, STR), Inr(1)),
        (v.Sum(INT, STR), True),
        (data.Boolean, 1),
        (data.Nat, -1),
        (data.Nat, True),
        (data.Nat, Items([1])),
        (data.List(INT), [1, "a"]),
        (data.List(INT), Numeral(1)),
        (Tree, Roll(Inr((TREE, 3)))),
        (Tree, Roll(Inr((TREE, Roll(Inl("a")))))),
        (Tree, Roll(3)),
        (Tree, Roll(Inr((TREE,)))),
        (data.Stream(INT), [1]),
    ],
)
def test_wrong_data_is_refused_at_once(ty, value):
    with pytest.raises(PETypeError, match="argument 1 of a function"):
        run(lam(ty, lambda _: 0))(value)


@pytest.mark.parametrize("ty", [v.Product(INT, INT), v.Sum(INT, INT), data.Nat, Tree])
def test_a_function_that_makes_up_its_answer_is_caught(ty):
    with pytest.raises(PETypeError, match="made up its answer"):
        identity(run, ty)(lambda *_: 42)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda: bool(Inl(1)), "neither true nor false"),
        (lambda: Pair(1, 2)(3), "is called with 3"),
        (lambda: TREE(len), "does not know its type"),
        (lambda: Unfolding(len, 0).take(-1), "whole number"),
    ],
)
def test_misuse_of_a_result_is_a_named_error(misuse, message):
    with pytest.raises(PETypeError, match=message):
        misuse()

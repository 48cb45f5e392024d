"""Subclasses of `float`, `int` and `str`, and numpy's scalars, do as the plain classes do."""

import enum
import operator as op
import pickle
from fractions import Fraction

import pytest

from pe_dsl import (
    BOOL,
    FLOAT,
    INT,
    STR,
    Base,
    PETypeError,
    SeqOf,
    fold,
    generated_source,
    if_,
    interpret,
    lam,
    let,
    lit,
    prim,
    ret,
    run,
)
from pe_dsl.effects import choose, flip, weighted
from pe_dsl.monads import DistMonad, ListMonad

np = pytest.importorskip("numpy")

COMPARISONS = (op.eq, op.ne, op.lt, op.le, op.gt, op.ge)
Level = enum.IntEnum("Level", "LOW HIGH")
engines = pytest.mark.parametrize("engine", [run, interpret])


class Metres(float):
    pass


class Name(str):
    pass


def answering_in_words(base):
    def method(name):
        return lambda self, other: "yes" if getattr(base, name)(self, other) else ""

    names = [f"__{compare.__name__}__" for compare in COMPARISONS]
    return type("Wordy", (base,), {name: method(name) for name in names})


def is_exactly(result, expected):
    return type(result) is type(expected) and result == expected


@engines
@pytest.mark.parametrize(
    ("kind", "plain"),
    [
        *[(kind(2), 2.0) for kind in (np.float64, np.float32, Metres, answering_in_words(float))],
        *[(kind(2), 2) for kind in (np.int64, np.uint8, Level, answering_in_words(int))],
    ],
)
def test_a_kind_of_number_is_an_operand_on_either_side(engine, kind, plain):
    for operator in (op.add, op.mul, op.truediv, op.pow, *COMPARISONS):
        for other in 3, 1.5:
            assert is_exactly(engine(operator(lit(other), kind)), operator(other, plain))
            assert is_exactly(engine(operator(lit(kind), other)), operator(plain, other))
            if type(kind).__name__ != "Wordy":  # which would answer for itself
                assert is_exactly(engine(operator(kind, lit(other))), operator(plain, other))
    assert is_exactly(engine(let(ret(kind), lambda x: ret(-x))), -plain)


@engines
@pytest.mark.parametrize("compare", COMPARISONS)
@pytest.mark.parametrize(
    ("ty", "value"),
    [
        (FLOAT, np.float64(1)),
        (FLOAT, np.int32(1)),
        (INT, np.int64(1)),
        (INT, answering_in_words(int)(1)),
        (STR, answering_in_words(str)("a")),
        (Base(np.float64), np.float64(1)),
        (Base(Fraction), answering_in_words(Fraction)(1)),
        (Base(object), answering_in_words(bytes)(b"a")),
        (Base(np.ndarray), np.array([1])),
    ],
)
def test_a_comparison_gives_a_bool_whatever_came_in(engine, compare, ty, value):
    assert engine(lam(ty, lambda x: compare(x, x)))(value) is compare(1, 1)


@engines
def test_sequences_of_any_class_are_ordered_by_a_bool(engine):
    ty = SeqOf(Base(np.float64))
    less = engine(lam(ty, lambda xs: lam(ty, lambda ys: xs < ys)))
    assert less([np.float64(1)], [np.float64(2)]) is True


@pytest.mark.parametrize("ty", [INT, STR, FLOAT])
def test_a_comparison_of_plain_values_is_compiled_bare(ty):
    assert "bool(" not in generated_source(lam(ty, lambda x: lam(ty, lambda y: x < y)))


@engines
def test_a_kind_of_number_is_a_probability(engine):
    quarter = {True: Fraction(1, 4), False: Fraction(3, 4)}
    assert engine(flip(np.float64(0.25)), DistMonad()) == quarter
    assert engine(let(ret(Metres(0.25)), flip), DistMonad()) == quarter
    assert engine(weighted({True: np.int64(1), False: np.float32(3)}), DistMonad()) == quarter


@engines
@pytest.mark.parametrize(
    ("build", "expected"),
    [
        (lambda: if_(np.True_, np.float64(1), 2.0), 1.0),
        (lambda: if_(False, 2, np.float64(1)), 1.0),
        (lambda: lit([np.int64(1), 2.5])[0], 1.0),
        (lambda: lit([np.float64(1), 2])[1], 2.0),
        (lambda: lit((1, "a"))[np.int64(1)], "a"),
        (lambda: lit("ab")[np.int64(1)] + Name("c"), "bc"),
        (lambda: lit(np.str_("ab"))[0], "a"),
        (lambda: lam(FLOAT, lambda x: x)(lit(np.float64(2))), 2.0),
        (lambda: ~prim(np.isnan, FLOAT, returns=BOOL)(1.0), True),
    ],
)
def test_a_kind_fits_where_the_plain_class_is_wanted(engine, build, expected):
    assert is_exactly(engine(build()), expected)


def test_the_elements_of_an_array_can_be_chosen_computed_with_and_pickled():
    term = let(choose(list(np.arange(2))), lambda n: ret(n + 1))
    assert repr(run(pickle.loads(pickle.dumps(term)), ListMonad())) == "[1, 2]"


@pytest.mark.parametrize(("ty", "value"), [(INT, Level.LOW), (FLOAT, Metres(1)), (STR, Name("a"))])
def test_a_subclass_that_compares_plainly_keeps_its_type_and_passes_untouched(ty, value):
    assert lit(value).type == lit([value]).type.element == Base(type(value))
    assert run(lam(ty, lambda x: x))(value) is value


@pytest.mark.parametrize(
    ("ty", "value"),
    [(INT, np.True_), (INT, np.float64(1)), (BOOL, np.int64(1)), (Base(Metres), lit(1.0))],
)
def test_a_kind_of_another_class_is_still_refused(ty, value):
    with pytest.raises(PETypeError):
        lam(ty, lambda x: x)(value)


@engines
@pytest.mark.parametrize("start", [np.float64(0.5), lit(np.float64(0.5)), Metres(0.5)])
def test_a_fold_from_a_kind_of_float_is_one_from_a_float(engine, start):
    assert is_exactly(engine(fold([1.0, 2.0], start, lambda total, x: total + x)), 3.5)
    assert is_exactly(engine(fold([1, 2], start, lambda total, x: ret(total + x))), 3.5)


def test_a_fold_whose_step_keeps_the_kind_has_that_type():
    highest = fold([1, 2], Level.LOW, lambda level, x: if_(x > 1, Level.HIGH, level))
    assert (highest.type, run(highest)) == (Base(Level), Level.HIGH)

import enum
from collections import namedtuple
from dataclasses import dataclass
from fractions import Fraction
from types import SimpleNamespace

import pytest

from pe_dsl import (
    BOOL,
    FLOAT,
    INT,
    STR,
    UNIT,
    Base,
    Carrier,
    DepthError,
    PETypeError,
    SeqOf,
    TupleOf,
    lam,
    lit,
    ret,
    run,
)
from tests.plain_models import Total

Colour = enum.Enum("Colour", "RED")
Point = namedtuple("Point", "x")


@dataclass(slots=True)
class Box:
    item: object


@pytest.mark.parametrize(
    ("value", "ty", "result"),
    [
        (1, INT, 1),
        (True, BOOL, True),
        (1.0, FLOAT, 1.0),
        ("a", STR, "a"),
        (None, UNIT, None),
        (Fraction(1, 2), Base(Fraction), Fraction(1, 2)),
        (Colour.RED, Base(Colour), Colour.RED),
        ((), TupleOf(), ()),
        ((1, "a"), TupleOf(INT, STR), (1, "a")),
        (range(2), SeqOf(INT), (0, 1)),
        ([0, 0.5], SeqOf(FLOAT), (0.0, 0.5)),
        ([[], [1]], SeqOf(SeqOf(INT)), ((), (1,))),
        ([1, lit(2.0)], SeqOf(FLOAT), (1.0, 2.0)),
        ([(1, lit(1) + 1), (3, 4)], SeqOf(TupleOf(INT, INT)), ((1, 2), (3, 4))),
    ],
)
def test_a_python_value_shows_its_type(value, ty, result):
    assert lit(value).type == ty
    assert repr(run(ret(value))) == repr(result)


def test_any_object_is_a_constant_but_only_through_lit():
    box = Box([1])
    assert run(lit(box)) is box
    assert lam(Base(Box), lambda b: b)(box).type == Base(Box)
    with pytest.raises(PETypeError, match="wrap it in `lit`"):
        ret(box)


def test_true_is_no_int():
    with pytest.raises(PETypeError, match="`Int`, but has type `Bool`"):
        lam(INT, lambda x: x)(True)
    with pytest.raises(PETypeError):
        lit([1, True])


def test_a_list_is_copied_when_it_becomes_a_term():
    items = [1]
    term = lit(items)
    items.append(2)
    assert run(term) == (1,)


def test_an_empty_list_needs_its_type():
    assert run(lit([], SeqOf(INT))) == ()
    with pytest.raises(PETypeError, match="empty sequence"):
        lit([])


@pytest.mark.parametrize(
    "hide",
    [
        lambda x: lit({"k": x}),
        lambda x: lit({"k": [(x,)]}),
        lambda x: lit(Point(x)),
        lambda x: lit(Box(x)),
        lambda x: lit(SimpleNamespace(items=[x])),
        lambda x: lit([x], Base(list)),
        lambda x: lit([Box(x)], SeqOf(Base(Box))),
        lambda x: lit([x], Carrier(Total())),
    ],
)
def test_a_term_hidden_in_an_opaque_value_is_refused(hide):
    with pytest.raises(PETypeError, match="with a term inside"):
        lam(INT, hide)


def test_a_term_is_not_taken_for_an_instance_of_object():
    with pytest.raises(PETypeError, match="has type `Int`"):
        lam(INT, lambda x: lit([x], SeqOf(Base(object))))


def test_a_list_that_contains_itself_is_refused_unless_it_is_opaque():
    loop = []
    loop.append(loop)
    with pytest.raises(DepthError, match="contains itself"):
        lit(loop)
    assert run(lit(loop, Base(object))) is loop


@pytest.mark.parametrize(
    ("value", "cure"),
    [(INT, "square brackets"), (lambda x: x, "`lam`"), ((x for x in ()), "`@do`")],
)
def test_what_is_no_value_is_refused_with_a_cure(value, cure):
    with pytest.raises(PETypeError, match=cure):
        lit(value)

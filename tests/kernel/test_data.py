from collections import deque
from fractions import Fraction

import pytest

from pe_dsl import BOOL, FLOAT, INT, STR, UNIT, Bang, Base, Fn, SeqOf, TupleOf
from pe_dsl._kernel.data import Mismatch, admit, is_data


@pytest.mark.parametrize(
    ("value", "ty", "held"),
    [
        (1, INT, 1),
        (True, BOOL, True),
        (True, Base(object), True),
        (None, UNIT, None),
        (1, FLOAT, 1.0),
        (1, Base(Fraction), Fraction(1)),
        (1, Base(complex), 1 + 0j),
        ([1, 2], SeqOf(INT), (1, 2)),
        (deque([1, 2.5]), SeqOf(FLOAT), (1.0, 2.5)),
        (range(2), SeqOf(INT), (0, 1)),
        ([[1], []], SeqOf(SeqOf(INT)), ((1,), ())),
        ([1, ["a"]], TupleOf(FLOAT, SeqOf(STR)), (1.0, ("a",))),
    ],
)
def test_data_is_admitted_in_the_form_that_engines_hold(value, ty, held):
    assert repr(admit(value, ty)) == repr(held)


@pytest.mark.parametrize(
    ("value", "ty"),
    [
        (True, INT),
        (1, BOOL),
        (1.0, INT),
        (True, FLOAT),
        ("1", FLOAT),
        (1, STR),
        (10**400, FLOAT),
        ({1}, SeqOf(INT)),
        ([1, True], SeqOf(INT)),
        ((1,), TupleOf(INT, INT)),
        ((1, 2, 3), TupleOf(INT, INT)),
        ("ab", TupleOf(STR, STR)),
        (abs, Fn(INT, INT)),
    ],
)
def test_other_values_are_refused(value, ty):
    with pytest.raises(Mismatch):
        admit(value, ty)


def test_a_mismatch_holds_the_innermost_culprit():
    with pytest.raises(Mismatch) as caught:
        admit([(1, "a")], SeqOf(TupleOf(INT, INT)))
    assert (caught.value.value, caught.value.expected) == ("a", INT)


def test_what_is_not_data_is_left_to_the_caller():
    ty = SeqOf(TupleOf(INT, Bang(INT)))
    assert admit([(1, 2)], ty, lambda value, its: (value, its)) == ((1, (2, Bang(INT))),)


def test_data_is_built_from_base_types_sequences_and_tuples():
    assert all(map(is_data, [INT, SeqOf(INT), TupleOf(STR, SeqOf(TupleOf()))]))
    assert not any(map(is_data, [Bang(INT), Fn(INT, INT), SeqOf(TupleOf(INT, Bang(INT)))]))

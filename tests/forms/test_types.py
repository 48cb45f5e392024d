import typing

import pytest

from pe_dsl import INT, STR, Bang, Base, Carrier, Fn, Forall, ModelError, PETypeError, SeqOf, lit
from tests.plain_models import Total


def test_a_type_former_can_be_the_body_of_a_quantifier():
    assert Forall(Bang) == Forall(lambda X: Bang(X))


def test_fn_nests_to_the_right():
    assert Fn(INT, STR, INT) == Fn(INT, Fn(STR, INT)) != Fn(Fn(INT, STR), INT)
    with pytest.raises(PETypeError, match="at least one parameter"):
        Fn(INT)


@pytest.mark.parametrize(
    ("value", "cure"),
    [
        (Bang, "Give it its arguments"),
        (Bang[int], r"built with \(\)"),
        (lit(1), "term.type"),
        ("Int", "Write an annotation such as `int`"),
    ],
)
def test_what_looks_like_a_type_is_refused_with_a_cure(value, cure):
    with pytest.raises(PETypeError, match=cure):
        SeqOf(value)


@pytest.mark.parametrize("cls", [list[int], typing.Any, int | str, (int, str), INT])
def test_base_needs_a_class_that_values_can_be_checked_against(cls):
    with pytest.raises(PETypeError, match="needs a class"):
        Base(cls)


@pytest.mark.parametrize("algebra", [Total, object()])
def test_carrier_needs_an_algebra(algebra):
    with pytest.raises(ModelError, match="needs an algebra"):
        Carrier(algebra)

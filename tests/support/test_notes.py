"""One of Python's own errors gets a note, if a known mistake with terms has caused it."""

import pytest

from pe_dsl import (
    INT,
    STR,
    do,
    lam,
)
from pe_dsl.effects import Error

oops = Error("oops", STR)


def test_recursion_under_do_points_to_rec():
    with pytest.raises(NameError) as caught:

        @do(INT)
        def countdown(n):
            yield from countdown(n - 1)

    assert "use `@rec`" in caught.value.__notes__[0]


def test_another_undefined_name_gets_no_note():
    with pytest.raises(NameError) as caught:
        lam(INT, lambda _: misspelt)  # noqa: F821
    assert not hasattr(caught.value, "__notes__")


def test_a_raise_statement_points_to_the_operation():
    with pytest.raises(TypeError) as caught:

        @do
        def program():
            raise oops

    assert "`yield from error.raise_`" in caught.value.__notes__[0]

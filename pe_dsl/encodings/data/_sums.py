"""Booleans and options."""

from __future__ import annotations

from pe_dsl import _shapes
from pe_dsl._forms.calculus.binders import argument, if_
from pe_dsl._forms.calculus.literals import as_term, expect
from pe_dsl._forms.calculus.types import as_type, type_former
from pe_dsl._kernel import rules
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import BOOL, Type
from pe_dsl._shapes import Former, parts_of
from pe_dsl._support.errors import public
from pe_dsl.encodings._premises import as_value, wrong_type
from pe_dsl.encodings.value import One, case, inl, inr, star

Boolean: Type = _shapes.BOOLEAN
"""2 = 1 + 1."""

true: Term = rules.define("true", inl(star, One))
"""The left value of type `Boolean`."""

false: Term = rules.define("false", inr(One, star))
"""The right value of type `Boolean`."""


@public
def from_bool(condition: object) -> Term:
    """A `Bool` as a `Boolean`.

    >>> from pe_dsl import run
    >>> run(case(from_bool(1 < 2), lambda _: "yes", lambda _: "no"))
    'yes'
    """
    return if_(expect(condition, BOOL, "the argument of `from_bool`"), true, false)


@public
def to_bool(boolean: Term) -> Term:
    """A `Boolean` as a `Bool`, for `if_` and the operators.

    >>> from pe_dsl import run
    >>> run(~to_bool(true))
    False
    """
    return case(
        expect(boolean, Boolean, "the argument of `to_bool`"), lambda _: True, lambda _: False
    )


@type_former
def Option(content: Type) -> Type:
    """1 + A: an A, or nothing.

    >>> from pe_dsl import INT
    >>> Option(INT)
    1 + Int
    """
    return _shapes.sum_(One, as_type(content, "the argument of `Option`"))


@public
def nothing(content: Type) -> Term:
    """The empty `Option(content)`.

    >>> from pe_dsl import INT, run
    >>> run(nothing(INT))
    Inl(())
    """
    return inl(star, as_type(content, "the argument of `nothing`"))


@public
def some(value: object) -> Term:
    """The option that holds `value`.

    >>> from pe_dsl import run
    >>> run(some(3))
    Inr(3)
    """
    return inr(One, as_value(value, "the argument of `some`"))


@public
def or_else(option: Term, default: object) -> Term:
    """The value in `option`, or `default` if there is none. Only then is `default` evaluated.

    >>> from pe_dsl import INT, run
    >>> run(or_else(some(3), 0)), run(or_else(nothing(INT), 0))
    (3, 0)
    """
    role = "the first argument of `or_else`"
    term = as_term(option, role)
    summands = parts_of(term.type, Former.SUM)
    if summands is None or summands[0] != One:
        raise wrong_type(term, "Option(A)", role)
    role = "the default of `or_else`"
    otherwise = as_value(argument(default, summands[1], role), role)
    return case(term, lambda _: otherwise, lambda x: x)

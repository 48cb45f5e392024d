"""The outcomes that the arguments of the random operations describe, in integers."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any, TypeAlias

from pe_dsl._kernel.data import to_plain
from pe_dsl._support.errors import PEError, PETypeError, describe
from pe_dsl._support.numerals import abbreviated

Shares: TypeAlias = tuple[Sequence[tuple[Any, int]], int]
"""Results, which may repeat, each with a positive numerator; and their one denominator."""

_SIMPLE = 10**6  # the largest denominator that a float is taken to have been rounded from
_SMALL = 1000.0  # below it, floats are so dense that just one such fraction can round to each
_NEEDS_AN_OUTCOME = (
    "A distribution needs at least one outcome. To rule a case out, use `condition`."
)


class ProbabilityError(PEError, ValueError):
    """Some numbers do not describe a distribution.

    >>> from pe_dsl.effects import flip
    >>> flip(2)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    pe_dsl.effects.ProbabilityError: the probability of `flip` must lie in [0, 1], but is 2...
    """

    __module__ = "pe_dsl.effects"


def exact(number: object) -> Fraction:
    """A number as the fraction that its author meant: 0.1 is 1/10, and `1 / 3` is 1/3."""
    return number if type(number) is Fraction else Fraction(*ratio(number))


def ratio(number: Any) -> tuple[int, int]:
    """As `exact`, but as a numerator and a denominator, which may have a common factor."""
    cls = type(number)
    if cls is float:
        if -_SMALL < number < _SMALL and (parts := round(number * 1e6)) / 1e6 == number:
            return parts, _SIMPLE
        return _meant(number)
    if cls is int or cls is Fraction:
        return number.as_integer_ratio()  # type: ignore[no-any-return]
    if type(plain := to_plain(number)) in (int, float, Fraction):
        return ratio(plain)
    if cls is not bool and isinstance(number, Rational):
        return int(number.numerator), int(number.denominator)
    raise PETypeError._at(
        f"a probability or a weight must be a number, but is {describe(number)}",
        "An `int`, a `float` or a `Fraction` will do.",
    )


def _meant(number: float) -> tuple[int, int]:
    if not math.isfinite(number):
        raise ProbabilityError._at(f"a probability or a weight must be finite, but is {number}")
    if -_SMALL < number < _SMALL:  # the last convergent of its continued fraction that is simple
        (top, bottom), before, p, earlier, q = number.as_integer_ratio(), 0, 1, 1, 0
        while bottom and (later := earlier + (whole := top // bottom) * q) <= _SIMPLE:
            before, p, earlier, q = p, before + whole * p, q, later
            top, bottom = bottom, top - whole * bottom
    else:
        p, q = Fraction(number).limit_denominator(_SIMPLE).as_integer_ratio()
    return (p, q) if p / q == number else Decimal(repr(number)).as_integer_ratio()


def exact_options(options: object) -> tuple[tuple[Any, Fraction], ...]:
    """The argument of `weighted`, as the operation takes it."""
    return tuple([(value, exact(weight)) for value, weight in as_options(options)])


def as_options(options: Any) -> Any:
    """The pairs in a dict of weights, or in a sequence of `(value, weight)`."""
    if type(options) not in (tuple, list):
        if isinstance(options, Mapping):
            return options.items()
        if not isinstance(options, Sequence):
            raise PETypeError._at(
                f"`weighted` needs a dict or a list of pairs, but got {describe(options)}"
            )
    for option in options:
        if not isinstance(option, (tuple, list)) or len(option) != 2:
            raise no_pair(describe(option))
    return options


def no_pair(got: str) -> PETypeError:
    return PETypeError._at(f"each option of `weighted` is a pair (value, weight), but got {got}")


def flip_shares(probability: object) -> Shares:
    heads, total = _lowest(*ratio(probability))
    if not 0 <= heads <= total:
        raise ProbabilityError._at(
            f"the probability of `flip` must lie in [0, 1], but is {_shown(probability)}",
            "For odds, or weights that do not add up to 1, use `weighted`.",
        )
    if 0 < heads < total:
        return ((True, heads), (False, total - heads)), total
    return ((heads > 0, 1),), 1


def uniform_shares(options: Sequence[Any]) -> Shares:
    return [(option, 1) for option in options], count_options(options)


def count_options(options: Sequence[Any]) -> int:
    if not options:
        raise ProbabilityError._at("`uniform` is given an empty sequence", _NEEDS_AN_OUTCOME)
    return len(options)


def weighted_shares(options: object) -> Shares:
    values, tops, bottoms = [], [], []
    for value, weight in as_options(options):
        top, bottom = ratio(weight)
        if top < 0:
            raise ProbabilityError._at(
                f"`weighted` gives {describe(value)} the negative weight {_shown(weight)}"
            )
        if top:
            values.append(value)
            tops.append(top)
            bottoms.append(bottom)
    if not values:
        raise ProbabilityError._at("`weighted` is given no positive weight", _NEEDS_AN_OUTCOME)
    if (common := math.lcm(*bottoms)) != min(bottoms):
        tops = [top * (common // bottom) for top, bottom in zip(tops, bottoms, strict=True)]
    shared = math.gcd(*tops)
    tops = [top // shared for top in tops]
    return [*zip(values, tops, strict=True)], sum(tops)


def score_shares(weight: object) -> Shares:
    top, bottom = _lowest(*ratio(weight))
    if top < 0:
        raise ProbabilityError._at(
            f"the weight of `score` cannot be negative, but is {_shown(weight)}",
            "It is a likelihood, and not its logarithm. A weight of 0 rules the path out.",
        )
    return ((None, top),) if top else (), bottom


def _lowest(top: int, bottom: int) -> tuple[int, int]:
    shared = math.gcd(top, bottom)
    return top // shared, bottom // shared


def _shown(number: object) -> str:
    return abbreviated(exact(number))

"""Formats numbers of any size, which `str` and `repr` refuse to do beyond 4,300 digits."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from fractions import Fraction

_MOST_DIGITS = 40  # a longer number would crowd out the rest of a message's line
_ENDS = 8  # the digits that are kept at each end


def abbreviated(number: float | Fraction) -> str:
    """Formats a number for a message, leaving out the middle digits of a long one.

    >>> abbreviated(Fraction(-1, 10**5000 + 7))
    '-1/10000000…00000007 (5,001 digits)'
    """
    if isinstance(number, Fraction):
        below = "" if number.denominator == 1 else f"/{abbreviated(number.denominator)}"
        return abbreviated(number.numerator) + below
    if not isinstance(number, int) or abs(number) < 10**_MOST_DIGITS:
        return str(number)
    size = abs(number)
    dropped = int(math.log10(size)) - _ENDS - 1  # the logarithm may be out by one
    first = str(size // 10**dropped)
    digits = f"{first[:_ENDS]}…{size % 10**_ENDS:0{_ENDS}}"
    return f"{'-' * (number < 0)}{digits} ({dropped + len(first):,} digits)"


def full_repr(value: object) -> str:
    """Like `repr`, but never raises. An integer that is too long is written in hexadecimal."""
    try:
        try:
            return repr(value)
        except ValueError:
            return _by_parts(value)
    except Exception:
        return object.__repr__(value)


def _by_parts(value: object) -> str:
    """Writes a container item by item, after its own `repr` has failed on a long integer."""
    name = type(value).__name__
    match value:
        case int():
            return hex(value)
        case Fraction():
            return f"{name}({_listed([value.numerator, value.denominator])})"
        case tuple():
            return f"({_listed(value)}{',' * (len(value) == 1)})"
        case list():
            return f"[{_listed(value)}]"
        case set() | frozenset():
            return f"{name}({{{_listed(value)}}})"
        case dict():
            items = [f"{full_repr(key)}: {full_repr(item)}" for key, item in value.items()]
            return f"{{{', '.join(items)}}}"
        case _ if is_dataclass(value):
            shown = [field.name for field in fields(value) if field.repr]
            return f"{name}({', '.join([f'{n}={full_repr(getattr(value, n))}' for n in shown])})"
    return object.__repr__(value)


def _listed(items: Iterable[object]) -> str:
    return ", ".join([full_repr(item) for item in items])

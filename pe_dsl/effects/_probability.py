"""Exact probability: the operations, and the outcomes that their arguments describe."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeVar

from pe_dsl._errors import PEError, PETypeError, describe, public
from pe_dsl._forms.binders import Lam
from pe_dsl._forms.declarations import declare
from pe_dsl._forms.literals import as_sequence, as_term, call, widened
from pe_dsl._forms.sequences import map_
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import Builtin, Literal
from pe_dsl._kernel.terms import Constant, Term
from pe_dsl._kernel.types import BOOL, FLOAT, INT, BaseType, SeqType, TupleType
from pe_dsl._numerals import abbreviated
from pe_dsl._source import user_site

A = TypeVar("A")

_FRACTION = BaseType(Fraction)
_FLIP = declare("flip", [_FRACTION], BOOL)
_UNIFORM = rules.define("uniform", Lam(lambda X: declare("uniform", [SeqType(X)], X)))
_WEIGHTED = rules.define(
    "weighted", Lam(lambda X: declare("weighted", [SeqType(TupleType((X, _FRACTION)))], X))
)


class ProbabilityError(PEError, ValueError):
    """Some numbers do not describe a distribution.

    >>> flip(2)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    pe_dsl.effects.ProbabilityError: the probability of `flip` must lie in [0, 1], but is 2...
    """

    __module__ = "pe_dsl.effects"


@public
def flip(probability: object) -> Term:
    """`True` with this probability. A float means the simple fraction that rounds to it.

    >>> from pe_dsl import run
    >>> from pe_dsl.monads import DistMonad
    >>> run(flip(1 / 3), DistMonad())
    {True: Fraction(1, 3), False: Fraction(2, 3)}
    """
    term = _as_fraction(probability, "the probability of `flip`")
    if (known := _known(term)) is not None:
        flip_outcomes(known)
    return _FLIP(term)


@public
def uniform(options: object) -> Term:
    """An element of a sequence, each place being as likely as any other.

    >>> from pe_dsl import run
    >>> from pe_dsl.monads import DistMonad
    >>> run(uniform("aab"), DistMonad())
    {'a': Fraction(2, 3), 'b': Fraction(1, 3)}
    """
    if isinstance(options, Sequence) and not options:
        uniform_outcomes(options)
    term, element = as_sequence(options, "the argument of `uniform`")
    return _UNIFORM[element](term)


@public
def weighted(options: object) -> Term:
    """A value from a dict of weights, or from `(value, weight)` pairs, in proportion to its weight.

    >>> from pe_dsl import run
    >>> from pe_dsl.monads import DistMonad
    >>> run(weighted({"sun": 3, "rain": 1}), DistMonad())
    {'sun': Fraction(3, 4), 'rain': Fraction(1, 4)}
    """
    if isinstance(options, Mapping):
        options = list(options.items())
    if isinstance(options, list | tuple):
        if not options:
            weighted_outcomes(options)
        options = [_weighted_option(option) for option in options]
    term, option = as_sequence(options, "the argument of `weighted`")
    if not isinstance(option, TupleType) or len(option.items) != 2:
        raise _no_pair(f"a term of type `{option}`")
    if option.items[1] != _FRACTION:
        term = map_(term, _weighted_option)
    if (known := _known(term)) is not None:
        weighted_outcomes(known)
    return _WEIGHTED[option.items[0]](term)


def flip_outcomes(probability: Fraction) -> list[tuple[bool, Fraction]]:
    """The possible results of `flip`, with their probabilities."""
    if not 0 <= probability <= 1:
        raise ProbabilityError._at(
            f"the probability of `flip` must lie in [0, 1], but is {abbreviated(probability)}",
            "For odds, or weights that do not add up to 1, use `weighted`.",
        )
    return [(side, p) for side, p in ((True, probability), (False, 1 - probability)) if p]


def uniform_outcomes(options: Sequence[A]) -> list[tuple[A, Fraction]]:
    """The possible results of `uniform`, with their probabilities. A result may repeat."""
    if not options:
        raise ProbabilityError._at(
            "`uniform` is given an empty sequence",
            "A distribution needs at least one outcome. To rule a case out, use `condition`.",
        )
    share = Fraction(1, len(options))
    return [(option, share) for option in options]


def weighted_outcomes(options: Sequence[tuple[A, Fraction]]) -> list[tuple[A, Fraction]]:
    """The possible results of `weighted`, with their probabilities. A result may repeat."""
    for value, weight in options:
        if weight < 0:
            raise ProbabilityError._at(
                f"`weighted` gives {describe(value)} the negative weight {abbreviated(weight)}"
            )
    total = sum(weight for _, weight in options)
    if not total:
        raise ProbabilityError._at(
            "`weighted` is given no positive weight",
            "A distribution needs at least one outcome. To rule a case out, use `condition`.",
        )
    return [(value, Fraction(weight, total)) for value, weight in options if weight]


def exact(number: float | Fraction) -> Fraction:
    """A number as the fraction that its author meant: 0.1 is 1/10, and `1 / 3` is 1/3."""
    if not isinstance(number, float):
        return Fraction(number)
    if not math.isfinite(number):
        raise ProbabilityError._at(f"a probability or a weight must be finite, but is {number}")
    simple = Fraction(number).limit_denominator(10**6)
    return simple if float(simple) == number else Fraction(repr(float(number)))


def _known(term: Term) -> Any:
    """The value of a literal, whose faults can be reported on the line that wrote it."""
    is_literal = isinstance(term, Constant) and isinstance(term.meaning, Literal)
    return term.meaning.value if is_literal else None  # type: ignore[attr-defined]


def _as_fraction(value: object, role: str) -> Term:
    term = widened(as_term(value, role))
    if term.type not in (INT, FLOAT, _FRACTION):
        raise PETypeError._at(f"{role} must be a number, but has type `{term.type}`")
    if (known := _known(term)) is not None:
        return as_term(exact(known), role)
    if term.type == _FRACTION:
        return term
    return call(Builtin("exact", 1, "{f}({0})", exact, user_site()), _FRACTION, term)


def _weighted_option(option: object) -> tuple[object, Term]:
    if isinstance(option, Term) and isinstance(option.type, TupleType):
        option = [option[place] for place in range(len(option.type.items))]
    if not isinstance(option, tuple | list) or len(option) != 2:
        raise _no_pair(describe(option))
    return option[0], _as_fraction(option[1], "each weight of `weighted`")


def _no_pair(got: str) -> PETypeError:
    return PETypeError._at(f"each option of `weighted` is a pair (value, weight), but got {got}")

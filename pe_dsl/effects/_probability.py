"""The random operations, and `score`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from pe_dsl._forms.calculus.binders import Lam
from pe_dsl._forms.calculus.declarations import performing
from pe_dsl._forms.calculus.literals import as_sequence, as_term, call, is_a_running_value, widened
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import Builtin, Literal, Operation
from pe_dsl._kernel.data import plain_class
from pe_dsl._kernel.terms import Constant, Term
from pe_dsl._kernel.types import ANY, BOOL, INT, STR, UNIT, BaseType, SeqType, TupleType, Type
from pe_dsl._support.errors import PETypeError, describe, public
from pe_dsl._support.source import user_site
from pe_dsl.effects._weights import (
    Shares,
    count_options,
    exact,
    exact_options,
    flip_shares,
    no_pair,
    score_shares,
    uniform_shares,
    weighted_shares,
)

FLIP, UNIFORM = Operation("flip", 1), Operation("uniform", 1)
WEIGHTED, SCORE = Operation("weighted", 1), Operation("score", 1)

SHARES: dict[Operation, Callable[[Any], Shares]] = {
    FLIP: flip_shares,
    UNIFORM: uniform_shares,
    WEIGHTED: weighted_shares,
    SCORE: score_shares,
}
"""The outcomes of each, from its argument. They take that before it is made `exact`, too."""

_FRACTION = BaseType(Fraction)
_FLIP, _SCORE = performing(FLIP, [_FRACTION], BOOL), performing(SCORE, [_FRACTION], UNIT)
_UNIFORM = rules.define("uniform", Lam(lambda X: performing(UNIFORM, [SeqType(X)], X)))
_WEIGHTED = rules.define(
    "weighted", Lam(lambda X: performing(WEIGHTED, [SeqType(TupleType((X, _FRACTION)))], X))
)
_SCALAR_INSTANCES: dict[Type, Term] = {ty: _WEIGHTED[ty] for ty in (ANY, BOOL, INT, STR)}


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
        flip_shares(known)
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
        count_options(options)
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
    if is_a_running_value(options):
        options = as_term(options, "the argument of `weighted`")
    if isinstance(options, Term) and _is_opaque(options.type):
        return _weighted_at(ANY)(_made_exact(as_term(options, "the argument of `weighted`"), ANY))
    if isinstance(options, Mapping):
        options = list(options.items())
    if isinstance(options, list | tuple):
        if not options:
            weighted_shares(options)
        options = [_weighted_option(option) for option in options]
    term, option = as_sequence(options, "the argument of `weighted`")
    if option == ANY:
        return _weighted_at(ANY)(_made_exact(term, ANY))
    if not isinstance(option, TupleType) or len(option.items) != 2:
        raise no_pair(f"a term of type `{option}`")
    result, weight = option.items
    if weight != _FRACTION:
        _require_number(weight, "each weight of `weighted`")
        term = _made_exact(term, result)
    if (known := _known(term)) is not None:
        weighted_shares(known)
    return _weighted_at(result)(term)


@public
def score(weight: object) -> Term:
    """Multiply the weight of the present path, as by the likelihood of what has been observed.

    >>> from pe_dsl import run
    >>> from pe_dsl.monads import DistMonad
    >>> run(score(0.25), DistMonad())
    {None: Fraction(1, 4)}
    """
    term = _as_fraction(weight, "the weight of `score`")
    if (known := _known(term)) is not None:
        score_shares(known)
    return _SCORE(term)


def _weighted_at(result: Type) -> Term:
    """A network has one for each node, and to make an instance is much of the work."""
    return _SCALAR_INSTANCES[result] if result in _SCALAR_INSTANCES else _WEIGHTED[result]


def _known(term: Term) -> Any:
    """The value of a literal, whose faults can be reported on the line that wrote it."""
    is_literal = isinstance(term, Constant) and isinstance(term.meaning, Literal)
    return term.meaning.value if is_literal else None  # type: ignore[attr-defined]


def _as_fraction(value: object, role: str) -> Term:
    term = widened(as_term(value, role))
    _require_number(term.type, role)
    if (known := _known(term)) is not None:
        return as_term(exact(known), role)
    if term.type == _FRACTION:
        return term
    return call(Builtin("exact", 1, "{f}({0})", exact, user_site()), _FRACTION, term)


def _require_number(ty: Type, role: str) -> None:
    """One of type `Any` is checked when it is run."""
    is_number = isinstance(ty, BaseType) and plain_class(ty.cls) in (int, float, Fraction)
    if not is_number and ty != ANY:
        raise PETypeError._at(f"{role} must be a number, but has type `{ty}`")


def _is_opaque(ty: Type) -> bool:
    """Whether a value of this type may be a Python dict or list."""
    return ty == ANY or (isinstance(ty, BaseType) and issubclass(ty.cls, Mapping | list | tuple))


def _made_exact(options: Term, result: Type) -> Term:
    builtin = Builtin("exact", 1, "{f}({0})", exact_options, user_site())
    return call(builtin, SeqType(TupleType((result, _FRACTION))), options)


def _weighted_option(option: object) -> tuple[object, Term]:
    if isinstance(option, Term) and isinstance(option.type, TupleType):
        option = [option[place] for place in range(len(option.type.items))]
    if not isinstance(option, tuple | list) or len(option) != 2:
        raise no_pair(describe(option))
    return option[0], _as_fraction(option[1], "each weight of `weighted`")

"""The integers as a commutative ring, and their comparisons with a constant."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from typing import TypeAlias

from pe_dsl._kernel.constants import Builtin
from pe_dsl._kernel.types import INT
from pe_dsl.equality._prover.rules import forms
from pe_dsl.equality._prover.rules.context import Blocked, Fact, Inequality, ProofContext, Stuck
from pe_dsl.equality._prover.rules.forms import Neutral
from pe_dsl.equality._prover.rules.quotation import occurs
from pe_dsl.equality._values import Value

Polynomial: TypeAlias = dict[tuple[int, ...], int]
"""The coefficient, never 0, of each product of a context's `atoms`."""

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_RING = ("+", "-", "*", "**")
_GIVE_INT = (*_RING, "//", "%", "abs", "length")
_HIGHEST_POWER = 16


def polynomial(context: ProofContext, value: Value) -> Polynomial:
    if value not in context.polynomials:
        context.polynomials[value] = _polynomial(context, context.force(value))
    return context.polynomials[value]


def _polynomial(context: ProofContext, value: Value) -> Polynomial:
    assert isinstance(value, Neutral)
    context.descend(4)
    if (known := forms.literal_in(value)) is not None:
        return _constant(int(known.value))
    name = forms.builtin_name(value)
    if name in _RING and all(ty == INT for ty in value.domains):
        match name, [polynomial(context, operand) for operand in value.arguments]:
            case "+" | "-", [*first, last]:
                context.spend(len(last) + sum(map(len, first)))
                return _sum(first[0] if first else {}, last, -1 if name == "-" else 1)
            case "*", [left, right]:
                return _product(context, left, right)
            case "**", [base, n] if n.keys() == {()} and 0 < n[()] <= _HIGHEST_POWER:
                return reduce(lambda a, b: _product(context, a, b), [base] * n[()])
    for place, (subject, number) in enumerate(context.numbers):
        if _is_atom(context, ~place, subject, value):
            return polynomial(context, number)
    return {(_atom(context, value),): 1}


def _atom(context: ProofContext, value: Neutral) -> int:
    """The place of a value among the context's atoms, to which it is added if it is new."""
    for place, atom in enumerate(context.atoms):
        if _is_atom(context, place, atom, value):
            return place
    context.atoms.append(value)
    return len(context.atoms) - 1


def _is_atom(context: ProofContext, key: int, atom: Neutral, value: Neutral) -> bool:
    """Whether `value` equals `atom`, which `key` stands for while the comparison is under way.

    Comparing f(f(x)) with f(x) asks about f(x) again. That inner question gets the answer no.
    """
    context.spend(1)
    if (key, value) in context.comparing or not atom.has_head_of(value):
        return False
    context.comparing.add((key, value))
    try:
        return context.same_neutral(atom, value)
    finally:
        context.comparing.remove((key, value))


def _constant(number: int) -> Polynomial:
    return {(): number} if number else {}


def _sum(left: Polynomial, right: Polynomial, factor: int = 1) -> Polynomial:
    total = {term: left.get(term, 0) + factor * right.get(term, 0) for term in left | right}
    return {term: coefficient for term, coefficient in total.items() if coefficient}


def _product(context: ProofContext, left: Polynomial, right: Polynomial) -> Polynomial:
    total: Polynomial = {}
    for first, a in left.items():
        for second, b in right.items():
            context.spend(1 + len(first) + len(second) + (a.bit_length() + b.bit_length()) // 16)
            term = tuple(sorted(first + second))
            total[term] = total.get(term, 0) + a * b
    return _sum(total, {})


def _difference(context: ProofContext, left: Value, right: Value) -> Polynomial:
    return _sum(polynomial(context, left), polynomial(context, right), -1)


def infix(symbol: str, left: Value, right: Value) -> Value:
    meaning = Builtin(symbol, 2, f"{{0}} {symbol} {{1}}")
    return forms.builtin(meaning, INT, (left, INT), (right, INT))


def _value(context: ProofContext, source: Polynomial) -> Value:
    total = zero = forms.literal(0, INT)
    for atoms, coefficient in sorted(source.items(), key=lambda it: (it[1] < 0, not it[0])):
        factors = (
            [forms.literal(abs(coefficient), INT)] if abs(coefficient) != 1 or not atoms else []
        )
        factors += [context.atoms[place] for place in atoms]
        term = reduce(lambda a, b: infix("*", a, b), factors)
        sign = "-" if coefficient < 0 else "+"
        total = term if total is zero and sign == "+" else infix(sign, total, term)
    return total


def alike(context: ProofContext, left: Value, right: Value) -> bool:
    """Whether two integers are equal as polynomials, or differ only in two atoms that are equal.

    Where Python can see classes, that is enough only if both are sure to be of the class `int`.
    """
    difference = _difference(context, left, right)
    a, b = context.force(left), context.force(right)
    assert isinstance(a, Neutral) and isinstance(b, Neutral)
    if context.theory.sees_classes and not (_is_exact_int(a) and _is_exact_int(b)):
        return context.session.congruent(context, a, b)
    match list(difference.items()):
        case []:
            if any(forms.builtin_name(side) in _RING for side in (a, b)):
                context.note("ring laws")
            return True
        case [((x,), m), ((y,), n)] if m == -n and not context.session.tests:
            return context.session.congruent(context, context.atoms[x], context.atoms[y])
    return False


def _is_exact_int(value: Neutral) -> bool:
    """Whether the value's class is sure to be `int`. An unknown may be `True`, or in an enum."""
    known = forms.literal_in(value)
    return type(known.value) is int if known else forms.builtin_name(value) in _GIVE_INT


def is_unknown(value: Value) -> bool:
    """Whether an integer is neither a literal nor made by an operator of the ring."""
    return forms.literal_in(value) is None and forms.builtin_name(value) not in _RING


def solutions(context: ProofContext, left: Value, right: Value) -> Iterator[Fact]:
    """The ways to solve left = right for an atom."""
    difference = _difference(context, left, right)
    for term, factor in difference.items():
        if len(term) == 1 and not any(c % factor for c in difference.values()):
            rest = {other: -c // factor for other, c in difference.items() if other != term}
            yield Fact(context.atoms[term[0]], _value(context, rest))


def compare(context: ProofContext, comparison: Neutral) -> bool:
    """Decide a comparison from the bounds, or else ask for one more."""
    name, (left, right) = forms.builtin_name(comparison), comparison.arguments
    gap = _difference(context, *((right, left) if name[0] == "<" else (left, right)))
    if name in ("<", ">"):
        gap = _sum(gap, _constant(-1))
    least, most, holes = _range(context, gap)
    if name in ("==", "!="):
        if least == most == 0 or not least <= 0 <= most or 0 in holes:
            return (least == most == 0) == (name == "==")
        cases = [[(gap, False), (_sum({}, gap, -1), False)], [(gap, True)]]
    elif least >= 0 or most < 0:
        return least >= 0
    else:
        cases = [[(gap, False)], [(_sum(_constant(-1), gap, -1), False)]]
    bounds = [[Inequality(_value(context, p), strict) for p, strict in case] for case in cases]
    raise Blocked("cases of a comparison", comparison, lambda it: [_with(it, b) for b in bounds])


def _range(context: ProofContext, target: Polynomial) -> tuple[float, float, set[int]]:
    """What the context's bounds say of `target`: its least and greatest value, and its holes.

    A hole is a value that it cannot have. A bound is used only if it differs from `target`, or from
    its negation, by a constant.
    """
    if not target.keys() - {()}:
        return target.get((), 0), target.get((), 0), set()
    least, most, holes = -math.inf, math.inf, set()
    visible = context.visible_bounds
    for place, (value, excludes_zero) in enumerate(context.bounds[:visible]):
        context.spend(4)
        context.visible_bounds = place  # a bound is read by the older ones alone
        try:
            bounded = polynomial(context, value)
        except (Blocked, Stuck):
            continue
        finally:
            context.visible_bounds = visible
        for sign in 1, -1:
            if (offset := _sum(target, bounded, -sign)).keys() <= {()}:
                edge = offset.get((), 0)  # target = edge + sign * bounded
                if excludes_zero:
                    holes.add(edge)
                elif sign > 0:
                    least = max(least, edge)
                else:
                    most = min(most, edge)
    while least in holes:
        least += 1
    while most in holes:
        most -= 1
    return least, most, holes


def _with(context: ProofContext, bounds: list[Inequality]) -> ProofContext:
    """`context` with more bounds. If they leave an integer just one value, that is assumed too."""
    context, value = replace(context, bounds=(*context.bounds, *bounds)), bounds[0].value
    with suppress(Blocked, Stuck):
        least, most, _ = _range(context, polynomial(context, value))
        for fact in solutions(context, value, forms.literal(least, INT)) if least == most else ():
            if not occurs(context, *fact):
                return context.assuming_number(fact)
    return context

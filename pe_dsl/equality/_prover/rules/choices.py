"""The operations of `ListMonad`, `SetMonad` and `DistMonad`, as weighted options."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from pe_dsl._forms.calculus.declarations import performing
from pe_dsl._kernel.constants import Operation
from pe_dsl._kernel.types import BOOL, SeqType
from pe_dsl._machine.worlds.layers import Bottom
from pe_dsl.effects._weights import (
    ProbabilityError,
    Shares,
    flip_shares,
    uniform_shares,
    weighted_shares,
)
from pe_dsl.equality._prover.rules import forms
from pe_dsl.equality._prover.rules.constants import ground
from pe_dsl.equality._prover.rules.context import ProofContext, Stuck
from pe_dsl.equality._prover.rules.datatypes import returning
from pe_dsl.equality._prover.rules.forms import Neutral
from pe_dsl.equality._prover.rules.sequences import OneItem, Segment, image, is_opaque, segments
from pe_dsl.equality._values import Head, Native, Value, call

Options = list[tuple[Value, Fraction | int]]


def options(context: ProofContext, event: Neutral, operation: Operation) -> Options | None:
    """The computations of which `event` is the weighted sum; `None` if they are not known."""
    theory, name = context.theory, operation.name
    if not theory.has_zero or operation.effect is not None or operation.declaration is not None:
        return None
    is_random = theory.bottom is Bottom.DIST
    if name == "fail":
        found: Options | None = []
    elif name in (("flip", "uniform", "weighted") if is_random else ("choose",)):
        try:
            found = _flip(context, event) if name == "flip" else _among(context, event, operation)
        except ProbabilityError:
            raise Stuck from None
    else:
        return None
    if found is not None:
        context.note("laws of probability" if is_random else "choice is a monoid")
    return found


def _flip(context: ProofContext, event: Neutral) -> Options | None:
    if (known := ground(context, event.arguments[0])) is None:
        return None
    return [
        (returning(forms.literal(b, BOOL), BOOL), p) for b, p in _chances(flip_shares(known.value))
    ]


def _among(context: ProofContext, event: Neutral, operation: Operation) -> Options | None:
    ty: Any = event.domains[0]
    parts = segments(context, event.arguments[0], ty)

    def one_of(part: Segment) -> Value:
        if isinstance(part, OneItem):
            return returning(part.value, ty.element)
        source, element, function = image(part)
        head = Head(performing(operation, [SeqType(element)], element))
        return call(head, source, event.type, Native(lambda x: returning(function(x), ty.element)))

    items = [part.value for part in parts if isinstance(part, OneItem)]
    if is_opaque(parts):
        return None
    if operation.name == "choose" or (operation.name == "uniform" and len(parts) == 1):
        return [(one_of(part), 1) for part in parts]
    if len(items) < len(parts):
        return None
    if operation.name == "uniform":
        return [(returning(item, ty.element), p) for item, p in _chances(uniform_shares(items))]
    weighted = []
    for value, weight in [forms.items_of(item, ty.element) for item in items]:
        if (known := ground(context, weight)) is None:
            return None
        weighted.append((returning(value, ty.element.items[0]), known.value))
    return _chances(weighted_shares(weighted))


def _chances(shares: Shares) -> list[tuple[Any, Fraction | int]]:
    outcomes, total = shares
    return [(outcome, Fraction(share, total)) for outcome, share in outcomes]

"""The two laws of `control`, as reductions.

control(λk. k(m)) = m        k(control(f)) = f(k)
"""

from __future__ import annotations

from collections.abc import Callable

from pe_dsl._kernel.constants import Axiom
from pe_dsl._kernel.types import Lolli, Type
from pe_dsl._shapes import C_ZERO
from pe_dsl.equality._prover.rules import forms
from pe_dsl.equality._prover.rules.context import Blocked, ProofContext
from pe_dsl.equality._prover.rules.datatypes import effects_of
from pe_dsl.equality._prover.rules.forms import Neutral
from pe_dsl.equality._prover.rules.quotation import depends, quote, substitution
from pe_dsl.equality._values import Native, Value, call


def is_control(value: Value) -> bool:
    """Whether this is control[A̲](f)."""
    return type(value) is Neutral and value.meaning is Axiom.CONTROL and len(value.arguments) == 2


def around(whole: Neutral, ty: Type, linear: Callable[[Value], Value]) -> Value:
    """E[control(f)] = control(λk. f(λ°m. k(E[m]))), by both laws. E gives a `ty`."""
    function = whole.arguments[1]
    inner = Native(lambda k: call(function, Native(lambda m: call(k, linear(m)))))
    return call(whole.head, ty, inner)


def thrown(whole: Neutral) -> Value:
    """Applies the second law, where k is the rest of a computation of type 0°."""
    return call(whole.arguments[1], Native(lambda m: call(m, *whole.pending)))


def undone(context: ProofContext, whole: Neutral) -> Value | None:
    """Applies the first law, if it can.

    `control` is linear, so an effect that runs before k, and does not mention k, is moved out of
    it.
    """
    ty, function = whole.arguments
    k = forms.fresh(Lolli(ty, C_ZERO), "k")
    try:
        first = context.force(call(function, k, C_ZERO))
    except Blocked as blocked:
        if depends(context, blocked.subject, blocked.subject.type, k):
            return None
        raise
    if not isinstance(first, Neutral) or (data := effects_of(first.type)) is None:
        return None
    if first.variable is k.variable:
        context.note("control undoes the canonical map")
        return None if depends(context, first.arguments[0], ty, k) else first.arguments[0]
    subject, result = first.followed_by(()), forms.fresh(first.type)
    if depends(context, subject, subject.type, k):
        return None
    rest = substitution(context, quote(context, call(result, *first.pending), C_ZERO), result, k)
    return data.cases(subject, ty, lambda x: call(whole.head, ty, Native(lambda j: rest(x, j))))

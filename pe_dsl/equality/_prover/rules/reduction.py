"""Weak head normal forms, under the facts of a context.

Beside β, a linear function lets the effects of its argument go first (Lemma 5.1(3), at each type
of `datatypes`). To use an unknown value of such a type is to ask for its cases.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeGuard

from pe_dsl._kernel.constants import Axiom, Builtin, Primitive
from pe_dsl._kernel.terms import Definition
from pe_dsl._kernel.types import Lolli, Quantified, Type
from pe_dsl._shapes import C_ZERO, Former, parts_of, shape_of
from pe_dsl.equality._prover.rules import constants, control, forms, sequences
from pe_dsl.equality._prover.rules.context import Blocked, ProofContext, Stuck, holds
from pe_dsl.equality._prover.rules.datatypes import Constructed, Data, effects_of, values_of
from pe_dsl.equality._prover.rules.forms import Neutral
from pe_dsl.equality._prover.rules.quotation import branch
from pe_dsl.equality._values import Conditional, Head, Native, Value, call

_IDENTITY = Native(lambda x: x)


def force(context: ProofContext, value: Value) -> Value:
    context.descend(2)
    stack: list[Any] = []
    head, is_final = value, False
    while not is_final:
        head = context.unwind(head, stack)
        if type(head) is Conditional:
            head = branch(context, head, constants.truth(context, head.condition))
        elif type(head) is Head:
            head, is_final = _applied(context, forms.neutral(head), stack)
        else:
            break
    context.forced[value] = context.forced[head] = head
    return head


def _applied(context: ProofContext, whole: Neutral, stack: list[Any]) -> tuple[Value, bool]:
    """Gives `whole` arguments from the stack until a rule applies, or no rule can.

    The flag in the result is true if no rule can, which means that the value is in its final form.
    """
    while True:
        context.spend(3)
        if (value := _constant(context, whole, stack) or context.known(whole)) is not None:
            return value, False
        if whole.arguments and (hypothesis := context.hypotheses.get(whole.variable)):
            raise Blocked("induction hypothesis", whole, lambda it: [hypothesis(it, whole)])
        if not stack:
            return whole, True
        ty = whole.type
        if type(ty) is Quantified:
            if effects_of(ty) is not None:
                return whole.followed_by(stack[::-1]), True
            _ask_for_cases(whole)
        argument = stack.pop()
        if type(ty) is Lolli:
            argument = settle(context, argument, ty.domain)
            if is_event(argument):
                return _first(context, argument, ty.codomain, lambda x: call(whole, x)), False
            if context.theory.jumps_freely and control.is_control(argument):
                return control.around(argument, ty.codomain, lambda x: call(whole, x)), False
        whole = whole.applied(argument)


def _constant(context: ProofContext, whole: Neutral, stack: list[Any]) -> Value | None:
    term, meaning, count = whole.head.term, whole.meaning, len(whole.arguments)
    if isinstance(meaning, (Builtin, Primitive)):
        return constants.reduced(context, whole) if count == meaning.arity else None
    if isinstance(term, Definition):
        if term.linear_if is not None:  # without a monad, its ⊸ says more than its body does
            is_linear = context.theory.stack is None and not context.theory.calls_python
            return None if is_linear else context.evaluator.instance(term.body, {})
        is_whole = count == sequences.loop_arity(term.name)
        return sequences.loop(context, term.name, whole) if is_whole else None
    if meaning is Axiom.FIX and count == 2:
        return _fixed_point(context, whole)
    if not (control.is_control(whole) and context.theory.jumps):
        return None
    if not context.theory.jumps_freely:
        return control.undone(context, whole)
    if not stack or effects_of(whole.type) is not None or type(whole.type) is Lolli:
        return None
    argument = stack.pop()
    return control.around(whole, whole.applied(argument).type, lambda m: call(m, argument))


def _fixed_point(context: ProofContext, whole: Neutral) -> Value | None:
    """Unfolds a `fix` if the context asks for that.

    fix(λx. x) is never unfolded. It becomes the one divergent computation, whatever its type.
    """
    ty, function = whole.arguments
    x = forms.fresh(ty)
    stack: list[Any] = []
    if context.unwind(call(function, x), stack) is x.head and not stack:
        return None if ty == C_ZERO else call(whole.head, C_ZERO, _IDENTITY, ty)
    return unrolled(context, whole) if context.unfolds else None


def unrolled(context: ProofContext, whole: Neutral) -> Value:
    """fix(f) = f(fix(f))"""
    ty, function, *rest = whole.arguments
    context.note("unfolding of fix")
    return call(function, call(whole.head, ty, function), *rest, *whole.pending)


def is_event(value: Value) -> TypeGuard[Neutral]:
    return type(value) is Neutral and effects_of(value.type) is not None


def settle(context: ProofContext, value: Value, ty: Type) -> Any:
    """Brings a computation's first effect to its head, as an event. Any other value is forced."""
    if (data := effects_of(ty)) is None:
        return context.force(value)
    found = view(context, value, data)
    if isinstance(found, Constructed):
        for place in data.branches[found.index].linear:
            field = settle(context, found.fields[place], found.domains()[place])
            if is_event(field):
                return context.force(
                    _first(context, field, ty, lambda x: found.with_field(place, x))
                )
    return found


def _first(
    context: ProofContext, event: Neutral, ty: Type, linear: Callable[[Value], Value]
) -> Value:
    """E[let x = event in u] = let x = event in E[u], where E gives a `ty`."""
    data = effects_of(event.type)
    assert data is not None
    context.note("linear maps commute with effects")
    return data.cases(event.followed_by(()), ty, lambda x: linear(call(x, *event.pending)))


def view(context: ProofContext, value: Value, data: Data) -> Constructed | Neutral:
    """The constructor that made a value, which the η law of its type reveals.

    If an unknown hides the constructor, the result is that neutral.
    """
    found = context.force(value)
    if not isinstance(found, (Constructed, Neutral)):
        found = context.force(data.cases(found, data.type, lambda x: x))
    if not isinstance(found, (Constructed, Neutral)):
        raise Stuck
    return found


def constructor(context: ProofContext, value: Value, data: Data) -> Constructed:
    """The constructor that made a value. Unlike `view`, it asks for the cases of an unknown."""
    found = (
        settle(context, value, data.type) if data.type.computation else view(context, value, data)
    )
    if isinstance(found, Constructed):
        return found
    if not data.type.computation:
        _ask_for_cases(found)
    raise Stuck


def _ask_for_cases(subject: Neutral) -> None:
    """Raises `Blocked` with the constructors that an unknown may have, if its type has any.

    An element of ×° counts as a pair too, since the forgetful functor keeps products.
    """
    ty = subject.type
    if (data := values_of(ty)) is not None:
        cases: list[Value] = [*data.elements()]
    elif (factors := parts_of(ty, Former.C_PRODUCT)) is not None:
        halves = [forms.fresh(factor) for factor in factors]
        uses = [Native(lambda f, half=half: call(f, half)) for half in halves]  # type: ignore[misc]
        cases = [forms.curried(2, lambda answer, choice: call(choice, answer, *uses))]
    else:
        return
    law = f"universal property of {former(ty)}"
    raise Blocked(law, subject, lambda it: [it.assuming(subject, case) for case in cases])


def former(ty: Type) -> str:
    shape = shape_of(ty)
    return "an encoded type" if shape is None else shape.former.value


def same_constructor(context: ProofContext, left: Constructed, right: Constructed) -> bool:
    """Whether two values have one constructor and equal fields.

    Two packages may hide different types. They are equal if every client gets one result from both.
    """
    if left.index != right.index:
        return False
    data, domains = left.data, left.domains()
    if None not in domains:
        return holds(
            zip(left.fields, right.fields, domains, strict=True), lambda it: context.equal(*it)
        )
    for side in left, right:  # so that a step function has a name before a relation is sought
        for field, domain in zip(side.fields, side.domains(), strict=True):
            if domain is not None and parts_of(domain, Former.PRODUCT):
                context.force(call(field, domain))
    answer = forms.fresh_type(data.type.computation)
    client = forms.fresh(data.signature(left.index, answer), "client")
    return context.equal(call(client, *left.fields), call(client, *right.fields), answer)

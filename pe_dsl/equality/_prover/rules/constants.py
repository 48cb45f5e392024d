"""What builtins and `prim`s compute. On known data they are run; otherwise their laws are used."""

from __future__ import annotations

from pe_dsl._interpreter.builtins import apply_builtin
from pe_dsl._kernel.constants import Builtin, Literal, Primitive
from pe_dsl._kernel.data import admit, is_data
from pe_dsl._kernel.ranges import LongRange
from pe_dsl._kernel.types import BOOL, INT, STR, UNIT, Type
from pe_dsl._models.mutability import may_change
from pe_dsl._support.traversal import postorder
from pe_dsl.equality._prover.rules import arithmetic, forms, sequences
from pe_dsl.equality._prover.rules.context import Blocked, ProofContext, Stuck
from pe_dsl.equality._prover.rules.forms import Neutral, builtin_name
from pe_dsl.equality._values import Value


def truth(context: ProofContext, condition: Value) -> bool:
    """Decides a condition, or else raises `Blocked` to ask for its two cases.

    The conditions inside it are decided first.
    """
    found = context.force(condition)
    if (known := forms.literal_in(found)) is not None:
        return bool(known.value)
    assert isinstance(found, Neutral)
    for argument, domain in zip(found.arguments, found.domains, strict=True):
        if domain == BOOL:
            truth(context, argument)
    sides = [forms.literal(side, BOOL) for side in (True, False)]
    raise Blocked("cases of Bool", found, lambda it: [it.assuming(found, side) for side in sides])


def is_plain(ty: Type) -> bool:
    """Whether the values of a type are Python data that nothing can change."""
    return is_data(ty) and not may_change(ty)


def ground(context: ProofContext, value: Value) -> Literal | None:
    """The Python value of data that has no unknown part."""
    found = context.force(value)
    if not isinstance(found, Neutral):
        return None
    if builtin_name(found) not in ("tuple", "seq"):
        return Literal(None) if found.type == UNIT else forms.literal_in(found)
    items = []
    for item in found.arguments:
        if (known := ground(context, item)) is None:
            return None
        items.append(known.value)
    return Literal(tuple(items))


def reduced(context: ProofContext, whole: Neutral) -> Value | None:
    """A builtin or a `prim` with all its arguments, after one step; `None` if there is none."""
    name = builtin_name(whole)
    if name in ("tuple", "seq"):
        return None
    if (place := forms.projected_place(whole)) is not None:
        return _item(context.force(whole.arguments[0]), place, whole.type)
    if (value := _computed(context, whole)) is not None:
        return value
    if name in arithmetic.COMPARISONS and whole.domains == (INT, INT):
        return forms.literal(arithmetic.compare(context, whole), BOOL)
    if name in ("==", "!=") and _is_exact(whole.domains[0]):
        return _equality(context, whole)
    return sequences.reduced(context, whole)


def _item(whole: Value, place: int, ty: Type) -> Value | None:
    if (known := forms.literal_in(whole)) is not None:
        return forms.literal(known.value[place], ty)
    return (
        whole.arguments[place]
        if isinstance(whole, Neutral) and builtin_name(whole) == "tuple"
        else None
    )


def _is_exact(ty: Type) -> bool:
    """Whether `==` at this type holds of a value and itself, which it does not for a NaN."""
    leaves = [part for part in postorder(ty, lambda part: part._parts) if not part._parts]
    return all(leaf in (INT, BOOL, STR, UNIT) for leaf in leaves)


def _equality(context: ProofContext, whole: Neutral) -> Value | None:
    (left, right), (ty, other) = whole.arguments, whole.domains
    if ty != other:
        return None
    if builtin_name(whole) == "!=":
        equals = forms.builtin(Builtin("==", 2, "{0} == {1}"), BOOL, (left, ty), (right, ty))
        return forms.literal(not truth(context, equals), BOOL)
    if context.same(left, right, ty):
        return forms.literal(True, BOOL)
    return context.known(Neutral(whole.head, (right, left), whole.domains, BOOL))


def _computed(context: ProofContext, whole: Neutral) -> Value | None:
    meaning = whole.meaning
    result_fits = is_plain if isinstance(meaning, Builtin) else is_data
    fits = is_data if context.theory.objects_stay else is_plain
    if not result_fits(whole.type) or not all(map(fits, whole.domains)):
        return None
    arguments = []
    for argument, domain in zip(whole.arguments, whole.domains, strict=True):
        known = Literal(truth(context, argument)) if domain == BOOL else ground(context, argument)
        if known is None:
            return None
        arguments.append(known.value)
    context.spend(10 + _cost(builtin_name(whole), arguments))
    try:
        if isinstance(meaning, Primitive):
            result = admit(meaning.function(*arguments), whole.type)
        else:
            assert isinstance(meaning, Builtin)
            result = apply_builtin(meaning, arguments)
    except Exception:  # the term has no value, and so is equal to no other
        raise Stuck from None
    context.note("evaluation")
    return forms.literal(result, whole.type)


def _cost(name: str, arguments: list[object]) -> int:
    """The steps to pay before a builtin is run, so that a vast result is never made."""
    match name, arguments:
        case "**", [base, int(exponent)] if not isinstance(base, float):
            return _size(base) * abs(exponent) // 16
        case "<<", [number, int(shift)]:
            return (_size(number) + abs(shift)) // 16
        case ("*", [tuple() | str() as items, int(n)]) | ("*", [int(n), tuple() | str() as items]):
            return len(items) * max(n, 0) // 16
        case "range", [int(start), int(stop), int(step)] if step:
            return max((stop - start) // step, 0) // 16
        case "index" | "length", _:
            return 0
    return sum(map(_size, arguments)) // 16


def _size(value: object) -> int:
    if type(value) is LongRange:
        return value.size
    if isinstance(value, (tuple, str, bytes)):
        return len(value)
    parts = getattr(value, "numerator", 0), getattr(value, "denominator", 0)
    return sum(int(part).bit_length() for part in parts)

"""Sequences as a free monoid: `map`, the folds and the loops distribute over `+`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import groupby
from typing import Any, NamedTuple, TypeAlias

from pe_dsl._forms.data.sequences import effectful_fold
from pe_dsl._kernel.constants import Builtin, tuple_template
from pe_dsl._kernel.types import INT, STR, UNIT, SeqType, Type, arrows, bang
from pe_dsl.equality._prover.rules import forms
from pe_dsl.equality._prover.rules.context import ProofContext, holds
from pe_dsl.equality._prover.rules.datatypes import is_empty, returning
from pe_dsl.equality._prover.rules.forms import Neutral, builtin_name
from pe_dsl.equality._values import Head, Native, Value, call

_PLUS = Builtin("+", 2, "{0} + {1}")


class OneItem(NamedTuple):
    value: Value


Segment: TypeAlias = OneItem | Neutral
"""One element, or a sequence that is not known."""


class Image(NamedTuple):
    """A segment written as `map(source, function)`, where `source` is not itself a `map`."""

    source: Neutral
    element: Type
    function: Callable[[Value], Value]


def segments(context: ProofContext, value: Value, ty: Type) -> list[Segment]:
    """The parts of a sequence, or of a string."""
    found: list[Segment] = []
    element = ty.element if isinstance(ty, SeqType) else STR
    pending = [] if is_empty(element) else [value]
    while pending:
        part = context.force(pending.pop())
        assert isinstance(part, Neutral)
        context.spend(2 + len(part.arguments))
        if (known := forms.literal_in(part)) is not None:
            context.spend(4 * len(known.value))
            found += [OneItem(forms.literal(item, element)) for item in known.value]
        elif builtin_name(part) == "seq":
            found += map(OneItem, part.arguments)
        elif builtin_name(part) == "+":
            pending += reversed(part.arguments)
        elif builtin_name(part) != "map" or not is_empty(part.domains[0].element):
            found.append(part)
    return found


def image(segment: Neutral) -> Image:
    if builtin_name(segment) != "map":
        return Image(segment, segment.type._parts[0], lambda x: x)
    source, function = segment.arguments
    return Image(source, segment.domains[0].element, lambda x: call(function, x))


def joined(parts: Sequence[OneItem | Value], ty: Type) -> Value:
    pieces: list[Value] = []
    for are_items, run in groupby(parts, lambda part: isinstance(part, OneItem)):
        group: list[Any] = list(run)
        if are_items:
            listing = Builtin("seq", len(group), tuple_template(len(group)))
            group = [forms.builtin(listing, ty, *[(item.value, ty._parts[0]) for item in group])]
        pieces += group
    if not pieces:
        return forms.literal((), ty)
    return reduce(lambda a, b: forms.builtin(_PLUS, ty, (a, ty), (b, ty)), pieces)


def alike(context: ProofContext, left: Value, right: Value, ty: Type) -> bool:
    def pair(both: tuple[Segment, Segment]) -> bool:
        a, b = both
        if isinstance(a, OneItem) and isinstance(b, OneItem):
            if ty == STR:
                return context.same_neutral(*[context.force(x.value) for x in (a, b)])  # type: ignore[arg-type]
            return context.equal(a.value, b.value, ty._parts[0])
        if isinstance(a, OneItem) or isinstance(b, OneItem):
            return False
        if "map" not in (builtin_name(a), builtin_name(b)):
            return context.session.congruent(context, a, b)
        first, second = image(a), image(b)
        x = forms.fresh(first.element)
        context.note("functor laws of map")
        return (
            first.element == second.element
            and context.session.congruent(context, first.source, second.source)
            and context.equal(first.function(x), second.function(x), ty._parts[0])
        )

    lefts, rights = segments(context, left, ty), segments(context, right, ty)
    return len(lefts) == len(rights) and holds(zip(lefts, rights, strict=True), pair)


def reduced(context: ProofContext, whole: Neutral) -> Value | None:
    """A builtin with all its arguments, after a law of sequences; `None` if none applies."""
    name = builtin_name(whole)
    if name in ("entries", "unlink"):
        return _listed(context, whole)
    if name not in _LAWS or not isinstance(whole.domains[0], SeqType):
        return None
    parts = segments(context, whole.arguments[0], whole.domains[0])
    if (value := _LAWS[name](context, whole, parts)) is not None:
        context.note("laws of sequences")
    return value


def is_opaque(parts: list[Segment]) -> bool:
    return len(parts) == 1 and isinstance(parts[0], Neutral) and builtin_name(parts[0]) != "map"


def _on_source(whole: Neutral, part: Image, result: Type, *more: tuple[Value, Type]) -> Value:
    """Applies the builtin of `whole` to the source of a segment.

    The further arguments are `more` if any are given, and otherwise those of `whole`.
    """
    assert isinstance(whole.meaning, Builtin)
    rest = more or tuple(zip(whole.arguments[1:], whole.domains[1:], strict=True))
    return forms.builtin(whole.meaning, result, (part.source, SeqType(part.element)), *rest)


def _map(context: ProofContext, whole: Neutral, parts: list[Segment]) -> Value | None:
    source, function = whole.arguments
    if is_opaque(parts) and parts[0] is source:
        return None

    def mapped(part: Segment) -> OneItem | Value:
        if isinstance(part, OneItem):
            return OneItem(call(function, part.value))
        inner = image(part)
        both = Native(lambda x: call(function, inner.function(x)))
        each = function if inner.source is part else both
        return forms.mapping(inner.source, each, inner.element, whole.type._parts[0])

    return joined([mapped(part) for part in parts], whole.type)


def _fold(context: ProofContext, whole: Neutral, parts: list[Segment]) -> Value | None:
    _, total, step = whole.arguments
    if is_opaque(parts):
        return None
    for part in parts:
        if isinstance(part, OneItem):
            total = call(step, total, part.value)
        else:
            inner, ty = image(part), whole.type
            fused = (_fused(step, inner), arrows([ty, inner.element], ty))
            total = _on_source(whole, inner, ty, (total, ty), fused)
    return total  # type: ignore[no-any-return]


def _fused(step: Value, inner: Image) -> Value:
    return forms.curried(2, lambda total, x: call(step, total, inner.function(x)))


def _length(context: ProofContext, whole: Neutral, parts: list[Segment]) -> Value | None:
    if is_opaque(parts) and not _is_reversal(context, parts[0]):
        return None
    total = forms.literal(sum(isinstance(part, OneItem) for part in parts), INT)
    for part in parts:
        if isinstance(part, Neutral):
            inner = image(part)
            if _is_reversal(context, inner.source):
                inner = inner._replace(source=inner.source.arguments[0])
            total = forms.builtin(_PLUS, INT, (total, INT), (_on_source(whole, inner, INT), INT))
    return total


def _index(context: ProofContext, whole: Neutral, parts: list[Segment]) -> Value | None:
    if len(parts) == 1 and isinstance(parts[0], Neutral) and not is_opaque(parts):
        inner = image(parts[0])
        return inner.function(_on_source(whole, inner, inner.element))
    if (known := forms.literal_in(context.force(whole.arguments[1]))) is None:
        return None
    before = parts[: known.value + 1] if known.value >= 0 else parts[known.value :][::-1]
    items = [part for part in before if isinstance(part, OneItem)]
    return items[-1].value if len(items) == max(known.value + 1, -known.value) else None


def _slice(context: ProofContext, whole: Neutral, parts: list[Segment]) -> Value | None:
    def sliced(part: Segment) -> OneItem | Value:
        if isinstance(part, OneItem):
            return part
        inner = image(part)
        if is_reversal and _is_reversal(context, inner.source):
            source = inner.source.arguments[0]
        else:
            source = _on_source(whole, inner, SeqType(inner.element))
        if inner.source is part:
            return source  # type: ignore[no-any-return]
        return forms.mapping(source, Native(inner.function), inner.element, whole.type._parts[0])

    is_reversal, bounds = _is_reversal(context, whole), _bounds(context, whole)
    if is_opaque(parts) and not (is_reversal and _is_reversal(context, parts[0])):
        return None
    if is_reversal or (len(parts) == 1 and isinstance(parts[0], Neutral)):
        return joined([sliced(part) for part in reversed(parts)], whole.type)
    if bounds is not None and bounds.step != 0 and all(isinstance(part, OneItem) for part in parts):
        return joined(parts[bounds], whole.type)
    return None


def _bounds(context: ProofContext, whole: Neutral) -> slice | None:
    known = [forms.literal_in(context.force(bound)) for bound in whole.arguments[1:]]
    values = [bound.value for bound in known if bound is not None]
    return slice(*values) if len(values) == 3 else None


def _is_reversal(context: ProofContext, part: Segment) -> bool:
    is_slice = isinstance(part, Neutral) and builtin_name(part) == "slice"
    return is_slice and _bounds(context, part) == slice(None, None, -1)  # type: ignore[arg-type]


_LAWS = {"map": _map, "fold": _fold, "length": _length, "index": _index, "slice": _slice}


def _listed(context: ProofContext, whole: Neutral) -> Value | None:
    """The elements of a log or a chain, which the library builds in place of a sequence."""
    last = context.force(whole.arguments[0])
    assert isinstance(last, Neutral)
    if builtin_name(last) == "extended":
        return joined([call(whole.head, last.arguments[0]), OneItem(last.arguments[1])], whole.type)
    if builtin_name(last) == "link":
        return joined([OneItem(last.arguments[0]), call(whole.head, last.arguments[1])], whole.type)
    known = forms.literal_in(last)
    is_start = builtin_name(last) == "empty_log" or (known is not None and known.value == ())
    return joined([], whole.type) if is_start else None


def loop_arity(name: str) -> int:
    return 5 if name == "fold_m" else 4


def loop(context: ProofContext, name: str, whole: Neutral) -> Value | None:
    """Reduces one of the library's loops.

    `for_each` and `traverse` become the effectful fold, and the fold becomes a `let` for each
    segment.
    """
    element, result, source, *rest = whole.arguments
    if name != "fold_m":
        kept = SeqType(result) if name == "traverse" else UNIT
        start = joined([], kept) if name == "traverse" else forms.literal(None, UNIT)

        def collect(earlier: Value, x: Value) -> Value:
            def keep(y: Value) -> Value:
                return returning(
                    joined([earlier, OneItem(y)], kept) if kept != UNIT else start, kept
                )

            return call(rest[0], x, bang(kept), Native(keep))

        return call(Head(effectful_fold()), element, kept, source, start, forms.curried(2, collect))
    initial, step = rest
    parts = segments(context, source, SeqType(element))
    if is_opaque(parts):
        return None

    def after(place: int, total: Value) -> Value:
        if place == len(parts):
            return returning(total, result)
        if isinstance(part := parts[place], OneItem):
            first = call(step, total, part.value)
        else:
            inner = image(part)
            first = call(
                whole.head, inner.element, result, inner.source, total, _fused(step, inner)
            )
        if place + 1 == len(parts):
            return first
        return call(first, whole.type, Native(lambda x: after(place + 1, x)))

    context.note("laws of sequences")
    return after(0, initial)

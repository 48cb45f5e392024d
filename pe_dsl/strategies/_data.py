"""Python data: the values of base types, and sequences and tuples of them."""

from __future__ import annotations

import enum
from collections.abc import Callable
from fractions import Fraction
from typing import TypeVar

from pe_dsl._kernel.types import STR, BaseType, SeqType, TupleType, Type
from pe_dsl.strategies._choices import Choices
from pe_dsl.strategies._containers import alternatives, container_of, fields_of, type_of

T = TypeVar("T")

# Few enough to meet each other: equal values are where many faults show.
_SMALL: dict[type, tuple[object, ...]] = {
    int: (0, 1, 2, 3, -1, 5, -2, 7),
    bool: (False, True),
    str: ("", "a", "b", "ab", "c"),
    float: (0.0, 1.0, 0.5, -2.0, 0.25),  # exact in binary, so that sums associate
    Fraction: (Fraction(0), Fraction(1), Fraction(1, 2), Fraction(1, 3), Fraction(3, 4)),
    type(None): (None,),
    object: (0, None, "", 1, "a", ()),
}


_LETTERS = "abzAB 01é\n"
_PERIOD = 13
_NESTED = 200  # with less room than this no record is built, so a recursive class comes to an end

WIDEST = 128
"""An integer is no larger without a hint, since it may be the length of a loop."""
LONGEST = 10_000
"""The most elements that a hint can give a value."""


def _integer(choose: Choices) -> int:
    return choose.below(WIDEST + 1) * choose.among((1, -1))


_WIDE: dict[type, Callable[[Choices], object]] = {
    int: _integer,
    float: lambda choose: _integer(choose) / 4,
    str: lambda choose: "".join(choose.among(_LETTERS) for _ in range(choose.below(6))),
}


def small_values(ty: BaseType) -> tuple[object, ...]:
    """Some values of the type, the simplest first; none if the class is unknown."""
    return tuple(ty.cls) if issubclass(ty.cls, enum.Enum) else _SMALL.get(ty.cls, ())


def base_value(choose: Choices, ty: BaseType, wide: bool = False, longest: int = LONGEST) -> object:
    if wide and ty.as_is and choose.hints.trials and (built := _built(choose, ty, longest)):
        return built[0]
    if ty.annotation is not None:  # which may say more than the class, as `list[int]` does
        return choose.draw(ty.annotation)
    if hinted := _hinted(choose, ty):
        return hinted[0]
    if wide and ty.cls is str and (size := hinted_size(choose, longest)):
        start = "".join(map(str, _hinted(choose, ty)))
        return (start + "".join(_many(size, lambda: choose.among(_LETTERS))))[:size]
    if wide and ty.cls in _WIDE and choose.below(3) == 2:
        return _WIDE[ty.cls](choose)
    known = small_values(ty)
    return choose.among(known) if known else choose.draw(ty.cls)


def data_value(
    choose: Choices, ty: Type, other: Callable[[Type], object] | None = None, longest: int = LONGEST
) -> object:
    """A value of `ty`, where `other` makes those parts of it that are not data."""
    if isinstance(ty, BaseType):
        return base_value(choose, ty, wide=True, longest=longest)
    if hinted := _hinted(choose, ty):
        return hinted[0]
    match ty:
        case SeqType(element):
            size = hinted_size(choose, longest) or choose.below(5)
            inner = longest // max(size, 1)
            return tuple(_many(size, lambda: data_value(choose, element, other, inner)))
        case TupleType(items):
            return tuple([data_value(choose, item, other, longest) for item in items])
    assert other is not None
    return other(ty)


def _built(choose: Choices, ty: BaseType, longest: int) -> tuple[object, ...]:
    """Often a value for an annotation that is built from the hints, and otherwise nothing."""
    annotation = ty.cls if ty.annotation is None else ty.annotation
    if annotation is object:  # a parameter with no annotation may be meant for any of these
        options = [type_of(it) for it in (list[int], int, str)]
    else:
        options = alternatives(annotation)
    if options:
        return (data_value(choose, choose.among(options), longest=longest),)
    if longest >= _NESTED and (tys := fields_of(ty.cls)):
        parts = {name: data_value(choose, it, longest=longest // 4) for name, it in tys.items()}
        try:
            return (ty.cls(**parts),)
        except Exception:  # the class refuses these values
            return ()
    if (container := container_of(annotation)) is None:
        return ()
    size = hinted_size(choose, longest) or choose.below(5)
    inner = longest // max(size, 1)
    items = _many(size, lambda: data_value(choose, container.element, longest=inner))
    if container.build in (set, frozenset, dict) and size > 4:
        items = [_distinct(item, place) for place, item in enumerate(items)]
    try:
        return (container.build(items),)
    except TypeError:  # an element cannot be hashed
        return ()


def _distinct(item: object, place: int) -> object:
    """A key that differs from those at other places, so that a set or a dict has its full size."""
    if type(item) is tuple and item:
        return (_distinct(item[0], place), *item[1:])
    return type(item)(place) if type(item) in (int, float, str) else item  # type: ignore[call-arg]


def hinted_size(choose: Choices, longest: int) -> int:
    """Often one of the lengths that are hinted at, and otherwise 0."""
    sizes = [size for size in choose.hints.sizes if size <= longest]
    return choose.among(sizes) if sizes and choose.below(3) else 0


def _hinted(choose: Choices, ty: Type) -> tuple[object, ...]:
    """Often a constant of this type or a neighbour of one, and otherwise nothing."""
    hints = choose.hints
    if not hints.constants or ty not in hints.constants:
        return ()
    has_length = bool(hints.sizes) and (isinstance(ty, SeqType) or ty == STR)
    kind = choose.below(16 if has_length else 10)
    if not kind and isinstance(ty, BaseType) and (small := small_values(ty)):
        return (choose.among(small),)  # as few choices as a constant, so that one shrinks to this
    if kind < 2 or kind > 9:
        return ()
    return (choose.among((kind > 6 and hints.neighbours[ty]) or hints.constants[ty]),)


def _many(size: int, draw: Callable[[], T]) -> list[T]:
    """A long list repeats itself, so that it takes few choices and shrinks quickly."""
    drawn = [draw() for _ in range(min(size, _PERIOD))]
    return [drawn[place % _PERIOD] for place in range(size)]

"""Closed terms that a form builds once, and then puts into each term that it makes.

A term may be built for each request, so the forms keep the pieces that would come out the same.
Such a piece is *lasting*. The compiler recognises it by identity, as it does a definition. It is
not made a definition, since the lines within one are left out of tracebacks.
"""

from __future__ import annotations

from collections.abc import Callable

from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import BaseType, Type

_MOST_TYPES = 256
"""More result types than a program has handlers for. The limit is for types made per request."""

_MOST_PARTS = 64
"""Past this many parts, making the key of a type takes about as long as building the term."""


def mark_lasting(term: Term) -> None:
    """Notes that a closed term is kept for reuse, in the slot that holds an engine's cache."""
    if not is_lasting(term):
        object.__setattr__(term, "_compiled", None)


def is_lasting(term: object) -> bool:
    """Whether a term has been marked, or has been run by itself, and so may well be met again."""
    return hasattr(term, "_compiled")


def is_marked(term: Term) -> bool:
    """Whether a term is lasting only because a form keeps it."""
    return getattr(term, "_compiled", term) is None


def exact_key(ty: Type) -> tuple[object, ...] | None:
    """Equal for two types that are checked and shown alike, for as long as one of them is alive.

    `==` will not do, since it takes the annotation `int`, which admits `True`, for `INT`. The key
    is `None` for a type that has a variable, or is too large to go through for each request.
    """
    key: list[object] = []
    parts = [ty]
    for part in parts:
        if part._free is not None or len(parts) > _MOST_PARTS:
            return None
        key.append(base_key(part) if type(part) is BaseType else (type(part), part._tag))
        parts += part._parts
    return tuple(key)


def base_key(ty: BaseType) -> tuple[int, ...]:
    return id(ty.cls), id(ty.annotation), *map(id, ty.as_is)


def per_type(build: Callable[[Type], Term]) -> Callable[[Type], Term]:
    """Builds a closed term once for each type."""
    kept: dict[object, tuple[Type, Term]] = {}

    def remembered(ty: Type) -> Term:
        if (key := exact_key(ty)) is None:
            return build(ty)
        if (known := kept.get(key)) is None:
            if len(kept) >= _MOST_TYPES:
                kept.clear()
            mark_lasting(term := build(ty))
            known = kept.setdefault(key, (ty, term))
        return known[1]

    return remembered

"""When two constants are the same. Python's `==` will not do: it merges `1`, `True` and `1.0`."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from types import MethodType
from typing import Any

from pe_dsl._forms.literals import _CarrierValue
from pe_dsl._kernel.constants import Builtin, Literal, Primitive

_EXACT = (int, bool, str, bytes)
_WRAPPERS = (partial, MethodType, _CarrierValue)  # functions that are nothing but what they wrap


def same_meaning(left: object, right: object) -> bool:
    """Whether two constants of one type stand for the same thing. Names and sites are hints."""
    match left, right:
        case Literal(a), Literal(b):
            return _indistinguishable(a, b)
        case Primitive() as p, Primitive() as q:
            return p.arity == q.arity and _indistinguishable(p.function, q.function)
        case Builtin() as f, Builtin() as g:
            return (f.name, f.template, f.function) == (g.name, g.template, g.function)
    return left == right


def _indistinguishable(left: object, right: object) -> bool:
    """Whether two objects are equal, and made in the same way from parts that are too."""
    pending = [(left, right)]
    seen: dict[tuple[int, int], object] = {}  # holds each pair, so that no `id` is reused
    while pending:
        a, b = pair = pending.pop()
        if a is b or (id(a), id(b)) in seen:
            continue
        seen[id(a), id(b)] = pair
        parts = _paired_parts(a, b) if type(a) is type(b) else None
        if parts is None:
            return False
        pending += parts
    return True


def _paired_parts(a: Any, b: Any) -> list[tuple[Any, Any]] | None:
    """What else must agree in two objects of one class; `None` if they differ already."""
    if type(a) in _EXACT:
        return [] if a == b else None
    if type(a) in (float, complex):  # 0.0 is not -0.0, and a NaN is itself
        return [] if repr(a) == repr(b) else None
    if type(a) in (tuple, list):
        return list(zip(a, b, strict=True)) if len(a) == len(b) else None
    try:
        if type(a) in _WRAPPERS or (a == b) is True:
            return [(_recipe(a), _recipe(b))]
    except Exception:  # a user's class may refuse either; it is then equal to itself alone
        pass
    return None


def _recipe(value: Any) -> list[object]:
    """How `pickle` would make the object again."""
    return [list(part) if isinstance(part, Iterator) else part for part in value.__reduce_ex__(4)]

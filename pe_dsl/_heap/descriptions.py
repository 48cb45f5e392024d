"""Descriptions: hashable values that are equal only if two graphs of objects are alike.

Alike means the same classes and contents, and the same aliases: `[a, a]` is not like `[a, b]`, even
if `a == b`. Paths whose states have one description are merged, and a replay is checked by one.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Hashable

from pe_dsl._heap.classes import layout_of
from pe_dsl._heap.keys import OWN_KEYS
from pe_dsl._heap.layouts import ATOMS, Same


def _atom(value: object) -> tuple[object, str]:
    """Python's `==` holds of `1`, `1.0` and `True`, and of `0.0` and `-0.0`. Their texts differ."""
    return type(value), repr(value)


def description(
    root: object,
    shared: Container[int],
    distinct: Container[int],
    kept: Callable[[object], Hashable],
    longest: int,
) -> Hashable | None:
    """The description of all that `root` holds; `None` if it is longer or has hidden state.

    An object in `shared` is described by its identity alone, and one in `distinct` by its identity
    as well as its contents. `kept` describes an object that never changes.
    """
    tokens, pending = list[Hashable](), [root]
    seen: dict[int, tuple[int, object]] = {}
    while pending:
        if (cls := type(value := pending.pop())) in OWN_KEYS:
            tokens.append(value)
        elif cls in ATOMS:
            tokens.append(_atom(value))
        elif (key := id(value)) in seen:
            tokens.append((seen[key][0],))
        elif key in shared:
            tokens.append(Same(value))
        elif (layout := layout_of(value)) is None:
            tokens.append(Same(value.value) if isinstance(value, Same) else kept(value))
        elif not layout.is_visible and key not in distinct:
            return None
        else:
            parts = layout.parts(value)
            if cls is not tuple or not OWN_KEYS.issuperset(map(type, parts)):
                seen[key] = len(seen), value
            is_itself = key in distinct or (layout.make is None and not layout.is_mutable)
            tokens.append((len(parts), layout.label(value), Same(value) if is_itself else None))
            if OWN_KEYS.issuperset(map(type, parts)):
                tokens.append(tuple(parts))
            else:
                pending += parts
        if len(tokens) > longest:
            return None
    return tuple(tokens)

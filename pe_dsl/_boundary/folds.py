"""Folds a `Roll`, the Python form of a value of an inductive type.

This does for Python data what `encodings.fmap` does for terms: the type says where the subtrees
are. The fold keeps its pending work on the heap, so a tree may have any depth.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from pe_dsl._boundary.results import Inl, Inr, Items, Pair, Roll
from pe_dsl._kernel import scope
from pe_dsl._kernel.data import Mismatch
from pe_dsl._kernel.types import (
    Free,
    Quantified,
    SeqType,
    TupleType,
    Type,
    TypeVariable,
    instantiate,
)
from pe_dsl._shapes import Former, list_element, parts_of, shape_of
from pe_dsl._support.source import HERE
from pe_dsl._support.traversal import Recursion, trampoline

HOLE = Free(TypeVariable("X", HERE, computation=False))
"""Stands for X in a layer of μX. B. It is a type variable, so its values are not converted."""


def holds_data(family: Quantified) -> bool:
    """True if the inductive type with this family can be decoded to a `Roll`.

    That needs X to lie only under products, sums, sequences, tuples and μ. Under a function type,
    for example, the subtrees could not be listed.
    """
    pending, seen = [family.body], set()
    while pending:
        ty = pending.pop()
        if not ty._loose or ty in seen:
            continue
        seen.add(ty)
        match shape_of(ty):
            case Former.PRODUCT | Former.SUM, parts:
                pending += parts
            case Former.MU, (Quantified(_, body),):
                pending.append(body)
            case None if isinstance(ty, SeqType | TupleType) or not ty._parts:
                pending += ty._parts
            case _:
                return False
    return True


class Fold:
    """The fold of the inductive type `ty`. Its `family` must satisfy `holds_data`."""

    def __init__(self, ty: Type, family: Quantified) -> None:
        self.type = ty
        self.hole = Free(TypeVariable(family.name, HOLE.variable.site, computation=False))
        self.layer = instantiate(family, self.hole)

    def __call__(self, tree: object, step: Callable[[Any], Any]) -> Any:
        return trampoline(self._map(tree, self.hole, step))

    def _map(self, value: object, ty: Type, step: Callable[[Any], Any]) -> Recursion[Any]:
        """Replaces each subtree in `value`, of type `ty`, by the result of folding that subtree."""
        if not scope.contains(ty._free, self.hole.variable):
            return value
        if ty is self.hole:
            if not isinstance(value, Roll):
                raise Mismatch(value, self.type)
            return step((yield self._map(value.layer, self.layer, step)))
        rebuild, items, tys = _take_apart(value, ty)
        results = []
        for item, its in zip(items, tys, strict=True):
            results.append((yield self._map(item, its, step)))
        return rebuild(results)


def _take_apart(
    value: object, ty: Type
) -> tuple[Callable[[Any], Any], Sequence[Any], Sequence[Type]]:
    """Splits `value` into its components.

    Returns a function that rebuilds such a value from new components, the components, and their
    types.
    """
    if isinstance(value, Inl | Inr) and (summands := parts_of(ty, Former.SUM)):
        return lambda new: type(value)(*new), [value.value], [summands[isinstance(value, Inr)]]
    if isinstance(value, Roll) and (family := parts_of(ty, Former.MU)):
        assert isinstance(family[0], Quantified)
        return (
            lambda new: Roll(*new, _fold=value._fold),
            [value.layer],
            [instantiate(family[0], ty)],
        )
    if isinstance(value, Sequence):
        if isinstance(ty, SeqType):
            return tuple, value, [ty.element] * len(value)
        if isinstance(ty, TupleType) and len(value) == len(ty.items):
            return tuple, value, ty.items
        if len(value) == 2 and (factors := parts_of(ty, Former.PRODUCT)):
            return Pair._make, value, factors
        if (element := list_element(ty)) is not None:
            return Items, value, [element] * len(value)
    raise Mismatch(value, ty)

"""The side condition of μ and ν, "X +ve in B", and the error that shows where it fails."""

from __future__ import annotations

from collections.abc import Sequence

from pe_dsl._forms.calculus.types import quantifier
from pe_dsl._kernel import scope, types
from pe_dsl._kernel.types import Arrow, Free, Lolli, Quantified, Type, TypeVariable
from pe_dsl._shapes import is_positive, shape_of
from pe_dsl._support.errors import PETypeError
from pe_dsl._support.source import user_site


def positive_family(body: object, computation: bool, form: str) -> Quantified:
    """Builds the family ∀X. body(X), and checks that X occurs only positively in it."""
    family = quantifier(body, computation, form)
    if is_positive(family):
        return family
    with variable_for(family) as variable:
        whole = types.instantiate(family, Free(variable))
        raise PETypeError._at(
            f"`{Free(variable)}` occurs negatively in `{whole}`, the body of `{form}`",
            f"It is in the argument of `{_negative_arrow(whole, variable)}`.",
            "It may stand only to the left of an even number of arrows: "
            "otherwise the type is no functor.",
        )


def variable_for(quantified: Quantified) -> TypeVariable:
    """Makes a fresh variable with the name and the kind of the one that `quantified` binds."""
    return TypeVariable(quantified.name, user_site(), quantified.computation)


def _negative_arrow(root: Type, variable: TypeVariable) -> Type:
    """Finds an arrow that makes an occurrence of `variable` negative, for the error message.

    The arrows inside the definition of an encoded type are skipped, since the user did not write
    them.
    """
    pending: list[tuple[Type, Type | None]] = [(root, None)]
    seen = set()
    while True:
        ty, culprit = pending.pop()
        if (ty, culprit is None) in seen or not scope.contains(ty._free, variable):
            continue
        seen.add((ty, culprit is None))
        if isinstance(ty, Free) and culprit is not None:
            return culprit
        if isinstance(ty, Arrow | Lolli):
            pending += [(ty.codomain, culprit), (ty.domain, ty if culprit is None else None)]
        else:
            pending += [(part, culprit) for part in _written_parts(ty)]


def _written_parts(ty: Type) -> Sequence[Type]:
    if not isinstance(ty, Quantified):
        return ty._parts
    if (result := types.unbang(ty)) is not None:
        return (result,)
    shape = shape_of(ty)
    if shape is not None and len(shape.parts) == 2:
        return shape.parts
    family = ty if shape is None else shape.parts[0]
    assert isinstance(family, Quantified)
    return (types.instantiate(family, Free(variable_for(family))),)

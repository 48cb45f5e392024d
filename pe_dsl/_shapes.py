"""Builds the definable types of Figures 2 and 5, and recognises them again.

A type such as A × B is only its definition, ∀X. (A → B → X) → X, and has no tag. A tag would make
recognition trivial, but then a type that a user writes out by hand would differ from the library's.

The functions here also work on types with loose de Bruijn indices, that is, under quantifiers. A
former that binds a variable, such as μX. B, takes its body as a *family*, the type ∀X. B. The
family holds the variable's name and kind, and `types.instantiate` applies it to a type.

A type matches at most one former, except that every ν is also an ∃, and every ν° an ∃°. `shape_of`
prefers the ν, and `parts_of` gives whichever is asked for. A type !B matches none: the copower and
μ° are similar to it, but have a ⊸ where it has a →.
"""

from __future__ import annotations

import enum
from typing import NamedTuple

from pe_dsl._kernel.types import (
    BOOL,
    Arrow,
    BaseType,
    Bound,
    Lolli,
    Quantified,
    Type,
    bang,
    mentions,
    shift,
    unbang,
)


class Former(enum.Enum):
    """The definable type formers.

    `EXISTS` and `C_EXISTS` each cover both ∃X and ∃X̲. The kind of the family's variable tells
    which.
    """

    ONE = "1"
    PRODUCT = "×"
    ZERO = "0"
    SUM = "+"
    EXISTS = "∃"
    MU = "μ"
    NU = "ν"
    C_ONE = "1°"
    C_PRODUCT = "×°"
    C_ZERO = "0°"
    C_SUM = "⊕"
    COPOWER = "·"
    C_EXISTS = "∃°"
    C_MU = "μ°"
    C_NU = "ν°"
    TENSOR = "⊗"  # this and its unit are section 8's, made by `pe_dsl.linear`
    TENSOR_UNIT = "I"


class Shape(NamedTuple):
    """A former and its parts: none, two operands, or one family."""

    former: Former
    parts: tuple[Type, ...] = ()


_X = Bound(0, computation=False)
_CX = Bound(0, computation=True)

ONE = Quantified(False, Arrow(_X, _X), "X")
ZERO = Quantified(False, _X, "X")
C_ONE = Quantified(True, Arrow(ZERO, _CX), "X")
C_ZERO = Quantified(True, _CX, "X")


def _rebind(family: Quantified, body: Type) -> Quantified:
    return Quantified(family.computation, body, family.name)


def _body(family: Type) -> Type:
    assert isinstance(family, Quantified)
    return family.body


def product(left: Type, right: Type) -> Quantified:
    """A × B = ∀X. (A → B → X) → X"""
    return Quantified(False, Arrow(Arrow(shift(left, 1), Arrow(shift(right, 1), _X)), _X), "X")


def sum_(left: Type, right: Type) -> Quantified:
    """A + B = ∀X. (A → X) → (B → X) → X"""
    first, second = Arrow(shift(left, 1), _X), Arrow(shift(right, 1), _X)
    return Quantified(False, Arrow(first, Arrow(second, _X)), "X")


def exists(family: Quantified) -> Quantified:
    """∃X. B = ∀Y. (∀X. B → Y) → Y, and likewise for X̲."""
    client = _rebind(family, Arrow(_body(shift(family, 1)), Bound(1, computation=False)))
    return Quantified(False, Arrow(client, _X), "Y")


def mu(family: Quantified) -> Quantified:
    """μX. B = ∀X. (B → X) → X"""
    return _rebind(family, Arrow(Arrow(family.body, _X), _X))


def nu(family: Quantified) -> Quantified:
    """νX. B = ∃X. (X → B) × X"""
    return exists(_rebind(family, product(Arrow(_X, family.body), _X)))


def c_product(left: Type, right: Type) -> Quantified:
    """A̲ ×° B̲ = ∀X̲. ((A̲ ⊸ X̲) + (B̲ ⊸ X̲)) → X̲"""
    choice = sum_(Lolli(shift(left, 1), _CX), Lolli(shift(right, 1), _CX))
    return Quantified(True, Arrow(choice, _CX), "X")


def c_sum(left: Type, right: Type) -> Quantified:
    """A̲ ⊕ B̲ = ∀X̲. (A̲ ⊸ X̲) → (B̲ ⊸ X̲) → X̲"""
    first, second = Lolli(shift(left, 1), _CX), Lolli(shift(right, 1), _CX)
    return Quantified(True, Arrow(first, Arrow(second, _CX)), "X")


def copower(index: Type, factor: Type) -> Quantified:
    """B · A̲ = ∀X̲. (B → A̲ ⊸ X̲) → X̲"""
    return Quantified(True, Arrow(Arrow(shift(index, 1), Lolli(shift(factor, 1), _CX)), _CX), "X")


def c_exists(family: Quantified) -> Quantified:
    """∃°X. A̲ = ∀Y̲. (∀X. A̲ ⊸ Y̲) → Y̲, and likewise for X̲."""
    client = _rebind(family, Lolli(_body(shift(family, 1)), Bound(1, computation=True)))
    return Quantified(True, Arrow(client, _CX), "Y")


def c_mu(family: Quantified) -> Quantified:
    """μ°X̲. A̲ = ∀X̲. (A̲ ⊸ X̲) → X̲"""
    return _rebind(family, Arrow(Lolli(family.body, _CX), _CX))


def c_nu(family: Quantified) -> Quantified:
    """ν°X̲. A̲ = ∃°X̲. (X̲ ⊸ A̲) · X̲"""
    return c_exists(_rebind(family, copower(Lolli(_CX, family.body), _CX)))


BOOLEAN = sum_(ONE, ONE)
NAT = mu(Quantified(False, sum_(ONE, _X), "X"))


def list_(element: Type) -> Quantified:
    """μX. 1 + A × X"""
    return mu(Quantified(False, sum_(ONE, product(shift(element, 1), _X)), "X"))


def stream(element: Type) -> Quantified:
    """νX. A × X"""
    return nu(Quantified(False, product(shift(element, 1), _X), "X"))


def list_element(ty: Type) -> Type | None:
    """The element type A, if `ty` is the list type μX. 1 + A × X."""
    match parts_of(ty, Former.MU):
        case (Quantified(_, layer),):
            match parts_of(layer, Former.SUM):
                case (empty, cell) if empty == ONE:
                    return _head(cell)
    return None


def stream_element(ty: Type) -> Type | None:
    """The element type A, if `ty` is the stream type νX. A × X."""
    family = parts_of(ty, Former.NU)
    return None if family is None else _head(_body(family[0]))


def _head(cell: Type) -> Type | None:
    match parts_of(cell, Former.PRODUCT):
        case (element, Bound(0)) if not mentions(element, 0):
            return shift(element, -1)
    return None


def shape_of(ty: Type) -> Shape | None:
    """Recognises `ty` as a definable type, preferring ν to ∃."""
    shape = _outer_shape(ty)
    if shape is not None and shape.former in (Former.EXISTS, Former.C_EXISTS):
        return _coinductive_shape(shape) or shape
    return shape


def parts_of(ty: Type, former: Former) -> tuple[Type, ...] | None:
    """The arguments of `former` that give `ty`, or `None` if `ty` is not of that shape."""
    shape = shape_of(ty) if former in (Former.NU, Former.C_NU) else _outer_shape(ty)
    return shape.parts if shape is not None and shape.former is former else None


def is_positive(family: Quantified) -> bool:
    """Whether each occurrence of the variable is to the left of an even number of arrows."""
    pending, seen = [(family.body, 0, True)], set()
    while pending:
        ty, index, positive = pending.pop()
        if ty._loose <= index or (id(ty), index, positive) in seen:
            continue
        seen.add((id(ty), index, positive))
        match ty:
            case Bound() if ty.index == index and not positive:
                return False
            case Arrow(domain, codomain) | Lolli(domain, codomain):
                pending += [(domain, index, not positive), (codomain, index, positive)]
            case _:
                index += isinstance(ty, Quantified)
                pending += [(part, index, positive) for part in ty._parts]
    return True


def _outer_shape(ty: Type) -> Shape | None:
    if not isinstance(ty, Quantified):
        return None
    return _computation_shape(ty) if ty.computation else _value_shape(ty)


def _value_shape(ty: Quantified) -> Shape | None:
    match ty.body:
        case Bound(0):
            return Shape(Former.ZERO)
        case Arrow(Bound(0), Bound(0)):
            return Shape(Former.ONE)
        case Arrow(Arrow(left, Arrow(right, Bound(0))), Bound(0)):
            return _outside(Former.PRODUCT, left, right)
        case Arrow(Arrow(left, Bound(0)), Arrow(Arrow(right, Bound(0)), Bound(0))):
            return _outside(Former.SUM, left, right)
        case Arrow(Quantified(_, Arrow(body, Bound(1))) as client, Bound(0)):
            return _outside(Former.EXISTS, _rebind(client, body))
        case Arrow(Arrow(body, Bound(0)), Bound(0)):
            return _recursive(Former.MU, _rebind(ty, body))
    return None


def _computation_shape(ty: Quantified) -> Shape | None:
    match ty.body:
        case Bound(0):
            return Shape(Former.C_ZERO)
        case Arrow(Quantified(False, Bound(0)), Bound(0)):
            return Shape(Former.C_ONE)
        case Arrow(Lolli(left, Bound(0), False), Arrow(Lolli(right, Bound(0), False), Bound(0))):
            return _outside(Former.C_SUM, left, right)
        case Arrow(Arrow(index, Lolli(factor, Bound(0), False)), Bound(0)):
            return _outside(Former.COPOWER, index, factor)
        case Arrow(Quantified(_, Lolli(body, Bound(1), False)) as client, Bound(0)):
            return _outside(Former.C_EXISTS, _rebind(client, body))
        case Arrow(Lolli(body, Bound(0), False), Bound(0)):
            return _recursive(Former.C_MU, _rebind(ty, body))
        case Lolli(Bound(0), Bound(0), True):
            return Shape(Former.TENSOR_UNIT)
        case Lolli(Lolli(left, Lolli(right, Bound(0), True), True), Bound(0), True):
            return _outside(Former.TENSOR, left, right)
        case Arrow(choice, Bound(0)):
            match parts_of(choice, Former.SUM):
                case (Lolli(left, Bound(0), False), Lolli(right, Bound(0), False)):
                    return _outside(Former.C_PRODUCT, left, right)
    return None


def _coinductive_shape(existential: Shape) -> Shape | None:
    (family,) = existential.parts
    assert isinstance(family, Quantified)
    match existential.former, family.computation, _outer_shape(family.body):
        case Former.EXISTS, False, (Former.PRODUCT, (Arrow(Bound(0), body), Bound(0))):
            return _recursive(Former.NU, _rebind(family, body))
        case Former.C_EXISTS, True, (Former.COPOWER, (Lolli(Bound(0), body, False), Bound(0))):
            return _recursive(Former.C_NU, _rebind(family, body))
    return None


def _outside(former: Former, *parts: Type) -> Shape | None:
    """Moves the parts out from under the definition's quantifier, and makes the shape.

    Returns `None` if a part mentions the quantified variable, which the figures' side condition
    forbids.
    """
    if any(mentions(part, 0) for part in parts):
        return None
    return Shape(former, tuple(shift(part, -1) for part in parts))


def _recursive(former: Former, family: Quantified) -> Shape | None:
    return Shape(former, (family,)) if is_positive(family) else None


class End:
    """The result type of a stream. It exists only to distinguish streams from other functions."""


END = BaseType(End, (type(None),))


def stream_of(item: Type) -> Type:
    """The type of an async generator of A, which is (A → !Bool) → !End.

    A stream takes a consumer, and calls it on each item until the consumer's result says to stop.
    """
    return Arrow(Arrow(item, bang(BOOL)), bang(END))


def streamed(ty: Type) -> Type | None:
    """The item type A, if `ty` is `stream_of(A)`."""
    is_stream = type(ty) is Arrow and unbang(ty.codomain) == END
    return ty._parts[0]._parts[0] if is_stream else None

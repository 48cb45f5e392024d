"""Makes a defined type and its definition the same type for mypy.

In PE, `Sum(A, B)` is only a name for `∀X. (A → X) → (B → X) → X`. In the stubs it is a class of
its own, so mypy would refuse a hand-written sum where the library's is expected. The plugin
therefore folds every type that matches a definition into the class that names it, and unfolds the
class again when a term of that type is applied to a type.

The alternative was to expand every name. That needs no matching, but mypy's messages would then
show a nest of quantifiers where the user wrote `Product(A, B)`.
"""

from __future__ import annotations

from typing import TypeAlias

from mypy.types import Instance, ProperType, Type, get_proper_type

from pe_dsl.mypy._phantoms import (
    BANG,
    BINDER,
    BOUND,
    CBOUND,
    CFORALL,
    FN,
    FORALL,
    LIN,
    SUBST,
    Make,
    bound,
    index,
    instantiate,
    is_a,
    occurs,
    parts,
    rewrite,
    shift,
)

VALUE, COMPUTATION, LINEAR = MODULES = (
    "pe_dsl.encodings.value",
    "pe_dsl.encodings.computation",
    "pe_dsl.linear",
)

_Pattern: TypeAlias = "int | tuple[str, *tuple[_Pattern, ...]]"
"""A class applied to patterns, or a number n, which stands for the defined type's argument n.

Under `BOUND` or `CBOUND`, the number is a de Bruijn index instead.
"""

_A, _B = 0, 1
_X, _CX = (BOUND, 0), (CBOUND, 0)  # the variable of the nearest quantifier
_Y, _CY = (BOUND, 1), (CBOUND, 1)  # the variable of the next quantifier out
_COMMUTATIVE_LIN = f"{LINEAR}.Lin"

DEFINITIONS: dict[str, _Pattern] = {
    BANG: (CFORALL, (FN, (FN, _A, _CX), _CX)),
    # Figure 2
    f"{VALUE}.Product": (FORALL, (FN, (FN, _A, (FN, _B, _X)), _X)),
    f"{VALUE}.Sum": (FORALL, (FN, (FN, _A, _X), (FN, (FN, _B, _X), _X))),
    f"{VALUE}.Exists": (FORALL, (FN, (FORALL, (FN, _A, _Y)), _X)),
    f"{VALUE}.CExists": (FORALL, (FN, (CFORALL, (FN, _A, _Y)), _X)),
    f"{VALUE}.Mu": (FORALL, (FN, (FN, _A, _X), _X)),
    f"{VALUE}.Nu": (f"{VALUE}.Exists", (f"{VALUE}.Product", (FN, _X, _A), _X)),
    # Figure 5
    f"{COMPUTATION}.Product": (
        CFORALL,
        (FN, (f"{VALUE}.Sum", (LIN, _A, _CX), (LIN, _B, _CX)), _CX),
    ),
    f"{COMPUTATION}.Sum": (CFORALL, (FN, (LIN, _A, _CX), (FN, (LIN, _B, _CX), _CX))),
    f"{COMPUTATION}.Copower": (CFORALL, (FN, (FN, _A, (LIN, _B, _CX)), _CX)),
    f"{COMPUTATION}.Exists": (CFORALL, (FN, (FORALL, (LIN, _A, _CY)), _CX)),
    f"{COMPUTATION}.CExists": (CFORALL, (FN, (CFORALL, (LIN, _A, _CY)), _CX)),
    f"{COMPUTATION}.Mu": (CFORALL, (FN, (LIN, _A, _CX), _CX)),
    f"{COMPUTATION}.Nu": (
        f"{COMPUTATION}.CExists",
        (f"{COMPUTATION}.Copower", (LIN, _CX, _A), _CX),
    ),
    # Section 8
    f"{LINEAR}.Tensor": (
        CFORALL,
        (_COMMUTATIVE_LIN, (_COMMUTATIVE_LIN, _A, (_COMMUTATIVE_LIN, _B, _CX)), _CX),
    ),
}

FOLDABLE = frozenset(pattern[0] for pattern in DEFINITIONS.values() if isinstance(pattern, tuple))
"""The classes with which some definition begins."""


def evaluate(ty: Type, make: Make) -> Type:
    """Carries out each `Subst` in `ty`, and folds each definition that is spelled out."""

    def change(node: ProperType, _: int) -> Type:
        if substitution := parts(node, SUBST):
            return instantiate(*substitution)
        return fold(node, make) if isinstance(node, Instance) else node

    return rewrite(ty, change)


def fold(ty: Instance, make: Make) -> Instance:
    """Gives the defined type that `ty` spells out, or else `ty`. The parts are already folded."""
    if ty.type.fullname not in FOLDABLE:
        return ty
    for name, pattern in DEFINITIONS.items():
        found: dict[int, tuple[Type, int]] = {}
        if not _matches(pattern, ty, 0, found):
            continue
        own = int(is_a(make(name, []), BINDER))
        arguments = [found[position] for position in sorted(found)]
        if not any(_mentions(argument, range(own, depth)) for argument, depth in arguments):
            moved = [shift(argument, own - depth, make, own) for argument, depth in arguments]
            return fold(make(name, moved), make)  # an ∃ may in turn be a ν
    return ty


def unfold(ty: Type, make: Make) -> Type:
    """Gives the quantified type that `ty` is a name for, or else `ty`."""
    named = get_proper_type(ty)
    if not isinstance(named, Instance) or named.type.fullname not in DEFINITIONS:
        return ty
    own = int(is_a(named, BINDER))

    def build(pattern: _Pattern, depth: int) -> Type:
        if isinstance(pattern, int):
            return shift(named.args[pattern], depth - own, make, own)
        name, *children = pattern
        if name in (BOUND, CBOUND):
            assert isinstance(children[0], int)
            return bound(children[0], name == CBOUND, make)
        inner = depth + is_a(make(name, []), BINDER)
        return make(name, [build(child, inner) for child in children])

    return unfold(build(DEFINITIONS[named.type.fullname], 0), make)


def _matches(pattern: _Pattern, ty: Type, depth: int, found: dict[int, tuple[Type, int]]) -> bool:
    """Matches `ty`, and notes in `found` each argument with the number of binders above it."""
    if isinstance(pattern, int):
        found[pattern] = ty, depth
        return True
    name, *children = pattern
    node = get_proper_type(ty)
    if not isinstance(node, Instance) or node.type.fullname != name:
        return False
    if name in (BOUND, CBOUND):
        return index(node) == children[0]
    inner = depth + is_a(node, BINDER)
    return len(children) == len(node.args) and all(
        _matches(child, argument, inner, found)
        for child, argument in zip(children, node.args, strict=True)
    )


def _mentions(ty: Type, indices: range) -> bool:
    """True if a variable with one of these de Bruijn indices is free in `ty`."""
    return occurs(ty, lambda node, depth: (n := index(node)) is not None and n - depth in indices)

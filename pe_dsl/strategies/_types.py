"""Random types, built so that they have terms."""

from __future__ import annotations

from collections.abc import Callable

from pe_dsl._kernel import types
from pe_dsl._kernel.types import (
    BOOL,
    INT,
    STR,
    UNIT,
    Arrow,
    Free,
    Lolli,
    Quantified,
    SeqType,
    TupleType,
    Type,
    TypeVariable,
)
from pe_dsl._support.source import HERE
from pe_dsl.strategies._choices import Choices

Atoms = tuple[Type, ...]
"""The type variables that a type may mention. There is a term of each."""

_BASES = (INT, BOOL, STR, UNIT, INT)


class Types:
    def __init__(self, choices: Choices, inhabited: bool = True) -> None:
        self.choose = choices
        self.inhabited = inhabited

    def data(self, size: int) -> Type:
        shape = self.choose.below(5) if size > 0 else 0
        if shape == 3:
            return SeqType(self.data(size // 2))
        if shape == 4:
            return TupleType((self.data(size // 2), self.data(size // 2)))
        return self.choose.among(_BASES)

    def any(self, atoms: Atoms, size: int) -> Type:
        half = size // 2
        match self.choose.below(11) if size > 0 else 0:
            case 3:
                return SeqType(self.any(atoms, half))
            case 4:
                return TupleType((self.any(atoms, half), self.any(atoms, half)))
            case 5 | 6:
                return Arrow(self.any(atoms, half), self.any(atoms, half))
            case 7 | 8:
                return self.computation(atoms, size)
            case 9:
                return self.linear(atoms, size)
            case 10:
                return self.quantified(atoms, half, self.any)
        if atoms and self.choose.below(3):
            return self.choose.among(atoms)
        return self.choose.among(_BASES)

    def value(self, atoms: Atoms, size: int) -> Type:
        ty = self.any(atoms, size)
        return SeqType(ty) if ty.is_computation else ty

    def computation(self, atoms: Atoms, size: int) -> Type:
        half = size // 2
        match self.choose.below(6) if size > 0 else 0:
            case 3 | 4:
                return Arrow(self.any(atoms, half), self.computation(atoms, half))
            case 5:
                return self.quantified(atoms, half, self.computation)
        algebras = [atom for atom in atoms if atom.is_computation]
        if algebras and self.choose.below(3):
            return self.choose.among(algebras)
        return types.bang(self.any(atoms, half))

    def linear(self, atoms: Atoms, size: int) -> Type:
        domain = self.computation(atoms, size // 2)
        return Lolli(domain, self.linear_image(domain, atoms, size // 2))

    def linear_image(self, domain: Type, atoms: Atoms, size: int) -> Type:
        """A type to which there is a linear function from `domain`."""
        if not self.inhabited or _ends_in_bang(domain):
            return self.computation(atoms, size)
        match self.choose.below(3), domain:
            case 1, _:
                return Arrow(self.any(atoms, size // 2), domain)
            case 2, Arrow(_, codomain):
                return codomain
        return domain

    def quantified(self, atoms: Atoms, size: int, body: Callable[[Atoms, int], Type]) -> Type:
        """∀X. X → B and the like: an argument gives B its term of type X."""
        variable = TypeVariable("XYZ"[len(atoms) % 3], HERE, bool(self.choose.below(2)))
        x = Free(variable)
        inner = (x, *atoms)
        ty: Type
        match self.choose.below(4 if self.inhabited else 8):
            case 1:
                ty = Arrow(Arrow(self.any(atoms, 0), x), body(inner, size))
            case 2:
                ty = Arrow(self.any(inner, size), Arrow(x, body(inner, size)))
            case 3 if variable.computation and body == self.any:
                ty = Lolli(x, self.linear_image(x, atoms, size))
            case 0 | 3:
                ty = Arrow(x, body(inner, size))
            case _:
                ty = body(inner, size)
        return types.quantify(variable, ty)


def _ends_in_bang(ty: Type) -> bool:
    while types.unbang(ty) is None:
        if not isinstance(ty, Arrow | Quantified):
            return False
        ty = ty._parts[-1]
    return True

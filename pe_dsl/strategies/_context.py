"""What a term under construction may use, and the types at which each such thing can be used."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

from pe_dsl._forms.matching import aligned
from pe_dsl._kernel import types
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import (
    Arrow,
    CarrierType,
    Free,
    Lolli,
    Quantified,
    TupleType,
    Type,
    TypeVariable,
)
from pe_dsl._support.source import HERE
from pe_dsl.strategies._types import Atoms

Eliminator = Arrow | Lolli | TypeVariable | int
"""An application, an application to a type still unknown, or a projection."""
Solution = dict[Variable, Type]


@dataclass(frozen=True, slots=True)
class Spine:
    """Eliminations, one after another, and the type that they leave."""

    steps: tuple[Eliminator, ...]
    unknowns: tuple[TypeVariable, ...]
    result: Type

    @property
    def is_linear(self) -> bool:
        return any(isinstance(step, Lolli) for step in self.steps)

    @property
    def fits_anything(self) -> bool:
        return isinstance(self.result, Free) and self.result.variable in self.unknowns

    def solve(self, goal: Type) -> Solution | None:
        """Types for the unknowns that make the result equal to `goal`."""
        solution: Solution = {}
        for pattern, ty, _ in aligned(self.result, goal):
            if isinstance(pattern, Free) and (unknown := pattern.variable) in self.unknowns:
                wrong_kind = unknown.computation and not ty.is_computation
                if ty._loose or wrong_kind or solution.setdefault(unknown, ty) != ty:
                    return None
            elif pattern != ty:
                return None
        return solution


def _spines(
    ty: Type, steps: tuple[Eliminator, ...] = (), unknowns: tuple[TypeVariable, ...] = ()
) -> Iterator[Spine]:
    yield Spine(steps, unknowns, ty)
    match ty:
        case Arrow() | Lolli():
            yield from _spines(ty.codomain, (*steps, ty), unknowns)
        case Quantified(computation, _, name):
            unknown = TypeVariable(name, HERE, computation)
            body = types.instantiate(ty, Free(unknown))
            yield from _spines(body, (*steps, unknown), (*unknowns, unknown))
        case TupleType(items):
            for place, item in enumerate(items):
                yield from _spines(item, (*steps, place), unknowns)


class Usable:
    """A variable, a constant or a shared subterm."""

    def __init__(self, term: Term) -> None:
        self.term = term

    @cached_property
    def spines(self) -> list[Spine]:
        return list(_spines(self.term.type))

    def ways_to(self, goal: Type) -> list[Route]:
        solved = ((spine, spine.solve(goal)) for spine in self.spines)
        return [Route(self.term, spine, known) for spine, known in solved if known is not None]

    @cached_property
    def complete(self) -> list[Spine]:
        """The spines that go as far as they can without running a computation."""
        spines: list[Spine] = []
        for spine in self.spines:
            if spines and spine.steps[: len(spines[-1].steps)] == spines[-1].steps:
                continue
            if types.unbang(spine.result) is not None or not isinstance(
                spine.result, Arrow | Lolli | Quantified | TupleType
            ):
                spines.append(spine)
        return spines or self.spines


@dataclass(frozen=True, slots=True, eq=False)
class Route:
    """A way to reach a goal: eliminate `term` along `spine`, at the types in `solution`."""

    term: Term
    spine: Spine
    solution: Solution


@dataclass(frozen=True, slots=True)
class TypingContext:
    heads: tuple[Usable, ...] = ()  # the newest first
    atoms: Atoms = ()

    @classmethod
    def of(cls, terms: Sequence[Term]) -> TypingContext:
        return reduce(TypingContext.add, reversed(terms), cls())

    def add(self, term: Term) -> TypingContext:
        end = term.type
        while isinstance(end, Arrow):
            end = end.codomain
        is_new = isinstance(end, Free | CarrierType) and end not in self.atoms
        return TypingContext(
            (Usable(term), *self.heads), (end, *self.atoms) if is_new else self.atoms
        )

    def ways_to(self, goal: Type) -> list[Route]:
        return [way for head in self.heads for way in head.ways_to(goal)]

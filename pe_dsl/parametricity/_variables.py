"""ρ: the relations that stand for type variables in a test, and how they are drawn."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, TypeAlias

from pe_dsl._kernel.types import INT
from pe_dsl._models.meanings import IdentityMonad, name_of
from pe_dsl._models.protocols import Algebra, Monad
from pe_dsl.algebras import Expectation, FreeAlgebra, ProductAlgebra, Semilattice
from pe_dsl.laws._model import Observe
from pe_dsl.laws._programs import Legend, RandomComputations, RandomFunction
from pe_dsl.laws._trial import shown
from pe_dsl.monads import DistMonad, ExceptionMonad, ListMonad, Ok, SetMonad
from pe_dsl.parametricity._relations import Relation
from pe_dsl.strategies._choices import Choices, DeadEnd

Side: TypeAlias = Literal[0, 1]
Related: TypeAlias = Callable[[Side], object]
"""Two related values, each built afresh when it is asked for."""
Carrier: TypeAlias = tuple[Algebra, Callable[[Choices], object]]
"""An algebra, and a way to draw its elements."""

_NUMBERS = (0, 1, 2, 3, -1)
_MIXED = (*_NUMBERS, None, "", "a", "b", (), (0,), 0.5, True, False, b"")


class Pairs:
    """A relation given by its pairs."""

    def __init__(self, relation: Relation) -> None:
        self.relation = relation
        self.algebras = relation.algebras
        self.pairs = list(relation)
        # Pairs that share an element are in one block: related elements are never in two.
        self.blocks = list(range(len(self.pairs)))
        for i, (x, y) in enumerate(self.pairs):
            for j, (other_x, other_y) in enumerate(self.pairs[:i]):
                if x == other_x or y == other_y:
                    old, new = self.blocks[i], self.blocks[j]
                    self.blocks = [new if block == old else block for block in self.blocks]

    @classmethod
    def drawn(cls, choose: Choices) -> Pairs:
        """Any relation between two small sets: it need be neither a function nor injective."""
        pools = [choose.among((_NUMBERS, _MIXED, _MIXED)) for _ in range(2)]
        pairs: list[tuple[Any, ...]] = []

        def element(side: int) -> object:
            # `1` and `True` may not both be elements, since a set would merge them.
            value = choose.among(pools[side])
            return next((pair[side] for pair in pairs if pair[side] == value), value)

        for _ in range(1 + choose.below(4)):
            pairs.append(choose.grouped(lambda: (element(0), element(1))))
        return cls(Relation(pairs))

    def related(self, choose: Choices) -> Related:
        if not self.pairs:
            raise DeadEnd
        return choose.among(self.pairs).__getitem__

    def view(self, value: object, side: Side, exact: bool) -> object:
        places = zip(self.pairs, self.blocks, strict=True)
        block = next((block for pair, block in places if pair[side] == value), None)
        return Element(value, side, block, self.relation if exact else None)

    def lines(self, name: str) -> Iterator[str]:
        yield f"{name} = the relation {{{shown(self.pairs)[1:-1]}}}"


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Element:
    """A value of a type variable, which is `==` to the related values of the other side.

    Inside a computation `==` must be transitive. There `relation` is `None`, and two elements are
    equal if a chain of pairs joins them, which is to say that they are in one block.
    """

    value: object
    side: Side
    block: int | None  # `None` for a value that is no element at all
    relation: Relation | None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Element) or self.block != other.block:
            return False
        if self.block is not None and self.relation is None:
            return True
        if self.side == other.side:
            return shown(self.value) == shown(other.value)
        pair = (other.value, self.value) if self.side else (self.value, other.value)
        return self.relation is not None and pair in self.relation

    def __hash__(self) -> int:
        return hash(self.block)

    def __repr__(self) -> str:
        return shown(self.value)


class Homomorphism:
    """The graph of `extend(–, f)`, from the free algebra on the integers to another algebra."""

    def __init__(
        self, programs: RandomComputations, observe: Observe, targets: Sequence[Carrier] | None
    ) -> None:
        """Draws the target: a free algebra, a product of two, or one of `targets`.

        If `targets` is `None`, the target is always free.
        """
        self.programs, self.observe = programs, observe
        choose, free = programs.choose, FreeAlgebra(programs.monad)
        kind = 0 if targets is None else choose.below(2 + 2 * len(targets))
        self.parts: list[RandomFunction[Any]]
        self.function: Callable[[Any], Any]
        target: Algebra
        if targets is None or kind == 0:
            target, self.parts = free, [programs.function(INT)]
            self.function, self.see = self.parts[0], observe
        elif kind == 1:
            target = ProductAlgebra(free, free)
            self.parts = [programs.function(INT), programs.function(INT)]
            self.function = lambda x: tuple([part(x) for part in self.parts])
            self.see = lambda element: tuple([observe(half) for half in element])
        else:
            target, element = targets[kind // 2 - 1]
            self.parts = [programs.table(lambda _: element(choose))]
            self.function, self.see = self.parts[0], lambda element: element
        self.algebras = free, target

    def related(self, choose: Choices) -> Related:
        program = self.programs.program(INT, 1)
        return lambda side: self._image(program.make()) if side else program.make()

    def _image(self, computation: object) -> object:
        return self.algebras[1].extend(computation, self.function)

    def view(self, value: object, side: Side, exact: bool) -> object:
        if side:
            return Seen(self.see(value))
        return Seen(self.see(self._image(value)), f"h({shown(self.observe(value))}) = ")

    def lines(self, name: str) -> Iterator[str]:
        names = ["f"] if len(self.parts) == 1 else ["f", "g"]
        function = "f" if len(self.parts) == 1 else "lambda x: (f(x), g(x))"
        yield f"{name} = the graph of h = extend(–, {function}) into {name_of(self.algebras[1])}"
        yield from Legend(**dict(zip(names, self.parts, strict=True)))()


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Seen:
    """Wraps an observation to make it hashable, for monads that hash their results."""

    observation: object
    prefix: str = ""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Seen) and bool(self.observation == other.observation)

    def __hash__(self) -> int:
        return 0

    def __repr__(self) -> str:
        return self.prefix + shown(self.observation)


class ZeroOnError:
    """Numbers, with 0 for every error: an algebra of `ExceptionMonad`."""

    def extend(self, computation: Any, function: Callable[[Any], Any], /) -> Any:
        return function(computation.value) if isinstance(computation, Ok) else 0


def algebras_of(monad: Monad) -> list[Carrier]:
    """Algebras of a library monad that are not free."""

    def number(choose: Choices) -> int:
        return choose.below(4)

    match monad:
        case SetMonad() | ListMonad():
            return [(Semilattice(max, bottom=0), number)]
        case DistMonad():
            return [(Expectation(), lambda choose: Fraction(number(choose)))]
        case ExceptionMonad(over=IdentityMonad()):
            return [(ZeroOnError(), number)]
    return []

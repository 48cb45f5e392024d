"""Finite relations between sets, and admissible ones between algebras (section 3)."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from random import Random
from typing import Any

from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Arrow, Lolli
from pe_dsl._models.limits import require_count
from pe_dsl._models.meanings import as_algebra, as_monad
from pe_dsl._models.protocols import Algebra, Monad
from pe_dsl._support.errors import BudgetError, PETypeError, describe, public
from pe_dsl.algebras import FreeAlgebra
from pe_dsl.laws._model import Model, as_function
from pe_dsl.laws._programs import EffectSource, RandomFunction
from pe_dsl.laws._tape import Tape
from pe_dsl.laws._trial import shown
from pe_dsl.strategies._choices import DeadEnd
from pe_dsl.strategies._listing import finite

RelatedPair = tuple[Any, Any]

_CALLS = 24  # of each operation, with different arguments


class Relation:
    """A finite relation: some pairs, which are compared with `==` and need no hash.

    One made by `closure` or `lift` is admissible, and knows its two `algebras`.

    >>> parity = Relation([(0, "even"), (1, "odd"), (2, "even")])
    >>> (2, "even") in parity, len(parity)
    (True, 3)
    """

    __module__ = "pe_dsl.parametricity"

    @public
    def __init__(self, pairs: Iterable[RelatedPair]) -> None:
        if isinstance(pairs, Term) or not isinstance(pairs, Iterable):
            raise PETypeError._at(f"a relation is a list of pairs, but got {describe(pairs)}")
        self.algebras: tuple[Algebra, Algebra] | None = None
        self._pairs: list[RelatedPair] = []
        for pair in finite(pairs, "a relation"):
            if not isinstance(pair, tuple) or len(pair) != 2:
                raise PETypeError._at(f"a relation holds pairs, but got {describe(pair)}")
            if pair not in self._pairs:
                self._pairs.append(pair)

    def __contains__(self, pair: object) -> bool:
        return pair in self._pairs

    def __iter__(self) -> Iterator[RelatedPair]:
        return iter(self._pairs)

    def __len__(self) -> int:
        return len(self._pairs)

    def __le__(self, other: Relation) -> bool:
        if not isinstance(other, Relation):
            return NotImplemented
        return all(pair in other for pair in self)

    def __eq__(self, other: object) -> bool:
        return self <= other <= self if isinstance(other, Relation) else NotImplemented

    def __repr__(self) -> str:
        return f"Relation({shown(self._pairs)})"


@public
def graph(function: Callable[[Any], Any], domain: Iterable[Any]) -> Relation:
    """The pairs `(x, function(x))`. The graph of a homomorphism is its own `closure`.

    >>> graph(abs, [-1, 1])
    Relation([(-1, 1), (1, 1)])
    """
    if as_function(function, "function") is None or not isinstance(domain, Iterable):
        raise PETypeError._at("`graph` needs a Python function, and then a list of its arguments")
    return Relation([(x, function(x)) for x in finite(domain, "the domain of `graph`")])


@public
def closure(
    pairs: Iterable[RelatedPair],
    left: Algebra,
    right: Algebra,
    monad: Monad,
    *,
    operations: Iterable[Term] | None = None,
    limit: int = 128,
) -> Relation:
    """The least admissible relation over `pairs`: the subalgebra of `left × right` they generate.

    A relation is admissible just if it equals its closure. Past `limit` pairs, a `BudgetError`.

    >>> from pe_dsl.algebras import Semilattice
    >>> from pe_dsl.monads import SetMonad
    >>> top = Semilattice(max, bottom=0)
    >>> sorted(closure([(1, 2), (2, 1)], top, top, SetMonad()))
    [(0, 0), (1, 2), (2, 1), (2, 2)]
    """
    relation = Relation(pairs)
    relation.algebras = as_algebra(left), as_algebra(right)
    require_count(limit, "limit")
    effects, found, size = _generic_effects(Model(monad, operations, None)), relation._pairs, -1

    def add(pair: RelatedPair) -> None:
        if pair not in found:
            found.append(pair)
        if len(found) > limit:
            raise BudgetError._at(
                f"the closure has more than {limit} pairs",
                "It is finite if both algebras are, and `==` compares their elements.",
                "If they are, raise `limit=`.",
            )

    while size < len(found):
        size = len(found)
        for effect in effects:
            _combine(effect, left, right, found[:size], add)
    return relation


@public
def lift(
    relation: Iterable[RelatedPair],
    monad: Monad,
    *,
    operations: Iterable[Term] | None = None,
    limit: int = 128,
) -> Relation:
    """!R: the least admissible relation that relates `unit(x)` to `unit(y)` (Proposition 5.3).

    This lists it, if it is finite. `check_related` tests it in any monad.

    >>> from pe_dsl.monads import SetMonad
    >>> (frozenset({1}), frozenset("ab")) in lift([(1, "a"), (1, "b")], SetMonad())
    True
    """
    free = FreeAlgebra(as_monad(monad))
    units = [(free.monad.unit(x), free.monad.unit(y)) for x, y in Relation(relation)]
    return closure(units, free, free, free.monad, operations=operations, limit=limit)


def _generic_effects(model: Model) -> list[Any]:
    """The operations as computations (Theorem 7.1), each with the same few arguments every time."""
    effects, random = EffectSource(model, None), Random(0)
    found: list[Any] = []

    def no_values(_: object) -> list[Any]:
        raise DeadEnd

    for result in effects.effectful:
        for way in effects.ways(result):
            has_arguments = any(isinstance(step, Arrow | Lolli) for step in way.spine.steps)
            for _ in range(_CALLS if has_arguments else 1):
                with suppress(DeadEnd):
                    effect = effects.call(way, result, Tape(random, no_values)).make()
                    if effect not in found:
                        found.append(effect)
    return found


def _combine(
    effect: Any,
    left: Algebra,
    right: Algebra,
    pairs: list[RelatedPair],
    add: Callable[[RelatedPair], None],
) -> None:
    """Calls `add` with each result of `effect` in the product algebra.

    There is one result for each way of mapping the effect's own results to known pairs.
    """

    def pick(places: list[int], used: list[int], _: object) -> RelatedPair:
        if not pairs:
            raise DeadEnd
        used.append(places[len(used)] if len(used) < len(places) else 0)
        return pairs[used[-1]]

    # The results are not known until they are asked for, so this counts like an odometer.
    places: list[int] = []
    while True:
        used: list[int] = []
        family = RandomFunction(partial(pick, places, used))
        with suppress(DeadEnd):
            first = left.extend(effect, lambda x: family[x][0])
            add((first, right.extend(effect, lambda x: family[x][1])))
        while used and used[-1] == len(pairs) - 1:
            used.pop()
        if not used:
            return
        places = [*used[:-1], used[-1] + 1]

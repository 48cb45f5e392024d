"""Calls that wait for one another in a cycle: the least tables that satisfy them all.

Each call is made again, given what is known of the others, until none has a new outcome. That is
the answer for sets. For distributions they are then made once more with unknowns for weights.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Hashable
from fractions import Fraction
from itertools import count
from math import ceil
from typing import Any

from pe_dsl._compiler.runtime.tables.bounds import Bounds, Meter
from pe_dsl._compiler.runtime.tables.equations import Linear, NotLinear, equation, solve
from pe_dsl._compiler.runtime.tables.table import Table, total
from pe_dsl._support.errors import ModelError
from pe_dsl.monads._merging import is_negligible

_CALL = 30  # entries of a table, that one call counts for
_GUARD_BITS = 32  # in an estimate, beyond those of the tolerance


class Member:
    """A call that has begun and is not settled. It may depend on the one in the place `lowest`.

    Those that meet it in a cycle are given its `estimate`.
    """

    __slots__ = ("arguments", "estimate", "function", "key", "lowest", "place", "was_read")

    def __init__(
        self, key: Hashable, function: Callable[..., Any], arguments: tuple[Any, ...], place: int
    ) -> None:
        self.key = key
        self.function = function
        self.arguments = arguments
        self.place = place
        self.lowest = place + 1
        self.estimate: Table | None = None
        self.was_read = False


Settling = Generator[Member, Table, bool]
"""The solving of a cycle. It yields each call that is to be made again, and is sent its table."""


class Cycles:
    """`members` is the stack of Tarjan's algorithm, on which a cycle lies above its first call."""

    def __init__(self, bounds: Bounds) -> None:
        self.bounds = bounds
        self.members: list[Member] = []
        self._unknown = Table({}, 1, 1 if bounds.allowance else 0)
        self._meter: Meter | None = None
        self._has_grown = False  # an estimate, by an outcome, since it was read
        self._has_unknowns = False

    def estimate(self, member: Member) -> Table:
        return member.estimate or self._unknown

    def read(self, member: Member) -> Table:
        member.was_read = True
        if self._meter is not None:
            self._meter.spend(len(self.estimate(member).weights))
        return self.estimate(member)

    def improve(self, member: Member, table: Table) -> Table:
        if self.bounds.weighs and not self._has_unknowns:
            table = _rounded(table, self.bounds.allowance)
        if member.was_read and not table.weights.keys() <= self.estimate(member).weights.keys():
            self._has_grown = True
        member.estimate = table
        return table

    def settle(self, first: Member) -> Settling:
        """Say whether the estimates are final. If not, the cycle is part of a larger one."""
        outer = self._has_grown, self._meter
        self._meter = meter = self._meter or Meter(self.bounds)
        try:
            is_final = yield from self._iterated(first, meter)
        finally:
            self._has_grown, self._meter = outer
        self._has_grown |= not is_final
        return is_final

    def _iterated(self, first: Member, meter: Meter) -> Settling:
        allowance, may_be_linear, before = self.bounds.allowance, True, Fraction(-1)
        while True:
            self._has_grown = False
            for member in reversed(self.members[first.place :]):
                self.improve(member, (yield member))
                meter.spend(_CALL)
            if first.lowest < first.place:
                return False
            if not self._has_grown and may_be_linear:
                if not self.bounds.weighs or (yield from self._solved(first, meter)):
                    return True
                may_be_linear = False
            if not allowance:
                if may_be_linear:
                    continue
                raise _not_linear()
            tables = [*map(self.estimate, self.members[first.place :])]
            if is_negligible(tables[0].lost, _mass(tables[0]) or 1, allowance):
                return True
            if (mass := sum(map(_mass, tables), Fraction())) == before and not self._has_grown:
                for member, table in zip(self.members[first.place :], tables, strict=True):
                    member.estimate = Table(table.weights, table.denominator)  # the rest never ends
                return True
            before = mass

    def _solved(self, first: Member, meter: Meter) -> Settling:
        """Give each member its exact table, if the equations are linear."""
        members, numbers = self.members[first.place :], count()
        before = [*map(self.estimate, members)]
        unknowns = [{outcome: next(numbers) for outcome in table.weights} for table in before]
        losses = [next(numbers) for _ in members]
        for member, own, loss in zip(members, unknowns, losses, strict=True):
            weights = {outcome: Linear({number: 1}) for outcome, number in own.items()}
            member.estimate = Table(weights, 1, Linear({loss: 1}) if self.bounds.allowance else 0)
        equations, size = {}, len(self.members)
        had_unknowns, self._has_unknowns = self._has_unknowns, True
        try:
            for member, own, loss in zip(members, unknowns, losses, strict=True):
                table = yield member
                if self._has_grown or not table.weights.keys() <= own.keys():
                    raise NotLinear
                equations[loss] = equation(1, table.lost)
                for outcome, weight in table.weights.items():
                    equations[own[outcome]] = equation(table.denominator, weight)
        except NotLinear:
            for member, table in zip(members, before, strict=True):
                member.estimate = table
            return False
        finally:
            self._has_unknowns = had_unknowns
            for new in self.members[size:]:  # their tables have the unknowns in them
                new.estimate = None
        values = solve(equations, meter.spend)
        for member, own, loss in zip(members, unknowns, losses, strict=True):
            found = {outcome: values[n] for outcome, n in own.items() if n in values}
            parts = [Table({outcome: p.numerator}, p.denominator) for outcome, p in found.items()]
            member.estimate = total(parts, values.get(loss, 0))
        return True


def _mass(table: Table) -> Fraction:
    return Fraction(sum(table.weights.values()), table.denominator)


def _rounded(table: Table, allowance: Fraction) -> Table:
    """Exact estimates would double in length each time. With no tolerance they are of no use."""
    if not allowance:
        return Table(dict.fromkeys(table.weights, 0))
    grid = 1 << (int(1 / allowance).bit_length() + _GUARD_BITS)
    floors = [(outcome, w * grid // table.denominator) for outcome, w in table.weights.items()]
    lost = Fraction(ceil(table.lost * grid) + len(floors), grid)
    return Table({outcome: weight for outcome, weight in floors if weight}, grid, lost)


def _not_linear() -> ModelError:
    return ModelError._at(
        "a recursion may wait for itself twice on one path, with the same arguments",
        "Its probabilities are then the roots of polynomials, which need not be fractions.",
        "Get lower bounds with `DistMonad(tolerance=1e-9)`, or bound the depth.",
    )

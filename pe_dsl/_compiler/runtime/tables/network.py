"""A run of steps as a product of small tables, one for each step.

Compiled code makes each step on the `cases` of its own inputs. Those are exactly the ones that
some path reaches, so no code is run that plain enumeration would have skipped.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from math import lcm, log2, prod
from typing import Any, NamedTuple

from pe_dsl._compiler.runtime.tables.bounds import Bounds
from pe_dsl._compiler.runtime.tables.factors import Elimination, Factor, RandomVariable, mask_of
from pe_dsl._compiler.runtime.tables.table import Table
from pe_dsl._heap.keys import value_of


class Wiring(NamedTuple):
    """The variables that a step reads, and how many it gives."""

    inputs: Sequence[int]
    width: int


class _Factored(NamedTuple):
    """If it `is_normal`, each case has the whole weight, so it matters only to its outputs."""

    factor: Factor
    denominator: int
    outputs: list[RandomVariable]
    is_normal: bool


class FactorProduct:
    """Variables are numbered in the order in which steps give them.

    `_constraints` has for each the factors that may keep it from taking a value, whatever the
    others take. `_evidence` has those of the steps that may fail.
    """

    def __init__(self, bounds: Bounds) -> None:
        self.bounds = bounds
        self.tables: list[Table] = []  # of the present step, a case at a time
        self._variables: list[RandomVariable] = []
        self._steps: list[_Factored] = []
        self._constraints: dict[RandomVariable, dict[Factor, None]] = {}
        self._evidence: dict[Factor, None] = {}
        self._supports = Elimination(bounds.monad, bounds.limit, weighs=False)
        self._bits = 0
        self._lost: Any = 0
        self._has_failed = False

    def cases(self, wiring: Wiring) -> Iterator[Any]:
        """The inputs of the next step. The caller adds to `tables` for each."""
        if self._has_failed:
            return
        inputs = [self._variables[number] for number in wiring.inputs]
        rows = self._reachable(inputs)
        columns = [[value_of(variable.key_in(row)) for row in rows] for variable in inputs]
        yield from (
            columns[0] if len(inputs) == 1 else zip(*columns, strict=True) if inputs else [()]
        )
        self._add(inputs, rows, wiring.width)
        self.tables.clear()

    def table(self, numbers: Sequence[int]) -> Table:
        """The outcomes of all the steps, as far as these variables show them."""
        if self._has_failed:
            return Table({}, 1, self._lost)
        outputs = [self._variables[number] for number in numbers]
        needed, steps = set(outputs), []
        for step in reversed(self._steps):
            if not step.is_normal or not needed.isdisjoint(step.outputs):
                needed.update(step.factor.scope)
                steps.append(step)
        bounds = self.bounds
        elimination = Elimination(bounds.monad, bounds.limit, bounds.weighs)
        rows = elimination.marginal([step.factor for step in steps], set(outputs))
        keys = [tuple([variable.key_in(row) for variable in outputs]) for row in rows]
        weights = zip(
            [k[0] for k in keys] if len(outputs) == 1 else keys, rows.values(), strict=True
        )
        return Table(dict(weights), prod([step.denominator for step in steps]), self._lost)

    def _reachable(self, inputs: list[RandomVariable]) -> list[int]:
        """The rows of these variables on which all the steps so far have some weight."""
        factors = dict(self._evidence)
        for variable in inputs:
            factors.update(self._constraints[variable])
        free = {variable: None for variable in inputs if variable.mask}
        parts = []
        for group in _connected(list(factors), inputs):
            kept = {v: None for factor in group for v in factor.scope if v in free}
            if len(kept) > 1 or not self._evidence.keys().isdisjoint(group):
                parts.append([*self._supports.marginal(group, kept)])
                free = {variable: None for variable in free if variable not in kept}
        parts += [[*variable.rows] for variable in free]
        if prod(map(len, parts)) > self.bounds.limit:
            raise self._supports.too_dense()
        return [*map(sum, product(*parts))]

    def _add(self, inputs: list[RandomVariable], cases: list[int], width: int) -> None:
        tables, bounds = self.tables, self.bounds
        if sum([len(table.weights) for table in tables]) > bounds.limit:
            raise self._supports.too_dense()
        self._lost += max([table.lost for table in tables])
        outcomes = {outcome: None for table in tables for outcome in table.weights}
        if not outcomes:
            self._has_failed = True
            return
        outputs, bits = self._declare(list(outcomes), width)
        common = lcm(*{table.denominator for table in tables})
        rows = {
            case | bits[outcome]: weight * scale
            for case, table in zip(cases, tables, strict=True)
            for scale in [common // table.denominator]
            for outcome, weight in table.weights.items()
        }
        factor = Factor([variable for variable in inputs + outputs if variable.mask], rows)
        may_fail = not all(table.weights for table in tables)
        is_free = len(rows) == len(cases) * prod([len(variable.keys) for variable in outputs])
        constraints: dict[Factor, None] = {}
        if not is_free:
            for variable in inputs:
                constraints.update(self._constraints[variable])
            constraints[factor] = None
        if may_fail:
            self._evidence.update(constraints)
        self._constraints.update(dict.fromkeys(outputs, constraints))
        is_normal = not may_fail and (
            not bounds.weighs or all(sum(t.weights.values()) == t.denominator for t in tables)
        )
        self._steps.append(_Factored(factor, common, outputs, is_normal))

    def _declare(
        self, outcomes: list[Any], width: int
    ) -> tuple[list[RandomVariable], dict[Any, int]]:
        """New variables for the parts of these outcomes, and each outcome as a row of them."""
        outputs, rows = [], [0] * len(outcomes)
        for column in [outcomes] if width == 1 else zip(*outcomes, strict=True):
            numbers = {its: number for number, its in enumerate(dict.fromkeys(column))}
            shift, size = self._bits, (len(numbers) - 1).bit_length()
            mask = ((1 << size) - 1) << shift
            outputs.append(RandomVariable(list(numbers), shift, mask, log2(len(numbers))))
            rows = [row | numbers[its] << shift for row, its in zip(rows, column, strict=True)]
            self._bits += size
        self._variables += outputs
        return outputs, dict(zip(outcomes, rows, strict=True))


def _connected(factors: list[Factor], variables: list[RandomVariable]) -> Iterator[list[Factor]]:
    """The groups of factors that are linked to one of the variables, and not to each other."""
    left, seen = [(mask_of(factor.scope), factor) for factor in reversed(factors)], 0
    for variable in variables:
        reach, group, size = variable.mask & ~seen, list[Factor](), -1
        while reach and size < len(group):
            size, others = len(group), []
            for mask, factor in left:
                if mask & reach:
                    reach |= mask
                    group.append(factor)
                else:
                    others.append((mask, factor))
            left = others[::-1]
        seen |= reach
        if group:
            yield group

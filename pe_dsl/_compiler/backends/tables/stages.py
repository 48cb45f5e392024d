"""The code for a block with choices: a loop for each stage, over the paths that have come to it.

Paths wait in a table, keyed by the locals that they still need, so those that agree on them have
merged. In a stage each makes one choice, and runs on to the table of another stage, or to the end.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from pe_dsl._compiler.analysis.liveness import Locals, among, free_in, read_by, step_back
from pe_dsl._compiler.backends.tables.keys import Keys
from pe_dsl._compiler.backends.tables.nodes import Freezing
from pe_dsl._compiler.backends.tables.procedures import Procedures, is_failure
from pe_dsl._compiler.backends.tables.shapes import LocalShape
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder
from pe_dsl._compiler.ir.nodes import (
    Atom,
    Atoms,
    Block,
    Compute,
    Const,
    Guard,
    Local,
    Loop,
    Perform,
    Scope,
    Statement,
)
from pe_dsl._compiler.ir.rewriting import substituted

ONE = Const(1)
NEW_DICT = forms.form("{{}}", 0)
ITEMS = forms.form("{0}.items()", 1, total=True)  # a view, which reads nothing until it is used
SCALED = forms.form("{0} * {1}[{2}]", 3)

_TIMES = forms.form("{0} * {1}", 2, total=True)
_ADD = forms.form("{0}[{1}] = {0}.get({1}, 0) + {2}", 3)
_INCLUDE = forms.form("{0}[{1}] = 1", 2)
_CLEAR = forms.form("{0}.clear()", 1)
_REQUIRE_ROOM = forms.form("if len({0}) > {1}: {2}.overflow()", 3)
_FACTOR = forms.form("{0}[{1}]", 2)
_BEGIN = forms.form("{0}.begin({1}, {2})", 3)


class OutcomeLoop(NamedTuple):
    """A loop `over` the outcomes of a choice. Its `body` starts by unpacking one outcome."""

    over: Atom
    body: Builder
    weight: Atoms


class StageContext(Protocol):
    """What a stage needs of the function around it."""

    procedures: Procedures
    keys: Keys
    solver: Local
    limit: Local

    def outcomes(
        self, choice: Statement, out: Builder, weight: Atom, ledger: Atom | None
    ) -> OutcomeLoop:
        """The loop over the outcomes of a choice, for a path of this weight."""


class Target(NamedTuple):
    """A table to fill, with each column's shape. A loop's table takes only `some` of the values."""

    table: Local
    shapes: Sequence[LocalShape]
    some: Sequence[int] | None = None


class _Place(NamedTuple):
    """A block from `start` on. Places sort as the program runs, by their `position`.

    If the block is within a scope, its values are the results of that, and the paths `join` after.
    """

    position: tuple[int, ...]
    block: Block
    start: int
    join: _Stage | None

    def at(self, index: int) -> _Place:
        return _Place((*self.position[:-1], index), self.block, index, self.join)

    def inner(self, index: int, block: Block, join: _Stage | None) -> _Place:
        return _Place((*self.position[:-1], index, 0), block, 0, join)


@dataclass(eq=False)
class _Stage:
    place: _Place
    locals: Sequence[Local]
    given: Sequence[Local] = ()  # by the scope that it comes after
    table: Local = field(default_factory=Local)


class _PathSoFar(NamedTuple):
    """One path through a stage. Once it has chosen, `filled` has the tables that it adds to."""

    names: dict[Atom, Atom]
    weight: Atoms
    in_loop: bool
    filled: dict[Local, None] | None = None

    def name(self, atom: Atom) -> Atom:
        return self.names.get(atom, atom)


class Stages:
    """Writes the stages of one block. There is a `ledger` if paths have weights."""

    def __init__(
        self, choices: StageContext, ledger: Atom | None, ended: Target, again: Target | None = None
    ) -> None:
        self.choices = choices
        self.keys = choices.keys
        self.ledger = ledger
        self.ended = ended
        self.again = again
        self._waiting: dict[_Stage, None] = {}
        self._steady: Collection[Local] = ()
        self._needs: dict[int, dict[int, list[Local]]] = {}

    def write(self, block: Block, out: Builder, source: Local | None = None) -> None:
        """The parameters of the block are the columns of `source`. Without one, a path enters."""
        self._steady = free_in(block)
        self._stage(_Stage(_Place((0,), block, 0, None), block.parameters), source, out)
        while self._waiting:
            stage = min(self._waiting, key=lambda stage: stage.place.position)
            del self._waiting[stage]
            self._stage(stage, stage.table, out)
            out.do(_CLEAR, stage.table)

    def _stage(self, stage: _Stage, source: Local | None, out: Builder) -> None:
        before, copies = set(self._waiting), [self.keys.shape.like(local) for local in stage.locals]
        weight = None if source is None or self.ledger is None else Local()
        step = Builder() if source is None else self.keys.each_row(copies, weight)
        names: dict[Atom, Atom] = dict(zip(stage.locals, copies, strict=True))
        body = self._walk(stage.place, step, _PathSoFar(names, [weight or ONE], source is not None))
        for new in self._waiting:
            if new not in before:
                out.add(Compute([new.table], None, NEW_DICT, ()))
        if self.ledger is not None:
            ends = [target.table for target in (self.ended, self.again) if target is not None]
            filling = out.pack([*ends, *[waiting.table for waiting in self._waiting]])
            out.do(_BEGIN, self.ledger, source or out.compute(NEW_DICT), filling)
            body = _scaled_once(body, out)
        if source is None:
            out.add(Scope([], None, body))
        else:
            over = source if self.ledger is None else out.compute(ITEMS, source)
            out.add(Loop([], None, [], over, body))

    def _walk(self, place: _Place, out: Builder, path: _PathSoFar) -> Block:
        block, needs = place.block, self._needed(place)
        for index in range(place.start, len(block.statements)):
            s = block.statements[index]
            if path.filled is not None and index in needs:
                return self._arrive(_Stage(place.at(index), needs[index]), (), out, path)
            if type(s) is Guard:
                arm = self._walk(place.inner(index, s.arm, place.join), Builder(), path)
                out.add(Guard([], s.trace, path.name(s.test), s.when, arm, s.barrier))
            elif is_failure(s):
                return out.give([], again=path.in_loop)
            elif not self.choices.procedures.chooses(s):
                out.add(s := substituted(s, path.name) if path.names else s)
                self.keys.may_change(s)
            elif type(s) is Scope:
                join = _Stage(place.at(index + 1), needs[~index], s.results)
                return self._walk(place.inner(index, s.body, join), out, path)
            else:
                return self._choose(substituted(s, path.name), place.at(index + 1), out, path)
        if block.values is None:
            return out.give(None)
        values = [*map(path.name, block.values)]
        if place.join is not None:
            return self._arrive(place.join, values, out, path)
        target = self.again if block.again and self.again else self.ended
        return self._add(target, values, out, path)

    def _choose(self, choice: Statement, rest: _Place, out: Builder, path: _PathSoFar) -> Block:
        over, step, weight = self.choices.outcomes(choice, out, path.weight[0], self.ledger)
        filled: dict[Local, None] = {}
        body = self._walk(rest, step, _PathSoFar(path.names, weight, True, filled))
        out.add(Loop([], None, [], over, body))
        limit, solver = self.choices.limit, self.choices.solver
        for table in filled:
            out.do(_REQUIRE_ROOM, table, limit, solver, trace=choice.trace)
        return out.give([], again=path.in_loop)

    def _arrive(self, stage: _Stage, values: Atoms, out: Builder, path: _PathSoFar) -> Block:
        self._waiting[stage] = None
        given = dict(zip(stage.given, values, strict=True))
        columns = [given.get(local) or path.name(local) for local in stage.locals]
        target = Target(stage.table, self.keys.shape.each(stage.locals))
        return self._add(target, columns, out, path)

    def _add(self, target: Target, values: Atoms, out: Builder, path: _PathSoFar) -> Block:
        values = values if target.some is None else [values[i] for i in target.some]
        key, weight = self.keys.of(out, values, target.shapes), path.weight
        if self.ledger is None:
            out.do(_INCLUDE, target.table, key)
        elif path.filled is None:
            out.do(_ADD, target.table, key, out.compute(SCALED, *weight, self.ledger, ONE))
        else:
            product = out.compute(_TIMES, *weight) if weight[1:] else weight[0]
            out.do(_ADD, target.table, key, product)
        if path.filled is not None:
            path.filled[target.table] = None
        return out.give([], again=path.in_loop)

    def _needed(self, place: _Place) -> dict[int, list[Local]]:
        """What paths need where a stage may start: at an index, or after the scope at `~index`."""
        block, join = place.block, place.join
        if id(block) not in self._needs:
            needs = self._needs[id(block)] = {}
            live = among(block.values)
            if join is not None:
                live.update({local: None for local in join.locals if local not in join.given})
            for index in reversed(range(len(block.statements))):
                s = block.statements[index]
                if type(s) is Scope and self.choices.procedures.chooses(s):
                    needs[~index] = self._varying(live)
                elif self.choices.procedures.chooses(s):
                    needs.update([self._cut(block, index, live)])
                step_back(live, s)
        return self._needs[id(block)]

    def _cut(self, block: Block, index: int, after: Locals) -> tuple[int, list[Local]]:
        """A stage starts with what only its choice reads, unless that makes its keys longer."""
        choice, live = block.statements[index], dict(after)
        step_back(live, choice)
        best, wanted = (index, self._varying(live)), read_by(choice)
        for start in reversed(range(index)):
            s = block.statements[start]
            if type(s) is not Compute or not s.results or type(s.form) is Freezing:
                break
            if not all(local in wanted and local not in after for local in s.results):
                break
            step_back(live, s)
            wanted.update(read_by(s))
            if len(needed := self._varying(live)) < len(best[1]) + (type(choice) is Perform):
                best = start, needed
        return best

    def _varying(self, live: Locals) -> list[Local]:
        return [local for local in live if local not in self._steady]


def _scaled_once(body: Block, out: Builder) -> Block:
    """If all the paths of a stage have one constant denominator, their factor is 1."""
    for index, s in enumerate(body.statements):
        if type(s) is Guard:
            break
        if type(s) is Compute and s.form is SCALED and type(s.arguments[2]) is Const:
            out.do(_FACTOR, *s.arguments[1:])
            rest = [*body.statements]
            rest[index] = Compute(s.results, None, forms.SAME, s.arguments[:1])
            return Block(body.parameters, rest, body.values, body.again)
    return body

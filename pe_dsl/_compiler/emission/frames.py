"""Works out the frames that a function leaves on the heap when one of its calls suspends.

A suspended call returns a `Suspension`, and each caller adds a frame to it for each block around
the call. Such a frame has a *rest*, which is the remainder of the block, and the locals that are
live there. The code of a rest is made only when it is first resumed, which in most programs is
never.

Python's generators would save this work. But they slow down every call, whether it suspends or not,
and a generator cannot be resumed twice.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pe_dsl._compiler.analysis.liveness import Locals, among, free_in, step_back
from pe_dsl._compiler.analysis.stacks import Stacks
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import fresh
from pe_dsl._compiler.ir.nodes import (
    CONTEXT,
    HANDLER,
    NONE,
    Atom,
    Atoms,
    Beside,
    Block,
    Compute,
    Const,
    Label,
    Local,
    Loop,
    Next,
    Statement,
    Suspend,
    Try,
    Unit,
)
from pe_dsl._compiler.ir.rewriting import arm_of, each_function, rewritten, tail, with_exits
from pe_dsl._compiler.passes.lifetimes import shortened
from pe_dsl._support.source import Trace

STRETCH = 16
"""The most calls that may suspend in the code of one rest. A larger value makes more code, and a
smaller one more trips through the driver."""


_ITERATOR = forms.form("iter({0})", 1)


@dataclass(frozen=True, slots=True, eq=False)
class Rest:
    """The remainder of a block from the statement `start`, which receives these `results`."""

    owner: Label
    block: Block
    start: int
    results: Sequence[Local]
    live: Sequence[Local]
    level: int
    loop: Loop | None
    trace: Trace

    @property
    def saved(self) -> list[Local]:
        return [local for local in self.live if local is not CONTEXT and local is not HANDLER]


class Marker(NamedTuple):
    """A frame that only marks a `Try` or a `Beside`, for the driver to find."""

    statement: Try | Beside
    level: int


Frames = tuple[Rest | Marker, ...]


def make_suspendable(unit: Unit, stacks: Stacks) -> Unit:
    """Give each loop that may suspend an iterator to keep, and bound the size of the frames."""

    def iterating(s: Statement) -> list[Statement] | None:
        if type(s) is not Loop or s.over is None or not stacks.suspends(s):
            return None
        iterator = Compute(fresh(1), s.trace, _ITERATOR, [s.over])
        return [iterator, Loop(s.results, s.trace, s.initial, iterator.results[0], s.body)]

    def function(label: Label, body: Block) -> Block:
        if label not in stacks.suspending:
            return body
        return shortened(rewritten(body, iterating), stacks.suspends, hoists=False)

    return each_function(unit, function)


class Sites:
    """The frames at each statement of one function that may suspend, innermost first."""

    def __init__(self, label: Label, body: Block, suspends: Callable[[Statement], bool]) -> None:
        self.label = label
        self.suspends = suspends
        self.frames: dict[Statement, Frames] = {}
        self._rests: dict[Statement, Rest] = {}
        self._walk(body, (), 0, None, {})

    def _walk(
        self, block: Block, outer: Frames, level: int, loop: Loop | None, looping: Locals
    ) -> Locals:
        live = {**(looping if block.again else {}), **among(block.values)}
        for index in reversed(range(len(block.statements))):
            statement = block.statements[index]
            if (arm := arm_of(statement)) is not None:
                live.update(self._walk(arm, outer, level, loop, looping))
                live.update(among(statement.inputs()))
                for local in statement.results:
                    live.pop(local, None)
                continue
            if type(statement) is not Compute and self.suspends(statement):
                frames, after = outer, [local for local in live if local not in statement.results]
                if statement is not tail(block):
                    rest = Rest(
                        self.label,
                        block,
                        index + 1,
                        statement.results,
                        after,
                        level,
                        loop,
                        statement.trace,
                    )
                    frames, self._rests[statement] = (rest, *outer), rest
                self._enter(statement, frames, level)
            step_back(live, statement)
        return live

    def _enter(self, statement: Statement, frames: Frames, level: int) -> None:
        if type(statement) is Loop:
            looping = {**free_in(statement.body), **among([statement.over or NONE])}
            self._walk(statement.body, frames, level + 1, statement, looping)
        elif isinstance(statement, Try | Beside):
            self._walk(statement.body, (Marker(statement, level), *frames), level + 1, None, {})
        elif statement.blocks():
            self._walk(statement.blocks()[0], frames, level + 1, None, {})
        else:
            self.frames[statement] = frames

    def code(self, rest: Rest) -> Block:
        """The block that resumes a rest.

        A long one suspends again after `STRETCH` calls. Otherwise each rest would repeat all the
        later statements, and the code would be quadratic in the length of the block.
        """
        block, loop, count = rest.block, rest.loop, 0
        code = Block((), block.statements[rest.start :], block.values, block.again)
        for index, statement in enumerate(code.statements):
            if (later := self._rests.get(statement)) and (count := count + 1) >= STRETCH:
                live, pause = [*later.live, *later.results], Suspend([], None, NONE)
                self.frames[pause] = (
                    Rest(self.label, block, later.start, (), live, rest.level, loop, None),
                )
                code = Block((), [*code.statements[: index + 1], pause], None)
                break

        def going_round(end: Block) -> Block:
            if not end.again or loop is None:
                return end
            again = Loop(loop.results, loop.trace, end.values or (), loop.over, loop.body)
            return Block((), [*end.statements, again], loop.results)

        return with_exits(code, going_round)


def idle_iterators(frames: Frames, results: Sequence[Local]) -> list[Atom] | None:
    """The iterators of the loops around a call, if the frames have nothing to do once those end.

    The frames are then left out in the last round, so a loop over choices can end in a tail call.
    """
    iterators: list[Atom] = []
    values: Atoms = results
    for frame in frames:
        if (
            isinstance(frame, Marker)
            or frame.start < len(frame.block.statements)
            or frame.block.values is None
        ):
            return None
        values = _after(frame.block.values, frame.results, values)
        if frame.block.again:
            loop = frame.loop
            if (
                loop is None
                or loop.over is None
                or not isinstance(first := loop.body.statements[0], Next)
            ):
                return None
            if (
                first.is_live
                or first.exhausted.statements
                or first.exhausted.values is None
                or first.exhausted.again
            ):
                return None
            values = _after(first.exhausted.values, loop.body.parameters, values)
            iterators.append(loop.over)
    gives_none = len(values) == 1 and type(values[0]) is Const and values[0].value is None
    is_same = list(values) == list(results) or (
        gives_none and len(results) == 1 and results[0].is_unit
    )
    return iterators if iterators and is_same else None


def _after(values: Atoms, locals_: Atoms, given: Atoms) -> Atoms:
    names = dict(zip(locals_, given, strict=True))
    return [names.get(value, value) for value in values]

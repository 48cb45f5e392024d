"""Find the pieces of a block that paths can share, because they read only some of what varies.

A region starts at a choice, and grows to the last use of what it has chosen, so that this is summed
out inside. It grows again for what it then gives, for as long as it stays worth remembering.
Where objects are frozen, it may take in the end of the block too, such as an `except` clause.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

from pe_dsl._compiler.analysis.liveness import Locals, among, free_in
from pe_dsl._compiler.backends.tables.nodes import Network, Remembered, Rounds
from pe_dsl._compiler.backends.tables.procedures import is_failure, is_total
from pe_dsl._compiler.backends.tables.steps import (
    Role,
    Segment,
    Stepper,
    admission_in,
    joined,
    last_uses,
    may_run_code,
)
from pe_dsl._compiler.ir.builder import Builder
from pe_dsl._compiler.ir.nodes import (
    NONE,
    Atom,
    Block,
    Call,
    Compute,
    Const,
    Local,
    Loop,
    Perform,
    Scope,
    Statement,
)
from pe_dsl._compiler.ir.rewriting import (
    arm_of,
    exits,
    instance,
    statements,
    with_blocks,
    with_exits,
)
from pe_dsl._compiler.runtime.tables.logs import extended_log
from pe_dsl.effects._choice import CHOOSE
from pe_dsl.effects._probability import UNIFORM

_LONGEST = 100  # steps in one region
_NESTED = 3  # regions, one inside another
_PROBES = 2  # for one region, since each is a copy of its start
_ANCESTORS = 4  # steps back, within which a value is seen to follow from others


class Setting(NamedTuple):
    """What may differ from one run of a block to the next, and which of that outlives the block."""

    varying: Collection[Local]
    outliving: Collection[Local] = ()
    counters: Collection[Local] = ()
    nesting: int = 0


class _Region(NamedTuple):
    """A candidate for the steps before `end`: those `inside` it, and those moved `ahead` of it."""

    ahead: list[Segment]
    inside: list[Segment]
    end: int


def with_regions(block: Block, stepper: Stepper, setting: Setting, weighs: bool) -> Block:
    choices = [s for s in block.statements if stepper.procedures.splits(s)]
    if not choices or not (setting.varying or choices[1:] or choices[0].blocks()):
        return block
    return _Outliner(block, stepper, setting, weighs).block()


class _Outliner:
    def __init__(self, block: Block, stepper: Stepper, setting: Setting, weighs: bool) -> None:
        self.original = block
        self.stepper = stepper
        self.setting = setting
        self.weighs = weighs
        afterwards = [*among(block.values), *setting.outliving]
        self.steps = _with_arguments(stepper.steps(block), afterwards, setting.counters)
        self.steps = _with_object_steps(self.steps, stepper)
        self.last = last_uses(self.steps, afterwards)
        # What an object holds may differ from path to path, even if its local does not.
        objects = stepper.objects_of(joined(self.steps))
        self.varying = {*setting.varying, *objects}
        self.sources: dict[Local, list[Local]] = {}
        for step in self.steps:
            inputs = [local for local in step.reads if local in self.varying]
            self.varying.update(step.writes if inputs or step.role is not Role.PLAIN else ())
            if step.role is Role.PLAIN:
                self.sources.update(dict.fromkeys(step.writes, inputs))
        self.alive: Locals = dict.fromkeys([*setting.varying, *objects])

    def block(self) -> Block:
        out: list[Statement] = []
        place = 0
        while place < len(self.steps):
            self.alive = {local: None for local in self.alive if self.last.get(local, -1) >= place}
            region = self.largest(place) if self.steps[place].role is Role.CHOICE else None
            if region is not None and (folded := self.with_its_end_folded(region)) is not None:
                return with_regions(folded, self.stepper, self.setting, self.weighs)
            if region is None:
                out += [self.within(s, place) for s in self.steps[place].statements]
            else:
                out += [statement for step in region.ahead for statement in step.statements]
                out.append(self.remembered(region.inside, region.end))
            end = place + 1 if region is None else region.end
            for step in self.steps[place:end]:
                self.alive.update({local: None for local in step.writes if local in self.varying})
            place = end
        return Block(self.original.parameters, out, self.original.values, self.original.again)

    def with_its_end_folded(self, region: _Region) -> Block | None:
        """The block with all that follows a region as one step, if the region could take that in.

        A region stops at a guard that may leave the block. Each of its outcomes would then be
        thawed and frozen again, for every path that shares the region.
        """
        rest = [s for step in self.steps[region.end :] for s in step.statements]
        if not rest or arm_of(rest[0]) is None or any(map(self.stepper.procedures.splits, rest)):
            return None
        original, inside = self.original, joined(region.inside)
        end = _with_one_exit(Block((), rest, original.values, original.again))
        if end is None or not self.stepper.objects_of(step := self.stepper.steps(end)[0]):
            return None
        if not self.follows(step, {*inside.writes, *self.stepper.objects_of(inside)}):
            return None
        first = joined(self.steps[: region.end]).statements
        return Block(original.parameters, [*first, *end.statements], end.values, end.again)

    def within(self, s: Statement, place: int) -> Statement:
        """The statement, with the regions of its own blocks."""
        if not s.blocks():
            return s
        nesting = self.setting.nesting
        if isinstance(s, Network):
            alone = Setting((), nesting=nesting)
            nodes = [
                self.under(node, alone) if _nests(node) else node for node in s.body.statements
            ]
            return Network(s.results, s.trace, Block((), nodes, s.body.values))
        if isinstance(s, Loop):
            strides = s.strides if isinstance(s, Rounds) else ()
            counters = [
                own for own, stride in zip(s.body.parameters, strides, strict=False) if stride
            ]
            return self.under(s, Setting(s.body.parameters, (), counters, nesting))
        varying = [*self.alive, *self.varying.intersection(self.steps[place].writes)]
        outliving = [local for local in self.alive if self.last[local] > place]
        if arm_of(s) is not None:
            return self.under(s, self.setting._replace(varying=varying))
        return self.under(s, self.setting._replace(varying=varying, outliving=outliving))

    def under(self, statement: Statement, setting: Setting) -> Statement:
        return with_blocks(statement, lambda b: with_regions(b, self.stepper, setting, self.weighs))

    def remembered(self, inside: list[Segment], end: int | None) -> Statement:
        """The statement for a region. Without an `end` it is a probe, which gives no results."""
        whole = joined(inside)
        results = [x for x in whole.writes if end is not None and self.last.get(x, -1) >= end]
        varying = [local for local in whole.reads if local in self.varying]
        setting = Setting(varying, (), self.setting.counters, self.setting.nesting + 1)
        body = instance(Block((), whole.statements, results), [])
        body = with_regions(body, self.stepper, setting, self.weighs)
        return Remembered(results, None, body, varying, end is None)

    def largest(self, start: int) -> _Region | None:
        best = None
        for region in self.growing(start) if self.setting.nesting < _NESTED else ():
            if not self.is_shared(region) or self.merges_less(region):
                break
            best = region
        if best is None or not _is_costly(joined(best.inside), self.weighs):
            return None
        return best._replace(
            ahead=[
                step._replace(statements=[self.remembered([step], None)])
                if step.role is Role.CHOICE
                else step
                for step in best.ahead
            ]
        )

    def growing(self, start: int) -> Iterator[_Region]:
        """Ever larger regions that start at a choice.

        A step that needs nothing of the region is moved ahead of it, if that saves the region an
        input. A probe of the earlier steps goes first, so only paths that reach the step run it.
        """
        steps, ahead, inside = self.steps, list[Segment](), [self.steps[start]]
        own, end, reach, probed = set(inside[0].writes), start + 1, start + 1, [0]
        if type(inside[0].statements[-1]) is not Perform:  # a call or a loop may change its objects
            own.update(self.stepper.objects_of(inside[0]))
        while True:
            while end < len(steps) and (end < reach or self.follows(steps[end], own)):
                step, end = steps[end], end + 1
                if step.role is Role.BARRIER:
                    return
                is_apart = step.role is Role.PLAIN and own.isdisjoint(step.reads)
                objects = self.stepper.objects_of(step)
                if objects or not is_apart or self.varying.isdisjoint(step.reads):
                    inside.append(step)
                    own.update(step.writes, objects)
                    continue
                if probed[-1] < len(inside) and not _is_free_to_move(step, inside):
                    probed.append(len(inside))
                    ahead.append(joined(inside))
                ahead.append(step)
            if len(probed) > _PROBES + 1:
                return
            yield _Region([*ahead], [*inside], end)
            reach = 1 + max([self.last.get(local, -1) for local in own], default=-1)
            if reach <= end < len(steps) and self.works_on_objects(steps[end], own):
                reach = end + 1
            if not end < reach <= min(len(steps), start + _LONGEST):
                return

    def follows(self, step: Segment, own: set[Local]) -> bool:
        """Whether a step works on what a region gives, and on nothing else that varies."""
        inputs = self.varying.intersection(step.reads).union(self.stepper.objects_of(step))
        return step.role is Role.PLAIN and bool(inputs) and inputs <= own

    def works_on_objects(self, step: Segment, own: set[Local]) -> bool:
        """Such a step is worth taking into a region, since it would cost a thaw outside it."""
        objects = self.stepper.objects_of(step)
        return bool(objects) and self.follows(step, own.union(objects))

    def is_shared(self, region: _Region) -> bool:
        """Whether paths that differ can share the region, since it ignores a live variable."""
        reads = joined(region.inside).reads
        return any(self.last[local] >= region.end and local not in reads for local in self.alive)

    def merges_less(self, region: _Region) -> bool:
        """Whether a region goes on choosing after the last use of an input, where paths merge."""
        choices = [i for i, step in enumerate(region.inside) if step.role is Role.CHOICE]
        later = joined(region.inside[choices[-1] :]).reads
        inputs = [x for x in joined(region.inside).reads if x in self.varying and x not in later]
        return not all(self.is_kept(local, region.end, _ANCESTORS) for local in inputs)

    def is_kept(self, local: Local, end: int, depth: int) -> bool:
        if self.last.get(local, -1) >= end:
            return True
        sources = self.sources.get(local) if depth else None
        return sources is not None and all(self.is_kept(x, end, depth - 1) for x in sources)


def _with_one_exit(block: Block) -> Block | None:
    """The block as one scope, and then at most a guard that only picks the way out.

    A value that all the exits give alike, such as a loop's counter, stays outside the scope.
    """
    ends, outer = [*exits(block)], free_in(block)
    if len(ends) < 2 or all(map(arm_of, block.statements)):
        return None
    ways: dict[bool, list[Atom]] = {}
    columns: dict[tuple[bool, int], Local] = {}
    for again in sorted({end.again for end in ends}):
        ways[again] = []
        rows = [end.values or () for end in ends if end.again == again]
        for place, (first, *others) in enumerate(zip(*rows, strict=True)):
            is_alike = first in outer and all(other is first for other in others)
            ways[again].append(first if is_alike else columns.setdefault((again, place), Local()))

    def giving(end: Block) -> Block:
        values = [(end.values or ())[at] if way == end.again else NONE for way, at in columns]
        return Block((), end.statements, [Const(end.again), *values])

    out, goes_round = Builder(), Local()
    out.add(Scope([goes_round, *columns.values()], None, with_exits(block, giving)))
    if len(ways) == 2:
        out.guard(goes_round, Block((), (), ways.pop(True), again=True))
    [(again, values)] = ways.items()
    return out.give(values, again)


def _nests(node: Statement) -> bool:
    return any(inner.blocks() for inner in node.blocks()[0].statements)


def _with_arguments(
    steps: list[Segment], afterwards: list[Local], counters: Collection[Local]
) -> list[Segment]:
    """An operation takes in the steps that make its argument, which is often a poor key."""
    last, out = last_uses(steps, afterwards), list[Segment]()
    for place, step in enumerate(steps):
        passed: list[Segment] = []
        while out and step.role is Role.CHOICE and type(step.statements[-1]) is Perform:
            before = out[-1]
            if before.role is not Role.PLAIN:
                break
            if any(local in step.reads for local in before.writes):
                is_shared = any(last.get(local, -1) > place for local in before.writes) or any(
                    local in other.reads for other in passed for local in before.writes
                )
                if is_shared or any(local in before.reads for local in counters):
                    break
                step = joined([out.pop(), step])
            elif all(map(is_total, before.statements)):
                passed.append(out.pop())
            else:
                break
        out += [*reversed(passed), step]
    return out


def _with_object_steps(steps: list[Segment], stepper: Stepper) -> list[Segment]:
    """A choice takes in the steps before it that read nothing but objects, or that make one.

    Examples are `player.move` and `suppress(KeyError)`. A region that starts there is found by the
    frozen state as it is, with no thaw.
    """
    is_object = stepper.is_object
    if is_object is None:
        return steps
    out: list[Segment] = []
    for step in steps:
        while (
            step.role is Role.CHOICE and out and type((before := out[-1]).statements[0]) is Compute
        ):
            if before.role is not Role.PLAIN or not all(map(is_object, before.reads)):
                break
            if not (before.reads or any(map(is_object, before.writes))):
                break
            step = joined([out.pop(), step])
        out.append(step)
    return out


def _is_free_to_move(step: Segment, inside: list[Segment]) -> bool:
    """A total step needs no probe, unless it is a guard that makes its inputs fit for it."""
    is_guarded = any(arm_of(s) is not None for before in inside for s in before.statements)
    return not is_guarded and all(map(is_total, step.statements))


def _is_costly(region: Segment, weighs: bool) -> bool:
    """Whether a region does enough to be worth remembering. A lone call is remembered anyway."""
    cost = 0
    for s in statements(Block((), region.statements, None)):
        if isinstance(s, Loop | Network):
            cost += 2
        elif is_failure(s):
            cost += weighs
        elif isinstance(s, Perform):
            is_given = s.operation in (CHOOSE, UNIFORM) or not among(s.arguments)
            cost += 1 if is_given else 2
        elif isinstance(s, Compute):
            is_logging = any(type(a) is Const and a.value is extended_log for a in s.arguments)
            cost += may_run_code(s.form) and admission_in(s) is None and not is_logging
        else:
            cost += isinstance(s, Call) or not s.blocks()
    return cost > 1

"""Rewrites a function so that no Python object is alive at a choice: only its frozen state is.

Before each choice the path freezes all the objects that it still needs into one immutable value,
which records their contents and how they alias each other. After the choice each outcome thaws its
own copies. A frozen state is its own key, so the passes that follow merge, remember and solve it as
they would a number. `runtime.tables.freezer` does the freezing.

A call, a loop or a remembered region is a *piece* with a table of its own, which should depend on
no more than the piece can reach. So the caller splits its objects in two. The piece gets what its
inputs reach. The rest, the *remainder*, stays with the caller, and may point into the piece's part.
The objects that it points to are `kept`: the piece holds on to them until it ends, and hands them
back, so that the caller can join the remainder to them again. Shape analysis calls them cutpoints.

    remainder, given = split([live…], [inputs…])
    outcome = piece(given)                           # inputs…, kept = thaw(given)
    results…, live… = join(remainder, outcome)       # outcome = freeze([results…, *kept])

The freezer tells by reference counts whether a new object is the path's own. So every local that
has held an object is released before a freeze.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from pe_dsl._compiler import obstacles
from pe_dsl._compiler.analysis.liveness import Locals, among, free_in, read_by, step_back
from pe_dsl._compiler.analysis.propagation import CallGraph, callee
from pe_dsl._compiler.backends.tables.nodes import (
    FREEZE,
    OBJECTS,
    OFFER,
    SELECT,
    SPLIT,
    Network,
    Remembered,
    Rounds,
)
from pe_dsl._compiler.backends.tables.primitives import is_known
from pe_dsl._compiler.backends.tables.procedures import Procedures, is_failure
from pe_dsl._compiler.backends.tables.shapes import LocalShape, Shapes
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder, fresh
from pe_dsl._compiler.ir.nodes import (
    NONE,
    Atom,
    Atoms,
    Block,
    Call,
    Close,
    Compute,
    Const,
    Invoke,
    Label,
    Local,
    Loop,
    Perform,
    Release,
    Scope,
    Statement,
    Unit,
)
from pe_dsl._compiler.ir.rewriting import (
    arm_of,
    each_function,
    rewritten,
    statements,
    substituted,
)
from pe_dsl._compiler.obstacles import NotStatic
from pe_dsl._compiler.runtime.tables.states import NO_OBJECTS
from pe_dsl._support.source import Trace
from pe_dsl.effects._probability import FLIP, SCORE, WEIGHTED

_THAW = forms.form("{0}.thaw({1}, {2})", 3)
_JOIN = forms.form("{0}.join({1}, {2}, {3})", 4)
_PICKED = forms.form("{1} if {0} is None else {0}[{1}]", 2)
_GIVEN = forms.form("{0}.given", 1)
_CAPTURED = forms.form("{0}[1:]", 1)
_NOTHING_KEPT = Const(())


@lru_cache(maxsize=256)
def _listing(count: int) -> forms.Form:
    """A list of so many values, and then the items of one more."""
    return forms.form(f"[{''.join([f'{{{i}}}, ' for i in range(count)])}*{{{count}}}]", count + 1)


def with_frozen_objects(
    unit: Unit, graph: CallGraph, procedures: Procedures, shapes: Shapes
) -> Unit:
    """Each function that chooses takes its objects as one last parameter, and gives them so too."""
    closed = {
        s.function
        for found in graph.statements.values()
        for s in found
        if type(s) is Close and s.kind in procedures.labels
    }

    def opened(s: Statement) -> list[Statement] | None:
        """A closure that chooses becomes a tuple: its function, and then what it has captured."""
        if type(s) is not Close or s.function not in closed:
            return None
        out = Builder()
        parts = [out.close(s.function, s.kind), *s.captured]
        return [*out.statements, Compute(s.results, s.trace, forms.packing(len(parts)), parts)]

    def function(label: Label, body: Block) -> Block:
        if label in procedures.labels:
            converter = _StatePasser(label, procedures, shapes, closed)
            body = converter.function(body, is_entry=label in unit.entries.values())
        return rewritten(body, opened) if closed else body

    return each_function(unit, function)


@dataclass
class _Objects:
    """Where the objects of a path are, at one point of the code.

    Those that are `thawed` are in locals, under new names. Those in the `layout` are still in the
    frozen `state`, and so are the kept ones while `kept` is `None`. `used` has the locals that may
    hold an object, and have not been released. After a piece, `state` is only its outcome, until
    that has been joined to the `remainder`.
    """

    has_kept: bool
    state: Atom | None = None
    layout: Sequence[Local] = ()
    kept: Atom | None = None
    remainder: Atom | None = None
    thawed: dict[Atom, Atom] = field(default_factory=dict)
    used: list[Local] = field(default_factory=list)

    def copy(self) -> _Objects:
        return replace(self, thawed=dict(self.thawed), used=list(self.used))

    def name(self, atom: Atom) -> Atom:
        return self.thawed.get(atom, atom)


@dataclass(frozen=True)
class _Giving:
    """How a block gives its values: those at the places `frozen` go into one last state.

    The `live` objects of the code around it go there too, and then the kept ones if it `keeps`.
    """

    frozen: Sequence[bool]
    live: Sequence[Local] = ()
    keeps: bool = False

    @property
    def has_state(self) -> bool:
        return self.keeps or any(self.frozen) or bool(self.live)


def _those(atoms: Atoms, frozen: Sequence[bool], wanted: bool) -> list[Atom]:
    return [atom for atom, is_frozen in zip(atoms, frozen, strict=True) if is_frozen is wanted]


def _is_none(atom: Atom) -> bool:
    return type(atom) is Const and atom.value is None


class _StatePasser:
    """Converts one function. The `closed` functions take and give all their values frozen."""

    def __init__(
        self, label: Label, procedures: Procedures, shapes: Shapes, closed: Collection[Label]
    ) -> None:
        self.label = label
        self.procedures = procedures
        self.shapes = shapes
        self.shape = shapes.of[label]
        self.closed = closed
        self.counters: set[Atom] = set()  # integers, though their shape may not show it

    def is_object(self, atom: Atom) -> bool:
        return (
            type(atom) is Local and self.shape(atom) is LocalShape.ANY and atom not in self.counters
        )

    def objects(self, atoms: Collection[Atom]) -> list[Local]:
        return [local for local in among(atoms) if self.is_object(local)]

    def convention(self, label: Label, width: int) -> tuple[list[bool], list[bool]]:
        """Which parameters of a function are frozen, and which of its `width` results."""
        is_closed = label in self.closed
        results = self.shapes.results.get(label) or [LocalShape.NONE] * width
        return (
            [is_closed or shape is LocalShape.ANY for shape in self.shapes.parameters[label]],
            [is_closed or shape is LocalShape.ANY for shape in results],
        )

    def function(self, body: Block, is_entry: bool) -> Block:
        if is_entry:
            out = Builder(body.parameters)
            objects = _Objects(True, kept=out.compute(_GIVEN, OBJECTS))
            return self.block(body, out, objects, _Giving([True]))
        taken, given = self.convention(self.label, 0)
        keeps = any(taken) or self.label in self.closed
        layout = [*among(_those(body.parameters, taken, True))]
        plain, state = [*among(_those(body.parameters, taken, False))], Local()
        out = Builder([*plain, state] if keeps else plain)
        objects = _Objects(True, state, layout) if keeps else _Objects(False, kept=_NOTHING_KEPT)
        if self.label in self.closed:  # some may be plain, and are then never frozen again
            self.thaw(objects, out)
        return self.block(body, out, objects, _Giving(given, (), keeps))

    # Moving between locals and states

    def thaw(self, objects: _Objects, out: Builder) -> None:
        if objects.state is not None:
            count = Const(len(objects.layout))
            if objects.remainder is None:
                roots = out.compute(_THAW, OBJECTS, objects.state, count)
            else:
                roots = out.compute(_JOIN, OBJECTS, objects.remainder, objects.state, count)
            self.receive(objects, objects.layout, roots, out)

    def receive(
        self, objects: _Objects, layout: Sequence[Local], roots: Local, out: Builder
    ) -> None:
        """`roots` is a list of the values of these locals, and then of the list of those kept."""
        copies = [Local(x.name, x.is_unit) if self.is_object(x) else x for x in layout]
        out.unpack([*copies, kept := Local()], roots)
        objects.thawed.update(zip(layout, copies, strict=True))
        objects.used += [new for old, new in zip(layout, copies, strict=True) if new is not old]
        objects.used += [kept, roots]
        objects.state, objects.layout, objects.remainder = None, (), None
        objects.kept = kept if objects.has_kept else _NOTHING_KEPT

    def need(self, atoms: Collection[Atom], objects: _Objects, out: Builder) -> None:
        if any(local in atoms for local in objects.layout):
            self.thaw(objects, out)

    def listed(self, atoms: Atoms, keeps: bool, objects: _Objects, out: Builder) -> Local:
        self.thaw(objects, out) if keeps and objects.has_kept else self.need(atoms, objects, out)
        kept = objects.kept if keeps and objects.kept is not None else _NOTHING_KEPT
        return out.compute(_listing(len(atoms)), *map(objects.name, atoms), kept)

    def release(self, objects: _Objects, out: Builder) -> None:
        if objects.used:
            out.add(Release([], None, objects.used))
        objects.used, objects.thawed = [], {}

    def freeze(
        self, atoms: Atoms, keeps: bool, objects: _Objects, out: Builder, trace: Trace
    ) -> Atom:
        """The state of these values, and of the kept objects if it `keeps` them."""
        is_same = [*objects.layout] == [*atoms] and (keeps or not objects.has_kept)
        if objects.state is not None and objects.remainder is None and is_same:
            return objects.state
        if not atoms and not (keeps and objects.has_kept):
            return Const(NO_OBJECTS)
        places: dict[Atom, int] = {local: place for place, local in enumerate(objects.layout)}
        if objects.state is not None and all(x in places or _is_none(x) for x in atoms):
            selection = len(objects.layout), (*map(places.get, atoms),), keeps and objects.has_kept
            self.release(objects, out)
            frozen = objects.remainder or NONE, objects.state
            return out.compute(SELECT, OBJECTS, *frozen, Const(selection), trace=trace)
        roots = self.listed(atoms, keeps, objects, out)
        self.release(objects, out)
        return out.compute(FREEZE, OBJECTS, roots, trace=trace)

    def put_away(self, live: Sequence[Local], objects: _Objects, out: Builder, at: Trace) -> None:
        """Freeze the objects that are still needed, unless they are frozen already."""
        if objects.state is not None and {*live} == {*objects.layout}:
            live = objects.layout
        state = self.freeze(live, True, objects, out, at)
        self.reset(objects, state if live or objects.has_kept else None, live)

    def reset(self, objects: _Objects, state: Atom | None, layout: Sequence[Local]) -> None:
        objects.state, objects.layout, objects.used, objects.thawed = state, layout, [], {}
        objects.kept, objects.remainder = None if objects.has_kept else _NOTHING_KEPT, None

    def constant(self, atom: Atom, objects: _Objects, out: Builder) -> Atom:
        """A value that is known to be immutable, in a local that is not released."""
        if not self.is_object(atom):
            return atom
        self.need([atom], objects, out)
        return out.compute(forms.HELD, objects.name(atom))

    # Blocks

    def block(
        self,
        block: Block,
        out: Builder,
        objects: _Objects,
        end: _Giving,
        again: _Giving | None = None,
    ) -> Block:
        afterwards = self.afterwards(block, end, again)
        for index, s in enumerate(block.statements):
            if (arm := arm_of(s)) is not None:
                self.need(s.inputs(), objects, out)
                inner = self.block(arm, Builder(), objects.copy(), end, again)
                out.add(s.rebuilt(s.results, s.trace, objects.name, lambda _: inner))
            elif is_failure(s):
                out.add(s)
                return out.give(None)
            elif index not in afterwards:
                self.plain(s, objects, out)
            elif type(s) is Perform:
                self.perform(s, afterwards[index], objects, out)
            elif type(s) is Network:  # which reads none of the path's objects, and gives constants
                self.put_away(afterwards[index], objects, out, s.trace)
                out.add(s)
            elif type(s) is Scope:
                self.scope(s, afterwards[index], objects, out)
            else:
                self.piece(s, afterwards[index], objects, out)
        if block.values is None:
            return out.give(None)
        way = again if block.again and again else end
        values = [self.constant(x, objects, out) for x in _those(block.values, way.frozen, False)]
        if way.has_state:
            frozen = [*_those(block.values, way.frozen, True), *way.live]
            last = block.statements[-1].trace if block.statements else None
            values.append(self.freeze(frozen, way.keeps, objects, out, last))
        return out.give(values, block.again)

    def afterwards(
        self, block: Block, end: _Giving, again: _Giving | None
    ) -> dict[int, list[Local]]:
        """For each statement that chooses, the objects that are needed after it."""
        live: Locals = among([*(block.values or ()), *end.live, *(again.live if again else ())])
        found = {}
        for index in reversed(range(len(block.statements))):
            s = block.statements[index]
            if self.procedures.chooses(s):
                found[index] = [x for x in self.objects(live) if x not in s.results]
            step_back(live, s)
        return found

    def plain(self, s: Statement, objects: _Objects, out: Builder) -> None:
        self.need(read_by(s), objects, out)
        out.add(substituted(s, objects.name) if objects.thawed else s)
        for each in statements(Block((), [s], None)):
            parameters = [local for inner in each.blocks() for local in inner.parameters]
            objects.used += self.objects([*each.results, *parameters])

    # StageContext

    def perform(self, s: Perform, live: list[Local], objects: _Objects, out: Builder) -> None:
        arguments = s.arguments
        if self.objects(arguments) and not is_known(s):
            raise NotStatic(obstacles.OBJECTS_GO_TO_THE_MONAD, s)
        if not self.objects(arguments) or s.operation in (FLIP, SCORE):
            arguments = [self.constant(atom, objects, out) for atom in arguments]
            self.put_away(live, objects, out, s.trace)
            out.add(replace(s, arguments=arguments))
            return
        # The options may be objects of the path. They are then frozen too, and chosen by number.
        roots = self.listed([*arguments, *live], True, objects, out)
        self.release(objects, out)
        state, options, chosen = fresh(3)
        has_weights = Const(s.operation == WEIGHTED)
        out.add(Compute([state, options], s.trace, OFFER, [OBJECTS, roots, has_weights]))
        out.add(replace(s, results=[chosen], arguments=[options]))
        among_objects = self.shape.like(*among(arguments))
        self.reset(objects, state, [among_objects, *live])
        self.thaw(objects, out)
        out.add(Compute(s.results, None, _PICKED, [objects.name(among_objects), chosen]))
        objects.used += s.results

    def scope(self, s: Scope, live: list[Local], objects: _Objects, out: Builder) -> None:
        """A scope has no table of its own, so the objects of its path simply pass through it."""
        frozen = [*map(self.is_object, s.results)]
        end, state = _Giving(frozen, live, objects.has_kept), Local()
        body = self.block(s.body, Builder(), objects.copy(), end)
        plain = [*among(_those(s.results, frozen, False))]
        out.add(Scope([*plain, state] if end.has_state else plain, s.trace, body))
        self.reset(objects, state if end.has_state else None, [*self.objects(s.results), *live])

    def piece(self, s: Statement, live: list[Local], objects: _Objects, out: Builder) -> None:
        """A call, a loop or a region."""
        takes, gives = self.signature(s)
        operands = [*(() if isinstance(s, Remembered) else s.inputs()), *self.borrowed(s)]
        inputs = _those(operands, takes, True)
        plain = [self.constant(x, objects, out) for x in _those(operands, takes, False)]
        keeps = bool(inputs) or callee(s) in self.closed
        given: Atom | None = None
        if isinstance(s, Remembered) and s.probes:
            self.put_away([*among([*live, *inputs])], objects, out, s.trace)
            given = self.freeze(inputs, False, objects.copy(), out, s.trace) if inputs else None
            out.add(self.rebuilt(s, [], plain, given, _Giving(()), takes, self.borrowed(s)))
            return
        if keeps and s.blocks() and ({*live} <= {*inputs} or self.is_cheap(s)):
            self.whole(s, plain, inputs, live, objects, out)
            return
        if keeps:
            rest = self.listed(live, True, objects, out)
            if type(s) is Invoke:
                self.need(inputs, objects, out)
                closure, *arguments = map(objects.name, inputs)
                plain = [out.compute(forms.item(0), closure)]
                packed = [out.compute(_CAPTURED, closure), out.pack(arguments)]
                own = out.compute(forms.form("[*{0}, *{1}]", 2), *packed)
                objects.used += packed
            else:
                own = self.listed(inputs, False, objects, out)
            self.release(objects, out)
            remainder: Atom
            remainder, given = parts = fresh(2)
            out.add(Compute(parts, s.trace, SPLIT, [OBJECTS, rest, own]))
        else:
            self.put_away(live, objects, out, s.trace)
            remainder, live = objects.state or Const(NO_OBJECTS), [*objects.layout]
        end, outcome = _Giving(gives, (), keeps), Local()
        results = [*among(_those(s.results, gives, False)), *[outcome] * end.has_state]
        out.add(self.rebuilt(s, results, plain, given, end, takes, self.borrowed(s)))
        if end.has_state:
            self.reset(objects, outcome, [*among(_those(s.results, gives, True)), *live])
            objects.remainder = remainder

    def whole(
        self,
        s: Statement,
        plain: list[Atom],
        inputs: list[Atom],
        live: list[Local],
        objects: _Objects,
        out: Builder,
    ) -> None:
        """Give a loop or a region every live object, which leaves no remainder to join.

        So its outcomes are states of the caller's as they stand, and need not be thawed. A call is
        never treated so, because each level of a recursion would add to what is kept.
        """
        takes, gives = self.signature(s)
        borrowed = self.borrowed(s)
        carried = [*among([*borrowed, *live])]
        given = self.freeze([*inputs, *carried[len(borrowed) :]], True, objects, out, s.trace)
        end, state = _Giving(gives, live, objects.has_kept), Local()
        results = [*among(_those(s.results, gives, False)), *[state] * end.has_state]
        out.add(self.rebuilt(s, results, plain, given, end, takes, carried))
        self.reset(objects, state if end.has_state else None, [*self.objects(s.results), *live])

    def is_cheap(self, s: Statement) -> bool:
        """Whether it is a region of one operation, which costs less than a split would."""
        inner = statements(s.blocks()[0])
        choices = [each for each in inner if self.procedures.chooses(each)]
        return isinstance(s, Remembered) and [*map(type, choices)] == [Perform]

    def borrowed(self, s: Statement) -> list[Local]:
        """The objects from around a loop or a region that its body uses."""
        return self.objects([local for inner in s.blocks() for local in free_in(inner)])

    def signature(self, s: Statement) -> tuple[list[bool], list[bool]]:
        """Which operands of a piece are frozen, the borrowed objects last, and which results."""
        if type(s) is Call:
            return self.convention(s.function, len(s.results))
        if type(s) is Invoke:
            return [True] * len(s.inputs()), [True] * len(s.results)
        if isinstance(s, Rounds):
            own = zip(s.body.parameters, s.strides, strict=True)
            self.counters.update([local for local, stride in own if stride])
        parameters = s.body.parameters if isinstance(s, Loop) else ()
        takes = [*map(self.is_object, parameters)]
        return [*takes, *[True] * len(self.borrowed(s))], [*map(self.is_object, s.results)]

    def rebuilt(
        self,
        s: Statement,
        results: list[Local],
        plain: list[Atom],
        given: Atom | None,
        end: _Giving,
        takes: list[bool],
        borrowed: list[Local],
    ) -> Statement:
        """The piece, with its `plain` operands and the state that it is `given`."""
        operands = plain if given is None else [*plain, given]
        if type(s) is Call:
            return Call(results, s.trace, s.function, operands)
        if type(s) is Invoke:
            return Invoke(results, s.trace, operands[0], operands[1:], s.kind)
        objects = _Objects(has_kept=end.keeps)
        if isinstance(s, Remembered):
            self.reset(objects, given, borrowed)
            body = self.block(s.body, Builder(), objects, end)
            varying = [x for x in s.varying if not self.is_object(x)] + operands[len(plain) :]
            return Remembered(results, s.trace, body, varying, s.probes)
        assert isinstance(s, Loop) and s.over is None
        carried, state = takes[: len(s.initial)], Local()
        self.reset(objects, given and state, [*self.objects(s.body.parameters), *borrowed])
        parameters = [*among(_those(s.body.parameters, carried, False)), *[state] * bool(given)]
        again = _Giving(carried, borrowed, end.keeps)
        body = self.block(s.body, Builder(parameters), objects, end, again)
        if not isinstance(s, Rounds):
            return Loop(results, s.trace, operands, None, body)
        strides = [stride for stride, it in zip(s.strides, carried, strict=True) if not it]
        return Rounds(results, s.trace, operands, None, body, [*strides, *[0] * bool(given)])

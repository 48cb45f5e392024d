"""The code that gives the table of a function, a loop, a region, a network or a call."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence

from pe_dsl._compiler.analysis.liveness import among, free_in
from pe_dsl._compiler.backends.tables import primitives
from pe_dsl._compiler.backends.tables.keys import Keys
from pe_dsl._compiler.backends.tables.nodes import (
    OBJECTS,
    Network,
    NetworkNode,
    Remembered,
    Rounds,
    Treatment,
)
from pe_dsl._compiler.backends.tables.procedures import Procedures, is_failure
from pe_dsl._compiler.backends.tables.shapes import LocalShape, Shapes
from pe_dsl._compiler.backends.tables.stages import ITEMS, NEW_DICT, OutcomeLoop, Stages, Target
from pe_dsl._compiler.backends.tables.steps import may_make
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder, fresh
from pe_dsl._compiler.ir.nodes import (
    Atom,
    Block,
    Call,
    Compute,
    Const,
    Guard,
    Invoke,
    Kind,
    Label,
    Local,
    Loop,
    Next,
    Perform,
    Scope,
    Statement,
)
from pe_dsl._compiler.ir.rewriting import arm_of, tail, with_blocks
from pe_dsl._compiler.runtime.tables import network, rounds, table
from pe_dsl._compiler.runtime.tables.freezer import Freezer
from pe_dsl._compiler.runtime.tables.watching import StepWatcher
from pe_dsl._forms.python.steps import Step
from pe_dsl._heap import keys

_PROCEDURE = Kind("procedure")
_NO_MORE = Block((), (), [])

_TRUSTED, _LIMIT = (forms.form(f"{{0}}.{name}", 1, total=True) for name in ("trusted", "limit"))
_WEIGHTS = forms.form("{0}.weights", 1, total=True)
_LEDGER, _TABLE = forms.form("{0}.ledger", 1), forms.form("{0}.table", 1)
_CERTAIN = forms.form("{0}({{{1}: 1}})", 2)
_TABLE_OF = forms.form("{0}.table({1})", 2)
_WEIGH = forms.form("{0}.weigh({1}, {2})", 3)
_KNOWN, _KEEP = forms.form("{0}.known.get({1})", 2), forms.form("{0}.known.keep({1}, {2})", 3)
_CALL = forms.form("await {0}.call({1}, {2}, {3})", 4)
_INVOKE = forms.form("await {0}.invoke({1}, {2})", 3)
_PLUS = forms.form("{0} + {1}", 2, total=True)
_CASES = forms.form("{0}({1})", 2, total=True)  # a generator, which does nothing until it is run
_OBJECTS = forms.form("{0}.objects or {0}.start({1})", 2)
_KINDS = {Treatment.SHARED: StepWatcher, Treatment.FROZEN: Freezer}
_METHODS = forms.form("{0}.cases, {0}.tables.append", 1)


class Lowering:
    """Writes the code that gives one function's table.

    For each function that is made a closure, `captured` says how many parameters that supplies.
    """

    def __init__(
        self,
        label: Label,
        procedures: Procedures,
        shapes: Shapes,
        captured: Mapping[Label, int],
        weighs: bool,
        objects: Treatment,
    ) -> None:
        self.label = label
        self.procedures = procedures
        self.shapes = shapes
        self.captured = captured
        self.weighs = weighs
        self.solver, self.limit = fresh(2)
        self.shape = shapes.of[label]
        self.objects = objects
        has_objects = objects is not Treatment.VALUES
        key, briefly = fresh(2) if has_objects else map(Const, (keys.key, keys.brief_key))
        self.keys = Keys(self.shape, Local(), key, briefly)
        self._fixed: Collection[Atom] = ()  # the same object in each round, or in each call

    def function(self, body: Block) -> Block:
        out, self._fixed = Builder([*body.parameters, self.solver]), set(body.parameters)
        out.add(Compute([self.keys.trusted], None, _TRUSTED, [self.solver]))
        out.add(Compute([self.limit], None, _LIMIT, [self.solver]))
        if self.objects is not Treatment.VALUES:
            own = [OBJECTS, *among([self.keys.key, self.keys.briefly])]
            out.add(Compute(own, None, _OBJECTS, [self.solver, Const(_KINDS[self.objects])]))
        return self.block(body, self.shapes.results.get(self.label, ()), out)

    def block(self, block: Block, shapes: Sequence[LocalShape], out: Builder) -> Block:
        """The code for a block's table. Before the first choice there is one path, and no table."""
        for index, s in enumerate(block.statements):
            if arm_of(s) is not None:
                out.add(with_blocks(s, lambda arm: self.block(arm, shapes, Builder())))
            elif is_failure(s):
                return out.give([Const(table.NOTHING)])
            elif not self.procedures.chooses(s):
                out.add(s)
            elif s is tail(block) and self._will_do(s, shapes):
                return out.give([self.table(s, out)])
            else:
                rest = Block((), block.statements[index:], block.values)
                ended = out.compute(NEW_DICT)
                ledger = out.python(Const(table.Ledger)) if self.weighs else None
                Stages(self, ledger, Target(ended, shapes)).write(rest, out)
                if ledger is None:
                    return out.give([out.python(Const(table.Table), ended)])
                return out.give([out.compute(_TABLE_OF, ledger, ended)])
        if block.values is None or block.again:
            return out.give(block.values, block.again)
        key = self.keys.of(out, block.values, shapes)
        return out.give([out.compute(_CERTAIN, Const(table.Table), key)])

    def _will_do(self, last: Statement, shapes: Sequence[LocalShape]) -> bool:
        """Whether the table of a block's last statement can serve as the block's own."""
        if type(last) is Perform and not primitives.is_known(last):
            return False
        pairs = zip(self.shape.each(last.results), shapes, strict=False)
        return all(own is not LocalShape.TRUTH or wanted is own for own, wanted in pairs)

    def outcomes(
        self, choice: Statement, out: Builder, weight: Atom, ledger: Atom | None
    ) -> OutcomeLoop:
        if type(choice) is Perform:
            return primitives.outcomes(choice, out, weight, ledger)
        found = self.table(choice, out)
        weights = out.compute(_WEIGHTS, found)
        if ledger is None:
            return OutcomeLoop(weights, self.keys.each_row(choice.results, None), [])
        scaled, share = out.compute(_WEIGH, ledger, weight, found), Local()
        step = self.keys.each_row(choice.results, share)
        return OutcomeLoop(out.compute(ITEMS, weights), step, [scaled, share])

    def table(self, s: Statement, out: Builder) -> Atom:
        shapes = self.shape.each(s.results)
        match s:
            case Perform():
                key = self.keys.function_for(out, shapes[0])
                return primitives.table_of(s, out, key, self.weighs)
            case Call():
                return self._call(s, out)
            case Invoke():
                arguments = out.pack(s.arguments)
                return out.compute(_INVOKE, self.solver, s.closure, arguments, trace=s.trace)
            case Remembered():
                return self._remembered(s, shapes, out)
            case Network():
                return self._network(s, out)
            case Loop():
                outer, self._fixed = self._fixed, free_in(s.body)
                found = self._rounds(s, out) if isinstance(s, Rounds) else self._loop(s, out)
                self._fixed = outer
                return found
        assert isinstance(s, Scope)
        return self._value(s.body, shapes, out)

    def _value(self, block: Block, shapes: Sequence[LocalShape], out: Builder) -> Atom:
        body = self.block(block, shapes, Builder())
        if body.values is None or any(map(arm_of, body.statements)):
            out.add(Scope([found := Local()], None, body))
            return found
        out.statements += body.statements
        return body.values[0]

    # What is remembered

    def _key(self, out: Builder, value: Atom, shape: LocalShape, varies: bool = True) -> Atom:
        if varies and type(value) is Local and value not in self._fixed:
            return self.keys.one(out, value, shape)
        return self.keys.brief(out, value, shape)

    def _remembering(self, key: Atom, out: Builder, make: Callable[[Builder], Atom]) -> Atom:
        inner, found = Builder(), Local()
        known = inner.compute(_KNOWN, self.solver, key)
        inner.guard(known, Block((), (), [known]))
        made = make(inner)
        out.add(Scope([found], None, inner.give([inner.compute(_KEEP, self.solver, key, made)])))
        return found

    def _remembered(self, s: Remembered, shapes: Sequence[LocalShape], out: Builder) -> Atom:
        def make(inner: Builder) -> Atom:
            found = self._value(s.body, shapes, inner)
            return inner.python(Const(table.possible), found) if s.probes else found

        read = [local for local in free_in(s.body) if local is not OBJECTS]
        inputs = [self._key(out, x, self.shape(x), x in s.varying) for x in read]
        return self._remembering(out.pack([Const(object()), *inputs]), out, make)

    def _call(self, call: Call, out: Builder) -> Atom:
        label, arguments = call.function, call.arguments
        pairs = zip(arguments, self.shapes.parameters[label], strict=True)
        key = out.pack([Const(label), *[self._key(out, *pair) for pair in pairs]])
        if label in self.procedures.direct:
            given = [*arguments, self.solver]
            return self._remembering(key, out, lambda inner: inner.call(label, given, call.trace))
        count = self.captured.get(label, 0)
        procedure, rest = out.close(label, _PROCEDURE, arguments[:count]), arguments[count:]
        return out.compute(_CALL, self.solver, key, procedure, out.pack(rest), trace=call.trace)

    # Loops

    def _loop(self, loop: Loop, out: Builder) -> Atom:
        body = self.block(loop.body, self.shape.each(loop.results), Builder(loop.body.parameters))
        out.add(Loop([found := Local()], loop.trace, loop.initial, loop.over, body))
        return found

    def _rounds(self, loop: Rounds, out: Builder) -> Atom:
        own, strides = loop.body.parameters, loop.strides
        counted = [i for i, stride in enumerate(strides) if stride]
        varying = [i for i, stride in enumerate(strides) if not stride]
        state, (item, states, again, ended) = [own[i] for i in varying], fresh(4)
        shapes = self.shape.each(state)
        start = self.keys.of(out, [loop.initial[i] for i in varying], shapes)
        kind = Const(rounds.DistRounds if self.weighs else rounds.SetRounds)
        going = out.python(kind, self.solver, start, Const(bool(counted)))
        ledger = out.compute(_LEDGER, going) if self.weighs else None
        targets = Target(ended, self.shape.each(loop.results)), Target(again, shapes, varying)

        def one_round(block: Block, step: Builder) -> Block:
            """The code for one round. What all paths do alike at its start is done just once."""
            rest = list(block.statements)
            while rest and self._is_alike(rest[0], state):
                step.add(with_blocks(rest.pop(0), lambda arm: one_round(arm, Builder())))
            stages = Stages(self, ledger, *targets)
            stages.write(Block(state, rest, block.values, block.again), step, states)
            counts = [_advanced(own[i], strides[i], step) for i in counted]
            return step.give(counts, again=True)

        step = Builder([own[i] for i in counted])
        step.add(Next([item], None, _NO_MORE))
        step.from_one([states, again, ended], item)
        first = [loop.initial[i] for i in counted]
        out.add(Loop([], loop.trace, first, going, one_round(loop.body, step)))
        return out.compute(_TABLE, going)

    def _is_alike(self, statement: Statement, state: Sequence[Local]) -> bool:
        """Whether a statement at the start of a round does the same on all paths."""
        if not among(statement.inputs()).keys().isdisjoint(state):
            return False
        if self.objects is Treatment.FROZEN and LocalShape.ANY in self.shape.each(
            statement.results
        ):
            return False  # the first path would release it
        is_harmless = type(statement) is Compute and not may_make(statement.form)
        return is_harmless or type(statement) is Guard

    # Networks

    def _network(self, s: Network, out: Builder) -> Atom:
        net = out.python(Const(network.FactorProduct), self.solver)
        (cases, answer), numbers = fresh(2), dict[Atom, int]()
        out.add(Compute([cases, answer], None, _METHODS, [net]))
        for node in s.body.statements:
            assert isinstance(node, NetworkNode)
            step, own = Builder(), node.body.parameters
            item = own[0] if len(own) == 1 else Local()
            step.add(Next([item], None, _NO_MORE))
            step.from_one(own[1:] and own, item)
            found = self._value(node.body, self.shape.each(node.results), step)
            step.do(forms.calling(1), answer, found)
            wiring = network.Wiring([numbers[x] for x in node.parents], len(node.results))
            over = out.compute(_CASES, cases, Const(wiring))
            out.add(Loop([], None, [], over, step.give([], again=True)))
            numbers.update({local: len(numbers) + i for i, local in enumerate(node.results)})
        return out.compute(_TABLE_OF, net, Const(tuple([numbers[x] for x in s.body.values or ()])))


def _advanced(counter: Local, stride: int | Step, out: Builder) -> Atom:
    if isinstance(stride, int):
        return out.compute(_PLUS, counter, Const(stride))
    operands: list[Atom] = [counter, *map(Const, stride.constants)]
    out.add(Compute(results := fresh(2), None, forms.Python(stride), operands))
    return results[1]

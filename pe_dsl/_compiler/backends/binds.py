"""The back end for a monad that the compiler cannot see into: calls of its `unit` and `bind`.

A function with effects returns a value of the monad, and the code after each effect becomes the
function that is given to `bind`. The monad's value yields the function's results, or a `Bounce` if
the stack has grown too deep (see `runtime/bounces`).

The binds keep the nesting that the term has. To associate them all to the right would be simpler,
but a monad that merges equal results could then merge none before the end.
"""

from __future__ import annotations

from pe_dsl._compiler.analysis.propagation import Callee, CallGraph, Reach
from pe_dsl._compiler.backends import operations
from pe_dsl._compiler.backends.direct import require_no_try
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder, fresh
from pe_dsl._compiler.ir.nodes import (
    CAPTURED_DEPTH,
    CONTINUATION,
    Atom,
    Block,
    Call,
    Const,
    Depth,
    Invoke,
    Kind,
    Label,
    Local,
    Perform,
    Scope,
    Statement,
    Supplied,
    Unit,
)
from pe_dsl._compiler.ir.rewriting import arm_of, same, tail, with_blocks
from pe_dsl._compiler.passes.lifetimes import shorten_lifetimes
from pe_dsl._compiler.passes.lifting import lift
from pe_dsl._compiler.passes.loops import make_recursions
from pe_dsl._compiler.runtime import bounces

UNCHECKED = 8
"""How many continuations in a row go without a test of the depth. A test costs about as much as a
cheap `bind`, and eight more binds do not exhaust the room that `BOUNCE_AT` leaves."""


_RESTART = Kind("restart")
_UNIT = Supplied("unit", None, lambda link: link.base.unit)
_BIND = Supplied("bind", None, lambda link: link.base.bind)
_BOUNCE = Const(bounces.Bounce)
_THEN = forms.form("{0}.then({1})", 2)
_EXCEEDS = forms.form("{0} > {1}", 2)


def splitting(unit: Unit) -> tuple[Unit, Reach]:
    """Prepares a unit to be cut at each statement that may perform an operation."""

    def reach(graph: CallGraph) -> Reach:
        return Reach(graph.coloured(operations.is_perform), operations.is_perform)

    graph = CallGraph(unit)
    splits = reach(graph)
    require_no_try(graph, splits)
    if (recursive := make_recursions(unit, splits)) is not unit:
        splits = reach(CallGraph(recursive))
    return shorten_lifetimes(recursive, splits), splits


def lower_to_binds(unit: Unit) -> tuple[Unit, set[Callee]]:
    """The lowered unit, and those of its functions that return a value of the monad."""
    unit, splits = splitting(unit)
    lowering = _BindWriter(splits, dict(unit.functions))
    for label, body in unit.functions.items():
        if label in splits.callees:
            lowering.function(label, body)
    lifted = lift(Unit(lowering.functions, unit.entries))
    functions = dict(lifted.functions)
    for label in lowering.checked:
        if label in functions:
            again = label.piece()
            functions[label], functions[again] = _checking(label, functions[label], again)
            lowering.monadic.add(again)
    return Unit(functions, unit.entries), {*lowering.monadic, *splits.callees}


class _BindWriter:
    def __init__(self, splits: Reach, functions: dict[Label, Block]) -> None:
        self.splits = splits
        self.functions = functions
        self.monadic: set[Callee] = {CONTINUATION}
        self.checked: list[Label] = []

    def function(self, label: Label, body: Block) -> None:
        self.functions[label] = self.block(label, body, Builder(body.parameters), 0)
        self.monadic.add(label)
        if any(map(self.splits, body.statements)):
            self.checked.append(label)

    def block(self, owner: Label, block: Block, out: Builder, binds: int) -> Block:
        """Make the block give a value of the monad. What follows an effect becomes a function."""
        ended: list[Block] = []
        labels: list[Label] = []
        last = tail(block)
        for statement in block.statements:
            if arm_of(statement) is not None:
                out.add(
                    with_blocks(statement, lambda arm: self.block(owner, arm, Builder(), binds))
                )
            elif not self.splits(statement):
                out.add(statement)
            elif statement is last and type(statement) is not Perform:
                ended.append(out.give([self.computation(owner, statement, out)]))
                break
            else:
                computation, rest = (
                    self.computation(owner, statement, out),
                    owner.piece(continues=True),
                )
                continuation = out.close(rest, CONTINUATION, [Depth(1)])
                ended.append(
                    out.give([out.python(_BIND, computation, continuation, trace=statement.trace)])
                )
                labels.append(rest)
                out, binds = _receiving(statement, rest), binds + 1
                self.checked += [rest] if binds % UNCHECKED == 0 else []
        else:
            values = block.values
            ended.append(
                out.give(None if values is None else [out.python(_UNIT, out.as_one(values))])
            )
        self.functions.update(zip(labels, ended[1:], strict=True))
        self.monadic.update(labels)
        return ended[0]

    def computation(self, owner: Label, statement: Statement, out: Builder) -> Atom:
        """The monad's value for one statement."""
        if type(statement) is Perform:
            return operations.call(out, statement)
        if isinstance(statement, (Call, Invoke)):
            out.add(statement.rebuilt(fresh(1), statement.trace, same, same))
            return out.statements[-1].results[0]
        assert isinstance(statement, Scope)
        piece = owner.piece()  # which keeps the guards of a block flat
        self.function(piece, statement.body)
        return out.call(piece, [])


def _receiving(statement: Statement, rest: Label) -> Builder:
    """Begins the continuation of a statement, with the test that passes a `Bounce` on."""
    outcome = Local()
    out = Builder([CAPTURED_DEPTH, outcome])
    if type(statement) is Perform:
        operations.receive(out, statement, outcome)
        return out
    wait = Builder()
    waiting = wait.compute(_THEN, outcome, wait.close(rest, CONTINUATION, [Const(0)]))
    out.guard(
        out.compute(forms.HAS_CLASS, outcome, _BOUNCE), wait.give([wait.python(_UNIT, waiting)])
    )
    out.from_one(statement.results, outcome)
    return out


def _checking(label: Label, body: Block, again: Label) -> tuple[Block, Block]:
    """Adds a test of the depth to a function. Also gives the function that restarts it."""
    own = [local for local in body.parameters if local is not CAPTURED_DEPTH]
    restart = Builder(own)
    if len(own) == len(body.parameters):
        result = restart.call(label, own)
    else:
        closure = restart.close(label, CONTINUATION, [*own[:-1], Depth(0)])
        result = restart.python(closure, own[-1])
    arm, out = Builder(), Builder(body.parameters)
    bounce = arm.python(_BOUNCE, arm.close(again, _RESTART, own))
    out.guard(
        out.compute(_EXCEEDS, Depth(0), Const(bounces.BOUNCE_AT)),
        arm.give([arm.python(_UNIT, bounce)]),
    )
    return out.splice(body), restart.give([result])

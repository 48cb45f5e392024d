"""Makes a Python exception one more outcome in a table, where a `try` has a choice inside it.

The code for a table runs all the paths in one loop, so an exception that left that loop would end
them all. This pass turns raising into returning. Within such a `try`, each statement that may raise
gets a small `try` of its own, and each block gives a first value that is the exception or `None`.
So does each function that chooses and may be called from there. A caller that is outside any `try`
raises that value again.

A path that the monad drops must still run each `finally` that it is in. So in a term that has one,
a `fail` within a `try` becomes the exception `PathDropped`, which no `except` catches. It becomes a
`fail` again where the outermost `try` raises it on.

The alternative was a second table of exceptions beside each table of results. Loops, calls and
cycles would each have had to know of it, whereas they know nothing of this pass.
"""

from __future__ import annotations

import ast

from pe_dsl._compiler import obstacles
from pe_dsl._compiler.analysis.liveness import among, read_by
from pe_dsl._compiler.analysis.propagation import Callee, CallGraph, Reach, callee
from pe_dsl._compiler.backends.operations import is_perform
from pe_dsl._compiler.backends.tables.primitives import is_known
from pe_dsl._compiler.backends.tables.procedures import is_failure, is_total
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder, fresh
from pe_dsl._compiler.ir.nodes import (
    NONE,
    Atom,
    Block,
    Compute,
    Const,
    Kind,
    Label,
    Local,
    Perform,
    Scope,
    Statement,
    Try,
    Unit,
)
from pe_dsl._compiler.ir.rewriting import (
    arm_of,
    each_function,
    exits,
    instance,
    same,
    statements,
    substituted,
    tail,
    with_blocks,
)
from pe_dsl._compiler.obstacles import NotStatic
from pe_dsl._compiler.runtime.tables.callees import unforeseen
from pe_dsl._compiler.runtime.tables.preexisting import PathDropped, enter_only_suppress
from pe_dsl._kernel.types import ANY
from pe_dsl._models.cursors import IN_RANGE
from pe_dsl._programs.lowering.support import enter, enter_suppress, visible
from pe_dsl.effects._choice import CHOOSE, FAIL
from pe_dsl.effects._probability import SCORE
from pe_dsl.monads._signals import throw

_ANYTHING = Const(BaseException)
_IS_EMPTY = forms.form("not {0}", 1)
_LONGEST_RUN = 16  # steps in one `try`; a longer run would save little, and be slower to find


def with_exceptions_as_values(unit: Unit) -> Unit:
    """The unit with no choice inside a `Try`. It is the same object if there was none."""
    graph = CallGraph(unit)
    choosing = graph.coloured(is_perform)
    splits = Reach(choosing, is_perform)
    tries = [s for own in graph.statements.values() for s in own if type(s) is Try and splits(s)]
    if not tries:
        return unit
    every = [s for own in graph.statements.values() for s in own]
    for s in every:
        if _mentions(s, enter):
            raise NotStatic(obstacles.WITH_ACROSS_A_CHOICE._replace(site=s.trace and s.trace[0]))
    called = [callee(s) for each in tries for s in statements(each.body)]
    returning = _reached([f for f in called if f is not None and f in choosing], graph, choosing)
    if not returning.isdisjoint(unit.entries.values()):
        raise NotStatic(obstacles.CONTINUATION_ACROSS_TRY, tries[0])
    converter = _ExceptionPasser(splits, returning, any(_mentions(s, visible) for s in every))

    def converted(label: Label, body: Block) -> Block:
        if label in returning:
            return converter.block(body, _width(body))
        return converter.block(body, None) if label in choosing else body

    return each_function(unit, converted)


def _mentions(s: Statement, function: object) -> bool:
    return any(type(atom) is Const and atom.value is function for atom in s.inputs())


def _for_tables(atom: Atom) -> Atom:
    is_entering = type(atom) is Const and atom.value is enter_suppress
    return Const(enter_only_suppress) if is_entering else atom


def _reached(first: list[Callee], graph: CallGraph, choosing: set[Callee]) -> set[Callee]:
    """What these may call, with every closure that is called in the same way as one of them."""
    found, pending = set(first), list(first)
    while pending:
        each = pending.pop()
        kinds = [caller for caller in graph.callers[each] if type(caller) is Kind]
        new = [f for f in [*graph.callees[each], *kinds] if f in choosing and f not in found]
        found.update(new)
        pending += new
    return found


def _width(body: Block) -> int:
    """How many values a function gives. One that never returns is called as if it gave one."""
    return next((len(end.values or ()) for end in exits(body)), 1)


class _ExceptionPasser:
    """`returning` has the callees that give an exception as their first value."""

    def __init__(self, splits: Reach, returning: set[Callee], has_finally: bool) -> None:
        self.has_finally = has_finally
        self.splits = splits
        self.returning = returning

    def block(self, block: Block, width: int | None) -> Block:
        """Within a `try`, `width` is how many values the block gives. Outside, it is `None`."""
        out = Builder(block.parameters)
        for s in block.statements if width is None else _grouped(block):
            if arm_of(s) is not None:
                out.add(with_blocks(s, lambda arm: self.block(arm, width)))
            elif not self.splits(s):
                self._plain(s, out, width)
            elif type(s) is Perform:
                if width is not None and not (is_known(s) or is_failure(s)):
                    raise NotStatic(obstacles.CONTINUATION_ACROSS_TRY, s)
                if width is not None and self.has_finally and s.operation in (FAIL, CHOOSE, SCORE):
                    arm = Builder()
                    dropping = arm.give([arm.python(Const(PathDropped)), *[NONE] * width])
                    if is_failure(s):
                        return out.splice(dropping)
                    out.guard(out.compute(_IS_EMPTY, *s.arguments), dropping)
                out.add(s)
            elif type(s) is Try:
                if type(s.catches) is not Const or s.catches.value is not BaseException:
                    raise NotStatic(obstacles.CONTINUATION_ACROSS_TRY, s)
                out.add(Scope(s.results, s.trace, self.block(s.body, 1)))
            elif callee(s) not in self.returning and (width is None or not s.blocks()):
                out.add(with_blocks(s, lambda inner: self.block(inner, None)))
            else:
                results = [failure := Local(), *s.results]
                count = len(s.results)
                out.add(s.rebuilt(results, s.trace, same, lambda inner: self.block(inner, count)))
                if width is not None and s is tail(block):
                    return out.give(results)
                self._leave_if(failure, s, out, width)
        if width is None or block.values is None or block.again:
            return out.give(block.values, block.again)
        return out.give([NONE, *block.values])

    def _plain(self, s: Statement, out: Builder, width: int | None) -> None:
        may_drop = self.has_finally and _mentions(s, throw)
        s = substituted(s, _for_tables)
        if _cannot_raise(s) or (width is None and not may_drop):
            out.add(s)
            return
        inner = Builder()
        copy = instance(Block((), [s], s.results), [])
        inner.statements += copy.statements
        given = inner.as_one(copy.values) if copy.values else NONE
        failure, value = fresh(2)
        out.add(Try([failure, value], None, _ANYTHING, inner.give([given])))
        self._leave_if(failure, s, out, width)
        out.from_one(s.results, value)

    def _leave_if(self, failure: Atom, source: Statement, out: Builder, width: int | None) -> None:
        arm = Builder()
        if width is None and self.has_finally:
            failing = Block((), [Perform(fresh(1), source.trace, FAIL, ANY, ())], None)
            arm.guard(arm.compute(forms.HAS_CLASS, failure, Const(PathDropped)), failing)
        if width is None:
            arm.python(Const(throw), failure, trace=source.trace)
        leaving = arm.give(None if width is None else [failure, *[NONE] * width])
        out.guard(out.compute(forms.IS_NONE, failure), leaving, when=False)


def _grouped(block: Block) -> list[Statement]:
    """The statements, with each run of steps that may raise made one, so that they share a `try`.

    The test that follows a `try` ends a remembered region, and each outcome is then thawed again.
    A run gives at most one value, because the shapes of several would be lost in their tuple.
    """
    own = block.statements
    last = {local: place for place, s in enumerate(own) for local in read_by(s)}
    last.update(dict.fromkeys(among(block.values), len(own)))
    grouped: list[Statement] = []
    start = 0
    while start < len(own):
        end, whole, needed = start + 1, own[start], list[Local]()
        for place in range(start, min(len(own), start + _LONGEST_RUN)):
            if type(s := own[place]) is not Compute or _cannot_raise(s):
                break
            needed = [local for local in [*needed, *s.results] if last.get(local, -1) > place]
            if place > start and len(needed) <= 1:
                end = place + 1
                whole = Scope(needed, s.trace, instance(Block((), own[start:end], needed), []))
        grouped.append(whole)
        start = end
    return grouped


def _cannot_raise(s: Statement) -> bool:
    match s:
        case Compute(form=forms.Form(tree=ast.Compare(ast.Name(), [ast.Is()], [ast.Name()]))):
            return True
    if type(s) is Compute and type(s.form) is forms.Python:
        return any(s.form.step is step for step in IN_RANGE) or _mentions(s, unforeseen)
    return is_total(s) or (not s.blocks() and callee(s) is None and type(s) is not Compute)

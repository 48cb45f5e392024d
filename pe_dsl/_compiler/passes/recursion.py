"""Makes a function that waits for calls of itself cheaper.

A recursion that waits for one call becomes two loops. The first loop goes down, and saves what each
level needs in a list. The second comes back up. That is much faster than deep Python frames, which
would have to be moved to the heap. The list is changed in place, so this is only for code that is
resumed at most once.

A small recursion that waits for several calls, as on a tree, is inlined into itself once. Every
other level then needs no call, no test of the depth and no test for a suspension.
"""

from __future__ import annotations

from collections.abc import Collection
from itertools import repeat

from pe_dsl._compiler.analysis.liveness import free_in
from pe_dsl._compiler.analysis.propagation import Callee
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder, fresh
from pe_dsl._compiler.ir.nodes import (
    Atom,
    Block,
    Call,
    Const,
    Depth,
    Label,
    Local,
    Loop,
    Next,
    Scope,
    Statement,
    Supplied,
    Unit,
)
from pe_dsl._compiler.ir.rewriting import (
    arm_of,
    each_function,
    instance,
    rewritten,
    statements,
    tail,
    tail_calls,
    with_blocks,
    with_exits,
)
from pe_dsl._machine.core.frames import too_deep
from pe_dsl.monads._signals import throw

NATIVE = 24
"""How many levels still use Python's frames. A traceback then shows the calls of a short
recursion."""

_MOST_COPIED = 40
"""The most statements that inlining a function into itself may add. A larger function spends little
of its time on its calls."""

_MAX_DEPTH = Supplied("max_depth", None, lambda link: link.max_depth)
_EXCEEDS = forms.form("{0} > {1}", 2)
_REVERSED = forms.form("reversed({0})", 1)


def stack_recursions(unit: Unit, excluded: Collection[Callee]) -> Unit:
    """Adds the two loops to each such function. It switches to them once it is `NATIVE` deep."""
    functions = dict(unit.functions)
    for label, body in unit.functions.items():
        calls = [s for s in statements(body) if type(s) is Call and s.function is label]
        if len(calls) != 1 or label in excluded or (rest := _after(body, calls[0])) is None:
            continue
        looping = label.piece()
        functions[looping] = _looping(body, calls[0], rest)
        out, deep = Builder(body.parameters), Builder()
        deep.add(Call(results := fresh(len(calls[0].results)), None, looping, body.parameters))
        out.guard(out.compute(_EXCEEDS, Depth(0), Const(NATIVE)), deep.give(results))
        functions[label] = out.splice(body)
    return Unit(functions, unit.entries)


def unroll_recursions(unit: Unit, excluded: Collection[Callee]) -> Unit:
    """Puts a copy of each small function's body in place of the calls of it that it waits for."""
    return each_function(
        unit, lambda label, body: body if label in excluded else _unrolled(label, body)
    )


def _unrolled(label: Label, body: Block) -> Block:
    found = statements(body)
    calls = {s for s in found if type(s) is Call and s.function is label}
    waiting = calls and calls.difference(tail_calls(body))
    if len(waiting) < 2 or len(waiting) * len(found) > _MOST_COPIED:
        return body

    def inlined(s: Statement) -> list[Statement] | None:
        if type(s) is not Call or s not in waiting:
            return None
        caller = None if label.continues else s.trace
        return [Scope(s.results, None, instance(body, [*s.arguments], caller))]

    return rewritten(body, inlined)


def _after(block: Block, call: Call) -> Block | None:
    """The code that waits for the call, if there is some and it lies in a single block."""
    for index, statement in enumerate(block.statements):
        if statement is call:
            rest = Block(call.results, block.statements[index + 1 :], block.values)
            return None if call is tail(block) else rest
        if (arm := arm_of(statement)) is not None and (found := _after(arm, call)) is not None:
            return found
    return None


def _looping(body: Block, call: Call, rest: Block) -> Block:
    own = body.parameters
    varying = [i for i, local in enumerate(own) if call.arguments[i] is not local]
    fixed = [local for i, local in enumerate(own) if i not in varying]
    saved = [local for local in free_in(rest) if local not in fixed]
    first = [Local(local.name) if i in varying else local for i, local in enumerate(own)]
    out, bottom, top = Builder(first), fresh(len(call.results)), fresh(len(call.results))
    stack = out.compute(forms.NEW_LIST)

    def descending(block: Block) -> Block:
        inner = Builder()
        for statement in block.statements:
            if statement is call:
                inner.do(forms.APPEND, stack, inner.as_one(saved))
                return inner.give([call.arguments[i] for i in varying], again=True)
            inner.add(
                statement if arm_of(statement) is None else with_blocks(statement, descending)
            )
        return inner.give(block.values)

    down, full = Builder([own[i] for i in varying]), Builder()
    full.python(Const(throw), full.python(Const(too_deep), _MAX_DEPTH))
    down.add(Next([Local()], None, full.give(None)))
    room = out.python(Const(repeat), Const(None), _MAX_DEPTH)
    out.add(Loop(bottom, None, [first[i] for i in varying], room, down.splice(descending(body))))

    carried, frame, copies = fresh(len(top)), Local(), fresh(len(saved))
    up = Builder(carried)
    up.add(Next([frame], None, Block((), (), carried)))
    up.from_one(copies, frame)
    given: list[Atom] = [*copies, *carried]
    step = instance(Block([*saved, *rest.parameters], rest.statements, rest.values), given)
    step = with_exits(step, lambda end: Block((), end.statements, end.values, again=True))
    out.add(Loop(top, None, bottom, out.compute(_REVERSED, stack), up.splice(step)))
    return out.give(top)

"""Converts between loops and recursion.

Python's loops are fast, so a tail call becomes one. But a loop's iterator cannot be resumed twice,
and a loop cannot be cut into continuations, so some passes first turn loops back.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeGuard, TypeVar

from pe_dsl._compiler.analysis.liveness import free_in
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder, fresh
from pe_dsl._compiler.ir.nodes import (
    NONE,
    Atom,
    Block,
    Call,
    Compute,
    Const,
    Guard,
    Label,
    Local,
    Loop,
    Next,
    Scope,
    Statement,
    Try,
    Unit,
)
from pe_dsl._compiler.ir.rewriting import (
    arm_of,
    each_function,
    instance,
    rewritten,
    tail,
    tail_calls,
    with_blocks,
    with_exits,
)
from pe_dsl._compiler.passes.lifting import lift
from pe_dsl._models.cursors import IN_RANGE

T = TypeVar("T")

STATIC_BLOCKS = 8  # CPython refuses 21 nested loops and `try`s, and the emitter adds some

_IS_PAST = forms.viewing("len({0}) <= {1}", 2, True)
_AT = forms.viewing("{0}[{1}]", 2, False)


def make_loops(unit: Unit, resumes_once: bool = False) -> Unit:
    """Turns a function's tail calls of itself into a loop.

    `resumes_once` promises that no frame is resumed twice, so that a range may become an iterator.
    """

    def looping(label: Label, body: Block) -> Block:
        calls = [call for call in tail_calls(body) if type(call) is Call and call.function is label]
        if not calls:
            return body
        own = body.parameters
        varying = [
            i for i, local in enumerate(own) if any(c.arguments[i] is not local for c in calls)
        ]

        def again(end: Block) -> Block:
            if (last := tail(end)) not in calls or type(last) is not Call:
                return end
            return Block(
                end.parameters, end.statements[:-1], [last.arguments[i] for i in varying], True
            )

        inner = with_exits(body, again)
        first = [Local(local.name) if i in varying else local for i, local in enumerate(own)]
        results = fresh(len(calls[0].results))
        step = Block([own[i] for i in varying], inner.statements, inner.values, inner.again)
        loop = Loop(results, None, [first[i] for i in varying], None, step)
        loop = _over_a_range(loop) if resumes_once else loop
        loop = _over_an_iterator(loop)
        return Block(first, [loop], results)

    return each_function(unit, looping)


def _over_an_iterator(loop: Loop) -> Loop:
    """Makes a loop a Python `for` if it begins by taking an item, and ends when there is none."""
    body = loop.body
    match body.statements:
        case [Compute() as taking, Compute() as test, Guard(when=True) as guard, *rest] if (
            taking.form is forms.NEXT_ITEM
            and taking.arguments[0] not in body.parameters
            and guard.test is test.results[0]
        ):
            first = Next(taking.results, taking.trace, guard.arm, True)
            rounds = Block(body.parameters, [first, *rest], body.values, body.again)
            return Loop(loop.results, taking.trace, loop.initial, taking.arguments[0], rounds)
    return loop


def _over_a_range(loop: Loop) -> Loop:
    """Makes a loop a `for` over a range, if only the next round uses the rest of that range."""
    body = loop.body
    match body.statements:
        case [
            Compute(form=forms.Python(step=step)) as taking,
            Compute(),
            Guard() as guard,
            *rest,
        ] if step is IN_RANGE[1] and taking.arguments[0] in body.parameters:
            (item, left), cursor = taking.results, taking.arguments[0]
            place = body.parameters.index(cursor)
        case _:
            return loop

    def without(atoms: Sequence[T]) -> list[T]:
        return [*atoms[:place], *atoms[place + 1 :]]

    def going_round(end: Block) -> Block:
        is_next = end.again and end.values is not None and end.values[place] is left
        return Block((), end.statements, without(end.values or ()), True) if is_next else end

    first = Next([item], taking.trace, guard.arm)
    inner = with_exits(Block((), [first, *rest], body.values, body.again), going_round)
    if not free_in(inner).keys().isdisjoint([cursor, left]):
        return loop
    rounds = Block(without(body.parameters), inner.statements, inner.values, inner.again)
    return Loop(loop.results, taking.trace, without(loop.initial), loop.initial[place], rounds)


def count_rounds(unit: Unit, suspends: Callable[[Statement], bool]) -> Unit:
    """Gives each loop that may be resumed twice an index in place of an iterator."""
    return each_function(unit, lambda _, body: _loops(body, suspends, _counted))


def make_recursions(unit: Unit, suspends: Callable[[Statement], bool]) -> Unit:
    """Turns each loop that contains a split into a recursive function."""
    functions = dict(unit.functions)

    def recursion(owner: Label, loop: Loop) -> Statement:
        label, loop = owner.piece(), _counted(loop)

        results = list(loop.results) or [Local()]  # a function gives a value at least

        def calling(end: Block) -> Block:
            if not end.again:
                return Block(end.parameters, end.statements, end.values or [NONE])
            call = Call(fresh(len(results)), None, label, end.values or ())
            return Block(end.parameters, [*end.statements, call], call.results)

        functions[label] = with_exits(loop.body, calling)
        return Call(results, None, label, loop.initial)

    for label, body in unit.functions.items():
        functions[label] = _loops(body, suspends, lambda loop: recursion(label, loop))
    return unit if len(functions) == len(unit.functions) else lift(Unit(functions, unit.entries))


def _loops(
    block: Block, chosen: Callable[[Statement], bool], change: Callable[[Loop], Statement]
) -> Block:
    out = []
    for statement in block.statements:
        if statement.blocks():
            is_chosen = type(statement) is Loop and chosen(statement)
            statement = with_blocks(statement, lambda inner: _loops(inner, chosen, change))
            statement = change(statement) if is_chosen and type(statement) is Loop else statement
        out.append(statement)
    return Block(block.parameters, out, block.values, block.again)


def _counted(loop: Loop) -> Loop:
    if loop.over is None:
        return loop
    (taking, *rest), index = loop.body.statements, Local()
    assert isinstance(taking, Next)
    out = Builder([*loop.body.parameters, index])
    out.guard(out.compute(_IS_PAST, loop.over, index), taking.exhausted)
    out.assign(taking.results, [out.compute(_AT, loop.over, index)])
    out.statements += rest

    def advancing(end: Block) -> Block:
        if not end.again:
            return end
        more = Builder(end.parameters)
        more.statements += end.statements
        return more.give([*(end.values or ()), more.compute(forms.NEXT_INDEX, index)], again=True)

    body = with_exits(out.give(loop.body.values, loop.body.again), advancing)
    return Loop(loop.results, loop.trace, [*loop.initial, Const(0)], None, body)


def unrolled(block: Block) -> Block:
    """Unrolls each loop over two constants, such as `or_` gives, unless it may be left early."""

    def unrolling(loop: Statement) -> list[Statement] | None:
        if type(loop) is not Loop or not _is_a_pair(loop.over):
            return None
        taking, *rest = loop.body.statements
        if not (isinstance(taking, Next) and loop.body.again) or any(map(arm_of, rest)):
            return None
        out, carried = Builder(), list(loop.initial)
        step = Block([*loop.body.parameters, *taking.results], rest, loop.body.values)
        for element in loop.over.value:
            once = instance(step, [*carried, Const(element)])
            out.statements += once.statements
            carried = list(once.values or ())
        ending = Block(loop.body.parameters, taking.exhausted.statements, taking.exhausted.values)
        return [*out.statements, Scope(loop.results, None, instance(ending, carried))]

    return rewritten(block, unrolling)


def flatten(unit: Unit) -> Unit:
    """Moves code that is nested too deeply for CPython into functions of its own."""
    functions = {f: b for each in unit.functions.items() for f, b in pieces(*each).items()}
    return unit if len(functions) == len(unit.functions) else lift(Unit(functions, unit.entries))


def pieces(whole: Label, body: Block) -> dict[Label, Block]:
    """Flattens one function. The new functions use its locals, so `lift` must follow."""
    functions: dict[Label, Block] = {}

    def block(owner: Label, old: Block, depth: int) -> Block:
        out = []
        for statement in old.statements:
            inner = depth + (type(statement) in (Loop, Try))
            if inner > STATIC_BLOCKS:
                label = owner.piece()
                functions[label] = block(owner, Block((), [statement], statement.results), 0)
                statement = Call(statement.results, None, label, ())
            elif statement.blocks():
                statement = with_blocks(statement, lambda nested: block(owner, nested, inner))
            out.append(statement)
        return Block(old.parameters, out, old.values, old.again)

    functions[whole] = block(whole, body, 0)
    return functions


def _is_a_pair(sequence: Atom | None) -> TypeGuard[Const]:
    return type(sequence) is Const and type(sequence.value) is tuple and len(sequence.value) == 2

"""Writes conditionals, and keeps what both arms agree on as known after they meet."""

from __future__ import annotations

from pe_dsl._compiler.evaluation import writer
from pe_dsl._compiler.evaluation.engine import Engine
from pe_dsl._compiler.evaluation.residual import atom, finished, item
from pe_dsl._compiler.evaluation.static import ABSENT, NEVER, StaticValue, Tuple, tuple_of
from pe_dsl._compiler.evaluation.writer import OpenBlock
from pe_dsl._compiler.ir.nodes import Atom, Const, Guard, Local, Scope
from pe_dsl._support.traversal import Recursion


def nested(pe: Engine, code: Recursion[StaticValue]) -> Recursion[StaticValue]:
    """Writes `code`, which opens a block, in a function of its own if the nesting is too deep."""
    if pe.writer.place.nesting < writer.NESTING:
        return (yield from code)
    return (yield from pe.writer.piece(finished(pe, code)))


def branch(
    pe: Engine,
    test: Atom,
    then: Recursion[StaticValue],
    otherwise: Recursion[StaticValue],
    barrier: bool,
) -> Recursion[StaticValue]:
    w = pe.writer
    arms = w.inner(), w.inner()
    left = yield from w.within(arms[0], then)
    right = yield from w.within(arms[1], otherwise)
    if left is NEVER or right is NEVER:  # the other arm is simply what comes next
        dead, live = arms if left is NEVER else arms[::-1]
        value = yield from w.within(live, _settled(pe, right if left is NEVER else left))
        w.out.add(Guard([], None, test, left is NEVER, dead.out.give(None), barrier))
        w.out.statements += live.out.statements
        return value
    joined = _Joined(arms)
    value = yield from joined.value(pe, left, right)
    first, second = arms[0].out.give(joined.values[0]), arms[1].out
    second.statements.insert(0, Guard([], None, test, True, first, barrier))
    w.out.add(Scope(joined.results, None, second.give(joined.values[1])))
    return value


def _settled(pe: Engine, value: StaticValue) -> Recursion[StaticValue]:
    """Writes the closures within a value as code, since they cannot leave the present place."""
    if isinstance(value, Tuple):
        items = []
        for part in value.items:
            items.append((yield from _settled(pe, part)))
        return tuple_of(items)
    return value if value is NEVER else (yield from atom(pe, value))


class _Joined:
    def __init__(self, arms: tuple[OpenBlock, OpenBlock]) -> None:
        self.arms = arms
        self.results: list[Local] = []
        self.values: tuple[list[Atom], list[Atom]] = [], []

    def value(self, pe: Engine, left: StaticValue, right: StaticValue) -> Recursion[StaticValue]:
        """A value that is `left` after the first arm and `right` after the second."""
        if left is right or (
            type(left) is Const and type(right) is Const and left.value is right.value
        ):
            return left
        tuples = [value for value in (left, right) if isinstance(value, Tuple)]
        if len(tuples) == 2 or (tuples and ABSENT in (left, right)):
            items = []
            for i in range(len(tuples[0].items)):
                items.append((yield from self.value(pe, item(pe, left, i), item(pe, right, i))))
            return tuple_of(items)
        for value, arm, values in zip((left, right), self.arms, self.values, strict=True):
            values.append((yield from pe.writer.within(arm, atom(pe, value))))
        self.results.append(Local())
        return self.results[-1]

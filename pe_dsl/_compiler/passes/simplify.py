"""Inlines functions, propagates constants and copies, and removes dead code."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.nodes import (
    NONE,
    Atom,
    Atoms,
    Block,
    Call,
    Close,
    Compute,
    Const,
    Guard,
    Invoke,
    Label,
    Local,
    Loop,
    Perform,
    Scope,
    Statement,
    Unit,
)
from pe_dsl._compiler.ir.rewriting import arm_of, exits, instance, same, statements, with_exits
from pe_dsl._compiler.passes.dead_code import sweep
from pe_dsl._kernel.ranges import as_options
from pe_dsl.effects._choice import CHOOSE
from pe_dsl.effects._probability import UNIFORM

SMALL = 10
"""The most statements that inlining a function at all its calls may add. A call costs about as much
as ten simple statements, so a larger body gains little."""

_COPIES = 3  # of small functions, one inside another
NESTING = 24  # blocks, within which nothing more is inlined


def simplify(unit: Unit) -> Unit:
    contents = {label: statements(body) for label, body in unit.functions.items()}
    uses = Counter(unit.entries.values())
    uses.update(
        s.function for found in contents.values() for s in found if isinstance(s, (Call, Close))
    )
    done: dict[Label, Block] = {}
    pending = list(unit.entries.values())
    while pending:
        if (label := pending.pop()) not in done:
            body = _Simplifier(unit, label, uses, contents).block(
                unit.functions[label], 0, _Within()
            )
            done[label] = sweep(body, pending)
    return Unit(done, unit.entries)


class _Within(NamedTuple):
    """The small functions that have been inlined around a statement, to stop endless inlining."""

    copies: tuple[Label, ...] = ()


class _Simplifier:
    def __init__(
        self, unit: Unit, label: Label, uses: Counter[Label], contents: dict[Label, list[Statement]]
    ) -> None:
        self.functions = unit.functions
        self.label = label
        self.uses = uses
        self.contents = contents
        self.aliases: dict[Atom, Atom] = {}
        self.definitions: dict[Atom, Compute | Close] = {}

    def atom(self, atom: Atom) -> Atom:
        return self.aliases.get(atom, atom)

    def alias(self, results: Atoms, values: Atoms) -> None:
        self.aliases.update(zip(results, map(self.atom, values), strict=True))

    def block(self, block: Block, depth: int, within: _Within) -> Block:
        out: list[Statement] = []
        pending = [(statement, within) for statement in reversed(block.statements)]
        values, again = block.values, block.again

        def nested(inner: Block) -> Block:
            return self.block(inner, depth + 1, within)

        while pending:
            statement, within = pending.pop()
            inner = None
            if type(statement) is Compute:
                self.compute(statement, out)
                continue
            if type(statement) is Invoke:
                statement = self.direct(statement)
            if type(statement) is Call and depth < NESTING:
                inner, within = self.inlined(statement, within)
            elif type(statement) is Scope:
                inner = statement.body
            if type(statement) is Guard and type(test := self.atom(statement.test)) is Const:
                if bool(test.value) is statement.when:
                    pending = [(s, within) for s in reversed(statement.arm.statements)]
                    values, again = statement.arm.values, statement.arm.again
            elif type(statement) is Perform and statement.operation in (CHOOSE, UNIFORM):
                out += self.choosing(statement)
            elif inner is None:
                statement = statement.rebuilt(statement.results, statement.trace, self.atom, nested)
                out.append(self.noted(statement))
            elif not pending and values is not None:  # `let x = t in ret x` is `t` (Lemma 5.1)
                inner = _ending_as(inner, statement.results, values, again)
                pending = [(s, within) for s in reversed(inner.statements)]
                values, again = inner.values, inner.again
            elif _is_straight(inner) and inner.values is not None:
                pairs = zip(statement.results, inner.values, strict=True)
                copies = [Compute([result], None, forms.SAME, [value]) for result, value in pairs]
                pending += [(s, within) for s in reversed([*inner.statements, *copies])]
            elif not self.scope(statement, nested(inner), out):
                pending, values = [], None
        return Block(
            block.parameters,
            out,
            values and [*map(self.atom, values)],
            again and values is not None,
        )

    def scope(self, statement: Statement, body: Block, out: list[Statement]) -> bool:
        """Add a block that is simplified already, and say whether it may end."""
        ends = [end.values or () for end in exits(body)]
        if _is_straight(body):
            out += body.statements
            self.alias(statement.results, body.values or [NONE] * len(statement.results))
        else:
            out.append(Scope(statement.results, None, body))
        return bool(ends)

    def compute(self, statement: Compute, out: list[Statement]) -> None:
        form, results, operands = statement.form, statement.results, statement.arguments
        arguments = [*map(self.aliases.get, operands, operands)]
        source = self.definitions.get(arguments[0]) if arguments else None
        packed = (
            source.arguments
            if type(source) is Compute and type(source.form) is forms.Packing
            else None
        )
        if form is forms.SAME and len(results) == 1:
            self.aliases[results[0]] = arguments[0]
        elif form is forms.FEW_OPTIONS and _is_a_known_tuple(arguments[0]):
            self.alias(results, [NONE] * len(results))
        elif form is forms.SAME and packed is not None and results:
            self.alias(results, packed)
        elif type(form) is forms.Item and packed is not None and results:
            self.aliases[results[0]] = packed[form.place]
        else:
            if type(form) is forms.Viewing:
                arguments[0] = self.viewed(arguments[0])
            if arguments != operands:
                statement = Compute(results, statement.trace, form, arguments)
            out.append(statement)
            if len(results) == 1:
                self.definitions[results[0]] = statement

    def viewed(self, sequence: Atom) -> Atom:
        """The range behind a sequence, if there is one, for a statement that only reads it."""
        source = self.definitions.get(sequence)
        is_range = type(source) is Compute and source.form is forms.SEQUENCE_OF_RANGE
        return source.arguments[0] if is_range and type(source) is Compute else sequence

    def choosing(self, choice: Perform) -> list[Statement]:
        """A range that is only chosen from stays unlisted at a smaller length than other ranges."""
        options = self.atom(choice.arguments[0])
        before: list[Statement] = []
        if (numbers := self.viewed(options)) is not options:
            options = Local()
            self.compute(
                Compute([options], None, forms.SEQUENCE_OF_RANGE, [numbers, Const(as_options)]),
                before,
            )
        return [*before, choice.rebuilt(choice.results, choice.trace, lambda _: options, same)]

    def noted(self, statement: Statement) -> Statement:
        if type(statement) is Close:
            self.definitions[statement.results[0]] = statement
        elif type(statement) is Loop and statement.over is not None:
            over = self.viewed(statement.over)
            return Loop(statement.results, statement.trace, statement.initial, over, statement.body)
        return statement

    def direct(self, invoke: Invoke) -> Statement:
        close = self.definitions.get(self.atom(invoke.closure))
        if type(close) is not Close:
            return invoke
        self.uses[close.function] += 1
        arguments = [*close.captured, *invoke.arguments]
        return Call(invoke.results, invoke.trace, close.function, arguments)

    def inlined(self, call: Call, within: _Within) -> tuple[Block | None, _Within]:
        """The body to put in place of a call, or `None` if the call is to stay.

        A function that the user named is not inlined into another, so that profiles still show it.
        """
        label, copies = call.function, within.copies
        if label is self.label or label in copies or not _is_part_of(label, self.label):
            return None, within
        if copies or (self.uses[label] > 1 and not self.picks_a_half(call)):
            found = self.contents[label]
            is_recursive = any(type(s) is Call and s.function is label for s in found)
            if (
                len(found) * max(self.uses[label] - 1, 1) > SMALL
                or len(copies) >= _COPIES
                or is_recursive
            ):
                return None, within
            within = _Within((*copies, label))
        caller = None if label.continues else call.trace
        return instance(self.functions[label], list(call.arguments), caller), within

    def picks_a_half(self, call: Call) -> bool:
        """True if the callee branches at once on a constant argument, as after a two-way choice."""
        body = self.functions[call.function]
        first = body.statements[0] if body.statements else None
        if self.uses[call.function] != 2 or not call.function.continues or type(first) is not Guard:
            return False
        given = dict(zip(body.parameters, call.arguments, strict=True))
        return (
            isinstance(first.test, Local)
            and type(self.atom(given.get(first.test, first.test))) is Const
        )


def _is_a_known_tuple(atom: Atom) -> bool:
    return type(atom) is Const and type(atom.value) is tuple


def _is_part_of(callee: Label, caller: Label) -> bool:
    if (
        callee.site is None
        or callee.continues
        or (callee.family or callee) is (caller.family or caller)
    ):
        return True
    here = caller.site
    return here is not None and (callee.site.file, callee.site.scope) == (here.file, here.scope)


def _is_straight(block: Block) -> bool:
    """True if the only way out of a block is its end."""
    arms = (arm_of(statement) for statement in block.statements)
    return not any(arm is not None and next(exits(arm), None) for arm in arms)


def _ending_as(block: Block, results: Atoms, values: Atoms, again: bool) -> Block:
    """Makes `block` give `values`, in which `results` stand for the values that it gave before."""
    if not again and list(results) == list(values):
        return block

    def ending(end: Block) -> Block:
        given = dict(zip(results, end.values or (), strict=True))
        return Block(end.parameters, end.statements, [given.get(v, v) for v in values], again)

    return with_exits(block, ending)

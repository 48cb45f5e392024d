"""The intermediate form as Python source.

Every function stands at the top level and is handed the locals that it borrows, so nothing nests.
Its last parameter, `d`, measures the stack: see `stack`. A user's value or name never becomes
text; it is a global of the generated module.
"""

from __future__ import annotations

import enum
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pe_dsl._compiler import ir, stack
from pe_dsl._compiler.ir import (
    Atom,
    Attempt,
    Block,
    Call,
    Close,
    Const,
    For,
    Function,
    Guard,
    Let,
    Local,
    Raise,
    Role,
    Scope,
    Statement,
    Supplied,
)
from pe_dsl._compiler.linkage import Linkage
from pe_dsl._source import Site

_LONGEST = 200  # characters in an inlined expression, which keeps to CPython's 200 parentheses


class Exit(enum.Enum):
    """What follows when a block has its values."""

    RETURN = enum.auto()
    CONTINUE = enum.auto()  # the next round of a `for`
    FALL = enum.auto()  # the statement after the block


class Pending(NamedTuple):
    """An expression that is used once, and waits to be written where it is used."""

    text: str
    total: bool
    site: Site | None


@dataclass(slots=True)
class Module:
    """`sites` says, for a line that can raise, where the user built that part."""

    source: str
    globals: dict[str, Const | Supplied]
    sites: dict[int, Site]


def emit(main: Function) -> Module:
    """The source, in which `main` is called `f0`."""
    emitter = Emitter(Linkage(main))
    for function in emitter.linkage.functions:
        emitter.function(function)
    return Module("\n".join(emitter.lines), emitter.globals, emitter.sites)


class Emitter:
    def __init__(self, linkage: Linkage) -> None:
        self.linkage = linkage
        self.lines: list[str] = []
        self.globals: dict[str, Const | Supplied] = {}
        self.sites: dict[int, Site] = {}
        self.names: dict[object, str] = {f: f"f{n}" for n, f in enumerate(linkage.functions)}
        self.pending: dict[Atom, Pending] = {}
        self.taken: Pending | None = None  # the one expression in the next line that is not total
        self.indent = ""
        self.current = linkage.functions[0]

    # Expressions

    def name(self, atom: Atom) -> str:
        if isinstance(atom, Local):
            return self.names.get(atom) or self.names.setdefault(atom, f"v{len(self.names)}")
        key = id(atom)
        if type(atom) is Const:
            value, key = atom.value, id(atom.value)
            if (
                value is None
                or type(value) is bool
                or (type(value) is int and abs(value) < 1 << 64)
            ):
                return f"({value})" if value and value < 0 else str(value)
        if key not in self.names:
            self.names[key] = f"k{len(self.globals)}"
            self.globals[self.names[key]] = atom
        return self.names[key]

    def text(self, atom: Atom) -> str:
        waiting = self.pending.pop(atom, None)
        if waiting is None:
            return self.name(atom)
        if not waiting.total:
            self.taken = waiting
        return waiting.text if waiting.text.isalnum() else f"({waiting.text})"

    def texts(self, atoms: Sequence[Atom]) -> list[str]:
        return [self.text(atom) for atom in atoms]

    def flush(self, total_too: bool = True) -> None:
        """Write what is still waiting as assignments."""
        for local, waiting in list(self.pending.items()):
            if total_too or not waiting.total:
                del self.pending[local]
                self.write(f"{self.name(local)} = {waiting.text}", waiting.site)

    def write(self, text: str, site: Site | None = None) -> None:
        self.lines.append(self.indent + text)
        if site is not None:
            self.sites[len(self.lines)] = site

    def line(self, text: str, site: Site | None = None) -> None:
        taken, self.taken = self.taken, None
        if self.pending:
            self.flush()
        self.write(text, site or (taken and taken.site))

    def define(self, results: Sequence[Local], text: str, total: bool, site: Site | None) -> None:
        """results = text. At most one expression that is not total waits, so order is kept."""
        uses = self.linkage.uses[results[0]] if len(results) == 1 else None
        total = total and self.taken is None
        if uses == 1 and len(text) < _LONGEST:
            site, self.taken = site or (self.taken and self.taken.site), None
            if not total and self.pending:
                self.flush(total_too=False)
            self.pending[results[0]] = Pending(text, total, site)
        elif uses != 0 and results:
            self.line(f"{', '.join(map(self.name, results))} = {text}", site)
        elif not total:
            for part in text.split("\n"):
                self.line(part, site)

    def conditional(self, statements: Sequence[Statement], value: Atom) -> str:
        """A block for which `_is_conditional` holds, as one expression."""
        for index, statement in enumerate(statements):
            if type(statement) is Guard:
                test, [arm] = self.test(statement), statement.blocks
                then = self.conditional(arm.statements, (arm.values or [])[0])
                return f"({then}) if {test} else {self.conditional(statements[index + 1 :], value)}"
            assert type(statement) is Let
            text = statement.template.format(*self.texts(statement.operands))
            self.pending[statement.results[0]] = Pending(text, True, None)
        return self.text(value)

    def _is_conditional(self, block: Block) -> bool:
        statements = [statement for inner in ir.blocks(block) for statement in inner.statements]
        return len(statements) <= 8 and all(
            statement.total and self.linkage.uses[statement.results[0]] == 1
            if type(statement) is Let
            else type(statement) is Guard and statement.blocks[0].values is not None
            for statement in statements
        )

    def test(self, guard: Guard) -> str:
        return ("" if guard.when else "not ") + self.text(guard.operands[0])

    def depth(self, call: Call, is_tail: bool) -> str:
        """What `d` is in the callee."""
        if self.current.bounces:
            bounces = call.function.bounces if call.function else call.runs
            return "d + 1" if bounces else str(stack.FROM_PYTHON)
        step = stack.TAIL_CALL if is_tail else stack.CALL
        return f"d + {step if self.linkage.chains_tail_calls else 1}"

    def call(self, call: Call, is_tail: bool) -> str:
        arguments = self.texts(call.operands)
        if call.function is None:
            return f"{arguments[0]}({', '.join([*arguments[1:], self.depth(call, is_tail)])})"
        arguments[:0] = map(self.name, self.linkage.borrowed[call.function])
        if call.function in self.linkage.measuring:
            arguments.append(self.depth(call, is_tail))
        return f"{self.names[call.function]}({', '.join(arguments)})"

    def closure(self, function: Function) -> str:
        borrowed = list(map(self.name, self.linkage.borrowed[function]))
        if function.role is Role.CONTINUATION:
            borrowed.append("d + 1")
        return (
            f"Method({self.names[function]}, ({_listed(borrowed)}))"
            if borrowed
            else self.names[function]
        )

    # Statements

    def assign(self, targets: Sequence[Local], values: Sequence[Atom]) -> None:
        """A simultaneous assignment, made one at a time where that is the same."""
        pairs = [(self.name(t), self.text(v)) for t, v in zip(targets, values, strict=True)]
        pairs = [(target, text) for target, text in pairs if target != text]
        reads = [set(re.findall(r"v\d+", text)) for _, text in pairs] if len(pairs) > 1 else []
        if self.taken or any(
            t in later for i, (t, _) in enumerate(pairs) for later in reads[i + 1 :]
        ):
            pairs = [(", ".join([t for t, _ in pairs]), ", ".join([text for _, text in pairs]))]
        for target, text in pairs:
            self.line(f"{target} = {text}")

    def suite(
        self, header: str, block: Block, exit_: Exit, targets: Sequence[Local], last: bool = False
    ) -> None:
        self.line(header)
        outer, length = self.indent, len(self.lines)
        self.indent += "    "
        self.block(block, exit_, targets, last)
        if len(self.lines) == length:
            self.write("pass")
        self.indent = outer

    def block(self, block: Block, exit_: Exit, targets: Sequence[Local], last: bool) -> None:
        """`last` says that leaving the suite is as good as `continue`."""
        tail = ir.tail_call(block) if exit_ is Exit.RETURN else None
        for index, statement in enumerate(block.statements):
            if type(statement) is Guard:
                [arm] = statement.blocks
                self.suite(f"if {self.test(statement)}:", arm, exit_, targets)
                if exit_ is Exit.FALL and next(ir.exits(arm), None):
                    rest = Block([], block.statements[index + 1 :], block.values)
                    if rest.statements or targets:
                        self.suite("else:", rest, exit_, targets)
                    return
            elif statement is not tail:
                self.statement(statement)
        if tail is not None and tail.function is self.current:
            self.assign(self.current.body.parameters, tail.operands)
            self.line("continue")
        elif tail is not None:
            self.line(f"return {self.call(tail, is_tail=True)}")
        elif block.values is not None and exit_ is Exit.RETURN:
            self.line(f"return {', '.join(self.texts(block.values))}".rstrip())
        elif block.values is not None:
            self.assign(targets, block.values)
            if exit_ is Exit.CONTINUE and not last:
                self.line("continue")
        self.flush()

    def statement(self, statement: Statement) -> None:
        results, operands = statement.results, statement.operands
        if type(statement) is Let:
            if statement.site is not None and self.pending:
                self.flush(total_too=False)  # one site to a line
            text = statement.template.format(*self.texts(operands))
            self.define(results, text, statement.total, statement.site)
        elif type(statement) is Call:
            self.define(results, self.call(statement, is_tail=False), False, None)
        elif type(statement) is Close:
            self.define(results, self.closure(statement.function), True, None)
        elif type(statement) is Raise:
            self.line(f"raise Abort({', '.join(self.texts(operands))})")
        elif type(statement) is Scope:
            [block] = statement.blocks
            if len(results) == 1 and block.values and self._is_conditional(block):
                self.flush(total_too=False)
                self.define(
                    results, self.conditional(block.statements, block.values[0]), True, None
                )
            else:
                self.block(block, Exit.FALL, results, False)
        elif type(statement) is For:
            [body] = statement.blocks
            item, *totals = body.parameters
            if totals:
                self.flush(total_too=False)
                self.assign(totals, operands[1:])
            self.suite(
                f"for {self.name(item)} in {self.text(operands[0])}:",
                body,
                Exit.CONTINUE,
                totals,
                True,
            )
            self.assign(results, totals)
        else:
            assert type(statement) is Attempt
            body, recovery = statement.blocks
            self.suite("try:", body, Exit.FALL, results)
            self.suite(
                f"except Abort as {self.name(recovery.parameters[0])}:",
                recovery,
                Exit.FALL,
                results,
            )

    # Functions

    def function(self, function: Function) -> None:
        self.current, name = function, self.names[function]
        borrowed = list(map(self.name, self.linkage.borrowed[function]))
        parameters = list(map(self.name, function.body.parameters))
        is_continuation = function.role is Role.CONTINUATION
        is_closure = function in self.linkage.closed
        if not is_closure:
            parameters[:0] = borrowed
        elif borrowed or is_continuation:
            parameters.insert(0, "env")
        measures = function in self.linkage.measuring and not is_continuation
        self.write(f"def {name}({', '.join(parameters + ['d'] * measures)}):")
        self.indent = "    "
        if "env" in parameters:
            self.write(f"{_listed(borrowed + ['d'] * is_continuation)} = env")
        loops = bool(ir.loops(function))
        if function.checks_depth and function in self.linkage.deepening:
            guard = Let([], template=self._guard(function, parameters))
            if loops:
                self.statement(guard)
            else:
                function.body.statements.insert(_base_cases(function.body), guard)
        if loops:
            self.suite("while True:", function.body, Exit.RETURN, ())
        elif is_continuation and _may_raise(function):  # it may be called after `run` has returned
            self.suite("try:", function.body, Exit.RETURN, ())
            self.write("except Exception as error: blame(error); raise")
        else:
            self.block(function.body, Exit.RETURN, (), False)
        if self.lines[-1].endswith(":"):
            self.write("pass")
        self.indent = ""
        self.write("")

    def _guard(self, function: Function, parameters: list[str]) -> str:
        """Start afresh, by way of the run-time system, if the stack is deep."""
        captured = ", ".join(["d", *[f"{name}={name}" for name in parameters]])
        arguments = [*parameters, "d"]
        if function.role is Role.CONTINUATION:
            arguments = ["(*env[:-1], d)", *parameters[1:]]
        resume = f"lambda {captured}: {self.names[function]}({', '.join(arguments)})"
        if function.bounces:
            return f"if d > {stack.BOUNCE_AT}: return unit(Bounce({resume}))"
        if self.linkage.chains_tail_calls:
            return f"if d > {stack.SEGMENT_AT * stack.TAIL_CALL}: return deeper({resume}, d)"
        return f"if d > {stack.SEGMENT_AT}: return deeper({resume}, d * {stack.CALL})"


def _may_raise(function: Function) -> bool:
    statements = (s for block in ir.blocks(function.body) for s in block.statements)
    return any(type(s) is Call or (type(s) is Let and s.site is not None) for s in statements)


def _base_cases(body: Block) -> int:
    """How many statements at the start call nothing, and may be done again."""
    count = 0
    for index, statement in enumerate(body.statements):
        if type(statement) is Guard:
            inner = [s for block in ir.blocks(statement.blocks[0]) for s in block.statements]
            if any(type(s) in (Call, Close) for s in inner):
                break
            count = index + 1
        elif type(statement) is not Let or not statement.total:
            break
    return count


def _listed(names: list[str]) -> str:
    return ", ".join(names) + "," * (len(names) == 1)

"""The intermediate form: flat functions of statements, in which each operand is an atom.

A function may mention the locals of the place that calls it or closes over it; `emit` passes
them in. Blocks nest only a bounded depth, so a pass may recurse on them.
"""

from __future__ import annotations

import enum
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from pe_dsl._kernel.constants import Operation, tuple_template
from pe_dsl._source import Site


class Local:
    """A variable that is assigned before it is used, and never changes."""

    __slots__ = ("is_unit", "lazily")

    def __init__(self) -> None:
        self.is_unit = False  # known to hold `None`
        self.lazily: Local | None = None  # the `range` of which it is the tuple


@dataclass(slots=True, eq=False)
class Const:
    value: Any


@dataclass(slots=True, eq=False)
class Supplied:
    """A constant that differs from run to run. `recipe` gets it from the run's `Machine`."""

    recipe: Callable[[Any], Any]


Atom: TypeAlias = Local | Const | Supplied

NONE = Const(None)


@dataclass(slots=True, eq=False)
class Block:
    """Statements, and the values that they give. `values` is `None` if the end is never reached."""

    parameters: list[Local] = field(default_factory=list)
    statements: list[Statement] = field(default_factory=list)
    values: list[Atom] | None = None


class Role(enum.Enum):
    PLAIN = enum.auto()
    THUNK = enum.auto()  # a !B held as a value: its caller must allow for every effect
    CONTINUATION = enum.auto()  # what a monad's `bind` calls


@dataclass(slots=True, eq=False)
class Function:
    body: Block
    role: Role = Role.PLAIN
    effects: int = 0
    bounces: bool = False  # it returns a value of a foreign monad
    checks_depth: bool = True  # if it adds to the stack


# The bits of `effects`. Each register has two more: see `registers`.
BASE = 1  # an operation of the monad at the bottom of the stack
RAISES = 2
MONADIC = BASE | RAISES  # what a bottom monad that forks or suspends has to carry


@dataclass(slots=True, eq=False)
class Statement:
    results: list[Local]
    operands: Sequence[Atom] = ()
    blocks: Sequence[Block] = ()
    effects: int = 0


@dataclass(slots=True, eq=False)
class Let(Statement):
    """results = template(operands). With no results, the template is a Python statement.

    If it is `total` it cannot fail or be observed, so it may be dropped or moved.
    """

    template: str = ""
    total: bool = False
    site: Site | None = None


@dataclass(slots=True, eq=False)
class Close(Statement):
    """`function` as a value."""

    function: Function = field(kw_only=True)


@dataclass(slots=True, eq=False)
class Call(Statement):
    """A call of `function`, or else of the first operand, which `runs` if it is a thunk."""

    function: Function | None = None
    runs: bool = False


@dataclass(slots=True, eq=False)
class Perform(Statement):
    """An operation. `local` has its body as a block."""

    operation: Operation = field(kw_only=True)


@dataclass(slots=True, eq=False)
class Raise(Statement):
    """Abort with an error, its payload, and the registers that survive it."""


@dataclass(slots=True, eq=False)
class Guard(Statement):
    """If the operand is `when`, leave the enclosing block by way of this one.

    After a `barrier`, locals may be read that would otherwise hold a mere placeholder.
    """

    when: bool = True
    barrier: bool = True


@dataclass(slots=True, eq=False)
class Scope(Statement):
    """The values of a block."""


@dataclass(slots=True, eq=False)
class Attempt(Statement):
    """The values of the first block or, if it raises, of the second, which takes the `Abort`."""


@dataclass(slots=True, eq=False)
class For(Statement):
    """A left fold: the operands are a sequence and initial values, and the block is the step."""


def exits(block: Block) -> Iterator[Block]:
    """The blocks whose values are the values of `block`."""
    for statement in block.statements:
        if type(statement) is Guard:
            yield from exits(statement.blocks[0])
    if block.values is not None:
        yield block


def blocks(block: Block) -> list[Block]:
    """`block`, and all the blocks within it."""
    found = [block]
    for outer in found:
        for statement in outer.statements:
            found += statement.blocks
    return found


def callee(statement: Statement) -> Function | None:
    """The function that a statement calls or closes over, if it is known."""
    return statement.function if isinstance(statement, Call | Close) else None


def tail_call(block: Block) -> Call | None:
    """The last statement, if it is a call whose results are the block's values."""
    last = block.statements[-1] if block.statements else None
    return last if type(last) is Call and last.results == block.values else None


def let(
    statements: list[Statement],
    template: str,
    *operands: Atom,
    total: bool = False,
    site: Site | None = None,
) -> Local:
    """Append a `Let`, and give its result."""
    result = Local()
    statements.append(Let([result], operands, (), 0, template, total, site))
    return result


def do(statements: list[Statement], template: str, *operands: Atom) -> None:
    """Append a `Let` that is there for what it does."""
    statements.append(Let([], operands, (), 0, template))


def call_python(
    statements: list[Statement], function: Atom, arguments: Sequence[Atom], site: Site | None = None
) -> Local:
    return let(
        statements,
        f"{{{len(arguments)}}}" + tuple_template(len(arguments)),
        *arguments,
        function,
        site=site,
    )


def pack(statements: list[Statement], values: Sequence[Atom]) -> Local:
    return let(statements, tuple_template(len(values)), *values, total=True)


def unpack(statements: list[Statement], results: list[Local], packed: Atom) -> None:
    """Append the assignment of a tuple's items to `results`."""
    if results:
        template = "{0}[0]" if len(results) == 1 else "{0}"
        statements.append(Let(results, [packed], (), 0, template))


def fresh(count: int) -> list[Local]:
    return [Local() for _ in range(count)]


def suspends(statement: Statement, monadic: int) -> bool:
    """Whether the bottom monad decides when, and how often, the following statements run."""
    return bool(statement.effects & monadic) and type(statement) is not Guard


def outcome_of(statement: Statement) -> Local:
    """A local for what the monad passes on from a statement: its result, if it has just one."""
    return statement.results[0] if len(statement.results) == 1 else Local()


def abort(statements: list[Statement], raise_: Raise) -> Local:
    return let(statements, "Abort" + tuple_template(len(raise_.operands)), *raise_.operands)


def is_abort(statements: list[Statement], outcome: Atom) -> Local:
    return let(statements, "type({0}) is Abort", outcome)


def recover(
    statements: list[Statement],
    attempt: Attempt,
    outcome: Local,
    receive: Callable[[list[Statement], list[Local]], None],
) -> None:
    """Give an `Attempt` its results from an `outcome` that holds them, or is an `Abort`."""
    recovery, results = attempt.blocks[1], fresh(len(attempt.results))
    recovery.statements.insert(0, Let(recovery.parameters, [outcome], template="{0}"))
    recovery.parameters = []
    either = Block([], [], list(results))
    either.statements.append(Guard([], [is_abort(either.statements, outcome)], [recovery]))
    receive(either.statements, results)
    statements.append(Scope(attempt.results, (), [either]))


def tail_calls(function: Function) -> list[Call]:
    return [call for call in map(tail_call, exits(function.body)) if call is not None]


def loops(function: Function) -> list[Call]:
    """The calls that a function makes to itself as the last thing that it does."""
    return [call for call in tail_calls(function) if call.function is function]

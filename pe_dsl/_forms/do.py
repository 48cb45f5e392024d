"""`do` notation: a generator is run once, on variables, and becomes a chain of `let`s."""

from __future__ import annotations

from collections.abc import Callable, Generator
from opcode import opmap, opname
from types import FrameType, GeneratorType
from typing import Any

from pe_dsl._errors import PETypeError, describe, public
from pe_dsl._forms.bang import as_statement, ret, sequence
from pe_dsl._forms.binders import curried
from pe_dsl._forms.literals import as_term
from pe_dsl._forms.types import as_type
from pe_dsl._kernel import rules
from pe_dsl._kernel.terms import Term, TermVariable
from pe_dsl._source import Site


class Statement:
    """What `yield from m` hands to the enclosing `do`."""

    __slots__ = ("result", "term")

    def __init__(self, term: Term) -> None:
        self.term, self.result = as_statement(term, "what is iterated, or follows `yield from`,")

    def __repr__(self) -> str:
        return "<a computation, met by `for` rather than `yield from`>"


def perform(statement: Statement) -> Generator[Statement, Term | None, Term]:
    """The iterator behind `yield from m`."""
    result = yield statement
    if result is None:
        raise PETypeError._at(
            f"a computation of type `{statement.term.type}` cannot be iterated or unpacked",
            "Run it first, with `x = yield from m` in a function under `@do`.",
        )
    return result


@public
def do(*parameters: Any) -> Any:
    """Make a generator function a term. `x = yield from m` runs `m`; `return v` is `ret(v)`.

    `@do` gives a computation, and `@do(A, B)` a function from A and B to one. The generator
    runs once, here, so the term can be run many times and under any monad.

    >>> from pe_dsl import INT, run
    >>> @do(INT)
    ... def double(n):
    ...     x = yield from ret(n)
    ...     return x + x
    >>> double.type, run(double(4))
    (Int → !Int, 8)
    """
    if len(parameters) == 1 and callable(parameters[0]) and not isinstance(parameters[0], type):
        return curried((), parameters[0], "do", _returning)
    tys = [as_type(parameter, "each argument of `do`") for parameter in parameters]
    return public(lambda body: curried(tys, body, "do", _returning))


def _returning(outcome: object) -> Term:
    return block(outcome, lambda value: ret(as_term(value, "what a `do` block returns")))


def block(outcome: object, finish: Callable[[object], Term]) -> Term:
    """The statements of a generator, then `finish` of what it returns. A value has none."""
    if not isinstance(outcome, GeneratorType):
        return finish(outcome)
    statements: list[tuple[Term, TermVariable]] = []
    try:
        term = finish(_trace(outcome, statements))
        for first, variable in reversed(statements):
            term = sequence(first, variable, term, "a later statement of a `do` block")
        return term
    finally:
        for _, variable in statements:
            variable.in_scope = False


def _trace(generator: Any, statements: list[tuple[Term, TermVariable]]) -> object:
    reply = None
    while True:
        try:
            statement = generator.send(reply)
        except StopIteration as stop:
            return stop.value
        inner = generator  # a block may delegate to helper generators
        while isinstance(inner.gi_yieldfrom, GeneratorType):
            if inner.gi_yieldfrom.gi_code is perform.__code__:
                break
            inner = inner.gi_yieldfrom
        site = Site.of(inner.gi_frame)
        if not isinstance(statement, Statement):
            got = "a term" if isinstance(statement, Term) else describe(statement)
            raise PETypeError._at(
                f"a `do` block yields {got}",
                "Write `x = yield from m`, where `m` is a computation of some type `!B`.",
                site=site,
            )
        variable = TermVariable(_target(inner.gi_frame), site, statement.result)
        statements.append((statement.term, variable))
        reply = rules.use(variable)


_PLUMBING = frozenset(
    opmap.get(name)
    for name in ("CACHE", "YIELD_VALUE", "RESUME", "JUMP_BACKWARD_NO_INTERRUPT", "END_SEND")
)


def _target(frame: FrameType) -> str:
    """The name to which a suspended `yield from` is about to assign. It is only a hint."""
    code, offset, operand = frame.f_code, frame.f_lasti, 0
    instructions = code.co_code
    while instructions[offset] in _PLUMBING:
        offset += 2
    while (name := opname[instructions[offset]]) == "EXTENDED_ARG":
        offset, operand = offset + 2, (operand | instructions[offset + 1]) << 8
    lookup = getattr(code, "_varname_from_oparg", None)
    if lookup is None or not name.startswith(("STORE_FAST", "STORE_DEREF")):
        return "_" if name == "POP_TOP" else "x"
    operand |= instructions[offset + 1]
    return str(lookup(operand >> 4 if name.count("FAST") == 2 else operand))

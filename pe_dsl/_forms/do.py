"""`do` notation: a generator is run once, on variables, and becomes a chain of `let`s."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from types import GeneratorType
from typing import Any

from pe_dsl._errors import PETypeError, describe, public
from pe_dsl._forms import bytecode
from pe_dsl._forms.bang import as_statement, ret
from pe_dsl._forms.binders import curried
from pe_dsl._forms.dropped import RETURNED, Watch, watching
from pe_dsl._forms.literals import as_term
from pe_dsl._forms.sequencing import sequence
from pe_dsl._forms.spellings import is_annotation
from pe_dsl._forms.types import as_type
from pe_dsl._kernel import rules
from pe_dsl._kernel.terms import App, Term, TermVariable, operation_of
from pe_dsl._kernel.types import Type, unbang
from pe_dsl._shapes import C_ZERO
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
    if len(parameters) == 1 and callable(parameters[0]) and not is_annotation(parameters[0]):
        return _define((), parameters[0])
    tys = [as_type(parameter, "each argument of `do`") for parameter in parameters]
    return public(lambda body: _define(tys, body))


def _define(parameters: Sequence[Type], body: object) -> Term:
    with watching(body):
        return curried(parameters, body, "do", _returning)


def _returning(outcome: object) -> Term:
    return block(outcome, lambda value: ret(as_term(value, "what a `do` block returns")))


def block(outcome: object, finish: Callable[[object], Term]) -> Term:
    """The statements of a generator, then `finish` of what it returns. A value has none."""
    if not isinstance(outcome, GeneratorType):
        return finish(outcome)
    statements: list[tuple[Term, TermVariable]] = []
    try:
        with Watch() as watch:
            result = _trace(outcome, statements, watch)
        term = finish(result)
        for first, variable in reversed(statements):
            term = sequence(first, variable, term, "a later statement of a `do` block")
        return term
    finally:
        for _, variable in statements:
            variable.in_scope = False


def _trace(generator: Any, statements: list[tuple[Term, TermVariable]], watch: Watch) -> object:
    reply = None
    watch.meet(generator)
    while True:
        try:
            statement = generator.send(reply)
        except StopIteration as stop:
            return stop.value
        inner: Any = generator  # a block may delegate to helper generators
        dropping = None
        while True:
            frame = inner.gi_frame
            instruction, offset = bytecode.after_yield(frame)
            if instruction != "RETURN_VALUE":
                dropping = frame if instruction == "POP_TOP" else None
            inner = inner.gi_yieldfrom
            if type(inner) is not GeneratorType or inner.gi_code is perform.__code__:
                break
            watch.meet(inner, result_is_dropped=dropping is not None)
        site = Site.of(frame)
        if not isinstance(statement, Statement):
            got = "a term" if isinstance(statement, Term) else describe(statement)
            raise PETypeError._at(
                f"a `do` block yields {got}",
                "Write `x = yield from m`, where `m` is a computation of some type `!B`.",
                site=site,
            )
        if dropping is not None and _gives_a_computation(statement):
            watch.report(Site.of(dropping), dropping.f_globals, RETURNED)
        name = bytecode.assigned_name(frame.f_code, instruction, offset)
        variable = TermVariable(name, site, statement.result)
        statements.append((statement.term, variable))
        reply = rules.use(variable)


def _gives_a_computation(statement: Statement) -> bool:
    """An operation with the result 0° gives none: that is how it says that it never returns."""
    if not statement.result.is_computation:
        return False
    if statement.result != C_ZERO:
        return unbang(statement.result) is not None
    head = statement.term
    while isinstance(head, App):
        head = head.function
    return operation_of(head) is None

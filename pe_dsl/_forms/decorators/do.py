"""`do` notation: turns a generator function into a chain of `let`s.

The generator is run once, when the term is built. At each `x = yield from m` we record `m`, and
send back a fresh symbolic variable for `x`. When the generator returns, the recorded statements are
nested into `let`s, from the last to the first.

The usual way is to run the generator together with the program, on real values. But a generator
cannot be copied, so that fails under a monad that resumes a computation twice, and it leaves no
term to check, print or compile.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from types import GeneratorType
from typing import Any

from pe_dsl._forms.calculus.bang import as_statement, ret
from pe_dsl._forms.calculus.binders import curried
from pe_dsl._forms.calculus.literals import as_term
from pe_dsl._forms.calculus.types import as_type
from pe_dsl._forms.diagnostics import bytecode
from pe_dsl._forms.diagnostics.dropped_computations import RETURNED, Watch, watching
from pe_dsl._forms.python.spellings import is_annotation
from pe_dsl._forms.sequencing import sequence
from pe_dsl._kernel import rules
from pe_dsl._kernel.terms import App, Term, TermVariable, operation_of
from pe_dsl._kernel.types import Type, unbang
from pe_dsl._shapes import C_ZERO
from pe_dsl._support.errors import PETypeError, describe, public
from pe_dsl._support.source import Site


class DoStatement:
    """The message that `yield from m` sends to the enclosing `do`: `m` and its result type."""

    __slots__ = ("result", "term")

    def __init__(self, term: Term) -> None:
        self.term, self.result = as_statement(term, "what is iterated, or follows `yield from`,")

    def __repr__(self) -> str:
        return "<a computation, met by `for` rather than `yield from`>"


def perform(statement: DoStatement) -> Generator[DoStatement, Term | None, Term]:
    """The iterator that `yield from m` delegates to. It returns the variable for `m`'s result."""
    result = yield statement
    if result is None:
        raise PETypeError._at(
            f"a computation of type `{statement.term.type}` cannot be iterated or unpacked",
            "Run it first, with `x = yield from m` in a function under `@do`.",
        )
    return result


@public
def do(*parameters: object) -> Any:
    """Turns a generator function into a term.

    In the generator, `x = yield from m` runs `m`, and `return v` means `ret(v)`. `@do` gives a
    computation, and `@do(A, B)` gives a function from A and B to a computation. The generator runs
    only once, to build the term, so the term can be run many times and under any monad.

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
    """Builds the term for a body, given the `outcome` of calling that body.

    If the outcome is a generator, the term runs its statements and ends with `finish` of the value
    that it returns. Any other outcome is a block with no statements, and goes to `finish` directly.
    """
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


def _trace(
    generator: Generator[object, Term | None, object],
    statements: list[tuple[Term, TermVariable]],
    watch: Watch,
) -> object:
    """Runs the generator to its end, appending to `statements`. Returns what it returns."""
    reply: Term | None = None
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
        if not isinstance(statement, DoStatement):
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


def _gives_a_computation(statement: DoStatement) -> bool:
    """True if the statement's result is itself a computation, which should not be dropped.

    The result type 0° of an operation does not count: it only says that the operation never
    returns.
    """
    if not statement.result.is_computation:
        return False
    if statement.result != C_ZERO:
        return unbang(statement.result) is not None
    head = statement.term
    while isinstance(head, App):
        head = head.function
    return operation_of(head) is None

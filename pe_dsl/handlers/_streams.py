"""A stream as an object that remembers how far it has got, for a program that keeps one.

As a term a stream pushes: it calls a function on each item. To pull, that function performs an
operation, whose handler keeps the rest of the stream for later.
"""

from __future__ import annotations

import sys
from collections.abc import AsyncGenerator, Awaitable, Callable
from typing import Any

from pe_dsl._forms.calculus.bang import let, ret
from pe_dsl._forms.calculus.binders import if_, lam
from pe_dsl._forms.calculus.declarations import performing
from pe_dsl._forms.calculus.literals import expect
from pe_dsl._forms.decorators.recursion import fix
from pe_dsl._forms.python.coroutines import generator_of
from pe_dsl._forms.python.gradual import PULLED, Held, as_python, awaited, is_none, literal
from pe_dsl._forms.python.steps import step
from pe_dsl._forms.sequencing import library_term
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import INTRINSIC, TRY, Operation, Standing
from pe_dsl._kernel.terms import Program, Term
from pe_dsl._kernel.types import BOOL, DYNAMIC, UNIT, Arrow, TupleType, bang
from pe_dsl._shapes import stream_of
from pe_dsl._support.errors import PETypeError
from pe_dsl._support.source import is_running
from pe_dsl.handlers._handle import handler, on

_NOTHING = ret(literal(None))


class Pull:
    """A stream as an async generator.

    Before the first item, `source` takes the function to call on each item. After an item, `rest`
    resumes the stream. If the first to read the stream is not a program but ordinary Python, then
    CPython runs the stream's own function as `generator`. That reader may send or throw into the
    stream, as `contextlib.asynccontextmanager` does, and a term has no way to take that.
    """

    def __init__(self, source: Held) -> None:
        self.source: Held | None = source
        self.rest: Held | None = None
        self.generator: AsyncGenerator[object, object] | None = None
        self.is_running = False

    def __aiter__(self) -> Pull:
        return self

    def __anext__(self) -> Awaitable[object]:
        if self.source is not None and (self._takes_values() or not is_running(sys._getframe(1))):
            self._leave_to_cpython()
        if self.generator is not None:
            return self.generator.__anext__()
        return Held(None, _pulling(), 0, (self, False))

    def asend(self, value: object) -> Awaitable[object]:
        self._leave_to_cpython()
        if self.generator is not None:
            return self.generator.asend(value)
        if value is not None:
            raise _only_read("a value is sent into")
        return self.__anext__()

    def athrow(self, *exception: Any) -> Awaitable[object]:
        self._leave_to_cpython()
        if self.generator is None:
            raise _only_read("an exception is thrown into")
        return self.generator.athrow(*exception)

    def aclose(self) -> Awaitable[object]:
        if self.generator is not None:
            return self.generator.aclose()
        return Held(None, _pulling(), 0, (self, True))

    def _takes_values(self) -> bool:
        program = self.source and self.source.function
        return type(program) is Program and program.author.takes_sent_values

    def _leave_to_cpython(self) -> None:
        """Does nothing if the stream has begun, or if it is not a plain call of a program."""
        if self.source is not None and type(program := self.source.function) is Program:
            self.generator = program.author.called_natively(self.source.arguments)
            self.source = self.source if self.generator is None else None

    def __call__(self, emit: object) -> Held:
        """Gives the remaining items to `emit`. If `emit` stops early, the stream stays open."""
        return Held(None, _draining(), 0, (self, emit))

    def _as_term(self) -> Term:
        return expect(literal(self), stream_of(DYNAMIC), "a stream")

    def __repr__(self) -> str:
        return "<a stream>"


def _only_read(what: str) -> PETypeError:
    return PETypeError._at(
        f"{what} a stream that is running as a term",
        "Begin the stream with `asend(None)`, and CPython will run it. Or use an operation.",
    )


def hold(owner: object, function: Callable[..., Any], count: int) -> Held | Pull:
    """The meaning of `HOLD`: the object by which Python code holds a function of the engine's."""
    return Pull(Held(owner, function, 1)) if count == PULLED else Held(owner, function, count)


def pushing(value: Any, is_new: bool) -> Callable[..., Any]:
    """The function that `async for` calls with its body.

    If the stream `is_new`, nothing else has it, so a loop that is left early closes the stream.
    """
    if isinstance(value, Term) and ((pull := generator_of(value)) is None or pull.source):
        return Held(None, value, 1)
    if is_new and type(value) is Pull and value.source is not None:
        return value.source
    return Held(None, _draining(), 1, (aiter(value),))


def _begin(pull: Pull, stops: bool) -> object:
    if pull.is_running:
        raise RuntimeError("asynchronous generator is already running")
    source, rest, pull.source, pull.rest, pull.is_running = pull.source, pull.rest, None, None, True
    if rest is not None:
        return rest(stops)
    return _NOTHING if source is None or stops else Held(None, _opening(), 0, (source,))


def _end(pull: Pull, stops: bool, outcome: tuple[Any, tuple[object, Held] | None]) -> object:
    (error, paused), pull.is_running = outcome, False
    if error is not None:
        raise error
    if paused is not None:
        item, pull.rest = paused
        return item
    if not stops:
        raise StopAsyncIteration
    return None


@library_term
def _pulling() -> Term:
    def advance(pull: Term, stops: Term) -> Term:
        trying = performing(TRY, [bang(DYNAMIC)], TupleType((DYNAMIC, DYNAMIC)))
        begin = step("_2(_0, _1)", 2, _begin)(DYNAMIC, pull, stops)
        begun = let(begin, lambda m: trying(awaited(m)))
        ending = step("_3(_0, _1, _2)", 3, _end)
        return let(begun, lambda outcome: ending(DYNAMIC, pull, stops, outcome))

    return lam(DYNAMIC, lambda pull: lam(DYNAMIC, lambda stops: advance(pull, stops)))


@library_term
def _opening() -> Term:
    pause = performing(Operation("pause", 1, declaration=INTRINSIC), [DYNAMIC], BOOL)
    pair = step("(_0, _1)", 2)
    clause = on(pause, lambda item, resume: pair(DYNAMIC, item, as_python(resume)))

    def opened(source: Term) -> Term:
        body = rules.apply(expect(source, stream_of(DYNAMIC), "a stream"), pause)
        return handler(body, [clause], lambda _: _NOTHING, Standing.PROGRAM)

    return lam(DYNAMIC, opened)


@library_term
def _draining() -> Term:
    trying = performing(TRY, [bang(DYNAMIC)], TupleType((DYNAMIC, DYNAMIC)))
    taking = step("_0.__anext__()", 1)
    ending = step("if not isinstance(_0, StopAsyncIteration): raise _0", 1)

    def drain(iterator: Term, emit: Term, again: Term) -> Term:
        def taken(outcome: Term) -> Term:
            more = let(emit(outcome[1]), lambda stops: if_(stops, ret(None), again))
            return if_(is_none(outcome[0]), more, ending(UNIT, outcome[0]))

        return let(trying(let(taking(DYNAMIC, iterator), awaited)), taken)

    def over(iterator: Term, emit: Term) -> Term:
        return fix(bang(UNIT), lambda again: drain(iterator, emit, again))

    return lam(DYNAMIC, lambda it: lam(Arrow(DYNAMIC, bang(BOOL)), lambda emit: over(it, emit)))

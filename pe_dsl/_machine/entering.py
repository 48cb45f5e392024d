"""Lets `run` and `interpret` take what is not a plain term, and give what Python would expect.

A program becomes a function with the program's own keywords and defaults. An awaitable or an async
function becomes a term that awaits it. A stream becomes an iterator or an async iterator: its run
is a coroutine that pauses at each item, even if the monad is not `AsyncMonad`.
"""

from __future__ import annotations

import copy
from collections.abc import AsyncIterator, Callable, Coroutine, Generator, Iterator
from functools import partial, update_wrapper
from inspect import isasyncgen, isawaitable
from types import coroutine
from typing import Any

from pe_dsl._forms.calculus.bang import let, ret
from pe_dsl._forms.calculus.binders import lam
from pe_dsl._forms.calculus.declarations import operation
from pe_dsl._forms.calculus.literals import as_term, expect, is_a_bare_call, stands_for_term
from pe_dsl._forms.python.awaitables import is_async_function, is_pythons_computation
from pe_dsl._forms.python.gradual import Held, as_python, awaited_as_given, is_plain, literal
from pe_dsl._forms.python.spellings import as_is
from pe_dsl._forms.python.steps import step
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.terms import Program, Term, subterms
from pe_dsl._kernel.types import BOOL, DYNAMIC, UNIT, Arrow
from pe_dsl._machine.coroutines.inheriting import PLACE
from pe_dsl._machine.worlds.layers import Bottom, take_apart
from pe_dsl._models.meanings import Needs, as_monad, method_names
from pe_dsl._shapes import stream_of, streamed
from pe_dsl._support.errors import ModelError, prepare
from pe_dsl._support.source import HERE, call_from
from pe_dsl.monads import AsyncMonad
from pe_dsl.monads._io import takes_computations

Engine = Callable[[Term, Any], Any]

_PASS_ON = operation("pass_on_item", DYNAMIC, returns=BOOL)
_AWAITING = call_from(HERE, lam, [DYNAMIC, awaited_as_given])  # which has no line of the user's
_NAMES = ("__name__", "__qualname__", "__doc__")


def is_special(term: object) -> bool:
    """True if `run` or `interpret` must pass this argument to `entered`."""
    if isinstance(term, Term):
        if is_a_bare_call(term):
            return term is not vars(term.body).get("_plain")  # type: ignore[attr-defined]
        return type(term) is Program or (
            type(term.type) is Arrow and streamed(term.type) is not None
        )
    is_pythons = isawaitable(term) or isasyncgen(term) or is_async_function(term)
    return is_pythons or stands_for_term(term)


def entered(engine: Engine, value: Any, monad: Any, is_free: bool) -> Any:
    """Runs a program, an awaitable or a stream with `engine`, and returns what Python expects.

    `is_free` is false if the user has given `at=`.
    """
    if isasyncgen(value):
        return _stream(engine, expect(literal(value), stream_of(DYNAMIC), "a stream"), monad)
    if is_pythons_computation(value):
        return engine(_AWAITING(literal(value)), monad)
    if is_async_function(value):
        start = engine(_AWAITING, monad)
        return update_wrapper(lambda *a, **k: start(partial(value, *a, **k)), value, _NAMES, ())
    term = as_term(as_a_call(value), "the term")
    if streamed(term.type) is not None:
        return _stream(engine, term, monad)
    program = getattr(value, "__func__", value)
    if type(program) is not Program:
        return engine(_plain(term), monad)
    author, receiver = program.author, () if program is value else (value.__self__,)
    if not is_free or author.signature.arity == len(receiver):
        return engine(_plain(term), monad)
    function = engine(_plain(term), monad)
    count = author.signature.arity - len(receiver)
    is_simple = all(map(is_plain, author.signature.parts()[:-1])) and not author.signature.is_stream

    def call(*arguments: Any, **named: Any) -> Any:
        if len(arguments) == count and is_fixed and not named:
            return function(*arguments)
        try:
            if not named and author.is_partial(len(receiver) + len(arguments)):
                return partial(call, *arguments) if arguments else author.values(receiver, {})
            values = author.values((*receiver, *arguments), named)
            if is_simple and not author.methods:
                return function(*values[len(receiver) :])
            return engine(author.applied(values), monad)
        except Exception as error:
            prepare(error)
            raise

    is_fixed = is_simple and not author.methods and author.is_positional
    return update_wrapper(call, value, _NAMES, ())


def as_a_call(value: object) -> object:
    """Converts a `Held` call of a program back to a term, and leaves any other value as it is.

    The term can be compiled as a whole, and so may run faster.
    """
    if type(value) is Held and type(value.function) is Program and not value.missing:
        author = value.function.author
        return author.applied(value.arguments, DYNAMIC if author.gives_a_term else None)
    return value


def _plain(term: Term) -> Term:
    """Wraps a program in a definition, for which `is_special` is false.

    The wrapper is cached on the program, so that its compiled code is reused.
    """
    if type(term) is not Program:
        return term
    if "_plain" not in vars(term):
        vars(term)["_plain"] = rules.define(term.name, term)
    return vars(term)["_plain"]  # type: ignore[no-any-return]


def _stream(engine: Engine, term: Term, monad: Any) -> Any:
    """A lazy iterator over a stream; or, under a monad with layers or choices, all of its items."""
    model, item = as_monad(monad), streamed(term.type)
    assert item is not None
    stack, _ = take_apart(model)
    if stack.layers or not stack.bottom.resumes_once:
        return engine(_all_items(term, item), monad)
    needs = Needs.of(subterms(term))
    needs.meanings(model)
    is_async = stack.bottom is Bottom.ASYNC
    waiting = copy.copy(model) if is_async else _as_async(model, needs)
    vars(waiting)["pass_on_item"] = _pass_on_marked if is_async else _pass_on
    whole = let(rules.apply(term, lam(item, lambda x: _PASS_ON(as_python(x)))), lambda _: ret(None))
    start = engine(whole, waiting)
    if stack.bottom is Bottom.IO:
        return model._effect(lambda: _items(start))  # type: ignore[attr-defined]
    return _async_items(start) if is_async else _items(start)


def _all_items(term: Term, item: types.Type) -> Term:
    def gathering(items: Term) -> Term:
        def keep(x: Term) -> Term:
            return let(step("_0.append(_1)", 2)(UNIT, items, as_python(x)), lambda _: ret(False))

        whole = step("tuple(_0)", 1)(as_is(tuple), items)
        return let(rules.apply(term, lam(item, keep)), lambda _: whole)

    return let(step("[]", 0)(DYNAMIC), gathering)


def _as_async(model: Any, needs: Needs) -> AsyncMonad:
    """A monad with the functions of `model`, under which a run can pause at each item."""
    waiting = AsyncMonad()
    waiting._has_event_loop = False
    own = [name for name in dir(model) if not hasattr(AsyncMonad, name) and name[0] != "_"]
    vars(waiting).update({name: getattr(model, name) for name in own})
    waiting._errors = getattr(model, "_errors", {})
    for each in needs.operations:
        name = next((name for name in method_names(each) if name in own), None)
        if name is not None and takes_computations(each):
            raise ModelError._at(
                f"a stream gives a computation to the function for `{name}`",
                "Consume it with `async for` in a program, or make that a `scoped_operation`.",
            )
        if name is not None and each.scopes:
            vars(waiting)[name] = partial(
                _with_plain_scopes, getattr(model, name), each.arity - each.scopes
            )
    return waiting


def _with_plain_scopes(function: Callable[..., Any], plain: int, *arguments: Any) -> Any:
    def finished(scope: Callable[..., Any], *parameters: object) -> Any:
        try:
            scope(*parameters).send(None)
        except StopIteration as done:
            return done.value

    return function(*arguments[:plain], *[partial(finished, each) for each in arguments[plain:]])


@coroutine
def _pass_on(item: object) -> Generator[object, bool | None, bool]:
    return bool((yield item))


def _items(start: Callable[[], Coroutine[Any, Any, Any]]) -> Iterator[Any]:
    yield from start().__await__()


class _StreamItem:
    """Marks an item of a stream, to tell it from a future that the run yields to the event loop."""

    __slots__ = ("value",)

    def __init__(self, value: object) -> None:
        self.value = value


def _pass_on_marked(item: object) -> Any:
    return _pass_on(_StreamItem(item))


async def _async_items(start: Callable[[], Coroutine[Any, Any, Any]]) -> AsyncIterator[Any]:
    stream = _RunningStream(start())
    while (item := await stream.next_item(stops=False)) is not None:
        try:
            yield item.value
        except BaseException:
            await stream.next_item(stops=True)
            raise


class _RunningStream:
    """The run of a stream under `AsyncMonad`.

    The stream shares the task of its consumer, so it saves and restores its own value of `PLACE`.
    """

    def __init__(self, running: Coroutine[Any, Any, Any]) -> None:
        self.running = running
        self.place = PLACE.get()

    @coroutine
    def next_item(self, stops: bool) -> Generator[Any, Any, _StreamItem | None]:
        """Go on to the next item, and pass all that the run waits for to the event loop."""
        go_on: Callable[[], Any] = partial(self.running.send, stops or None)
        while True:
            token = PLACE.set(self.place)
            try:
                request = go_on()
            except StopIteration:
                return None
            finally:
                self.place = PLACE.get()
                PLACE.reset(token)
            if type(request) is _StreamItem:
                return request
            try:
                go_on = partial(self.running.send, (yield request))
            except BaseException as error:
                go_on = partial(self.running.throw, error)

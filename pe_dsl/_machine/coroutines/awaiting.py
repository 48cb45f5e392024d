"""`await` on the machine, of anything that is known only at run time.

A term, or a call of a program, becomes code for the machine. Any other awaitable is run by CPython,
and `_drive` steps it. When that coroutine awaits a term, it yields the term as a request, which
`_drive` answers with the handlers in force. Whatever else it yields, such as a future, is given to
the operation `WAIT`. While an answer is suspended, a frame on the machine holds the coroutine, so
an abort or a cancellation reaches the coroutine as an exception, and its `finally` blocks run.

The alternative was for `Term.__await__` to start a machine of its own. But then no handler could
cut off the stack between itself and an operation, and deep recursion would use Python's stack.
"""

from __future__ import annotations

import inspect
import sys
from collections.abc import Coroutine, Generator
from functools import partial
from traceback import walk_tb
from types import CoroutineType, FrameType, GeneratorType
from typing import Any, Protocol, TypeAlias

from pe_dsl._boundary.crossing import Boundary
from pe_dsl._forms.calculus.literals import as_term, stands_for_term
from pe_dsl._forms.python.awaitables import Given
from pe_dsl._forms.python.gradual import Held, coerced, projected
from pe_dsl._forms.python.requests import ScalarOperation, thread
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.constants import INTRINSIC, Literal, Operation
from pe_dsl._kernel.terms import App, Constant, Program, Term, TermVariable, TypeApp
from pe_dsl._kernel.types import DYNAMIC, Arrow, Quantified, Type
from pe_dsl._machine.core.contexts import Context, Entry, Key
from pe_dsl._machine.core.frames import DEEPEST, TRYING, FrameOf, Suspension
from pe_dsl._machine.core.machine import Abort, Code, calling
from pe_dsl._machine.coroutines.inheriting import note
from pe_dsl._models.budgets import Budget
from pe_dsl._models.entry import as_closed
from pe_dsl._shapes import C_ZERO, streamed
from pe_dsl._support.errors import BudgetError, PETypeError, Refusal, describe
from pe_dsl._support.source import HERE, Site, call_from, is_library, works_for_a_line
from pe_dsl.monads._signals import Signal, throw

Steppable: TypeAlias = Coroutine[Any, Any, Any] | Generator[Any, Any, Any]
"""What has `send` and `throw`: a coroutine, or the iterator that an `__await__` has given."""

WAIT = Operation("wait", 2, declaration=INTRINSIC)
"""The operation by which a coroutine waits for its event loop.

The arguments are what the coroutine has yielded (a future, or `None`) and the coroutine itself. A
handler may take this operation, or else `World.wait` does.
"""

_PASSING = (Signal, BudgetError, Refusal)


class Passing(BaseException):
    """Carries one of the library's own exceptions through a coroutine, past `except Exception`.

    A program cannot catch a PE error or a refusal with `except`, so nor should a coroutine.
    """

    def __init__(self, error: BaseException) -> None:
        self.error = error


class _Keys(Protocol):
    """What the driver needs of the `world` of a boundary."""

    has_event_loop: bool
    budget: Budget | None

    def key(self, operation: Operation, ty: Type | None = None) -> Key: ...


def code_for(boundary: Boundary, value: Any) -> Code:
    """The code that awaits `value`. Nothing runs until the machine calls that code."""
    if type(value) is not Held:
        if type(value) is CoroutineType:
            return partial(_start, boundary, value)
        if isinstance(value, Term) or stands_for_term(value):
            return boundary.part(*literal_spine(_as_computation(value)))
        if type(value) is Given:
            return lambda context, depth: code_for(boundary, value.awaitable())(context, depth)
        return partial(_start, boundary, _stepped(value))
    if value.missing:
        raise _not_awaitable(value)
    if value.owner is None:
        if type(value.function) is not App:
            return boundary.part(value.function, value.arguments)
        function, first = literal_spine(value.function)
        return boundary.part(function, (*first, *value.arguments))
    if value.owner is not boundary:
        raise Refusal._at(
            "a computation is awaited outside the run that made it",
            "It was kept in a Python object, and belongs to the code of that run.",
            "Give it a type such as `Awaitable[int]`, as a parameter or a result of its own.",
        )
    return boundary.code(boundary.apply(value.function, value.arguments))


# The driver


def _stepped(value: Any) -> Steppable:
    """A coroutine that awaits `value`, so that the checks of the protocol are CPython's own."""
    if not inspect.isawaitable(value):
        raise _not_awaitable(value)
    return _awaits(value)


async def _awaits(value: Any) -> Any:
    return await value


def _start(boundary: Boundary, coroutine: Steppable, context: Context, depth: int) -> Any:
    if depth > DEEPEST:
        return Suspension([None, (calling, _start, (boundary, coroutine))])
    if type(coroutine) is CoroutineType and coroutine.cr_suspended:
        coroutine = _awaits(coroutine)  # for CPython's error: it is being awaited already
    return _drive(boundary, coroutine, None, None, None, context, depth)


def _resuming(
    frame: FrameOf[Boundary, Steppable, BaseException | None],
    outcome: tuple[BaseException | None, Any],
    context: Context,
) -> Any:
    """The frame `(_resuming, boundary, coroutine, ending)`, which holds a waiting coroutine."""
    _, boundary, coroutine, ending = frame
    error, answer = outcome
    return _drive(boundary, coroutine, answer, error, ending, context, 0)


def _drive(
    boundary: Boundary,
    coroutine: Steppable,
    answer: object,
    error: BaseException | None,
    ending: BaseException | None,
    context: Context,
    depth: int,
) -> Any:
    """Give a coroutine an answer or an error, and go on until it ends or an answer suspends.

    `ending` is the abort that has been thrown into the coroutine, if any. The coroutine may clean
    up, but it cannot swallow that abort, which goes on when the coroutine returns.
    """
    world: _Keys = boundary.world  # type: ignore[attr-defined]
    budget, has_event_loop, depth = world.budget, world.has_event_loop, depth + 2
    was_driving, thread.is_driving = thread.is_driving, True
    try:
        while True:
            if has_event_loop:
                note(context)
            try:
                if error is None:
                    request = coroutine.send(answer)
                else:
                    error = Passing(error) if isinstance(error, _PASSING) else error
                    ending = error if isinstance(error, Abort | Passing) else ending
                    request, error = coroutine.throw(error), None
            except StopIteration as returned:
                if (error := ending) is not None:
                    break
                if isinstance(result := returned.value, Term) and _is_a_mock(coroutine):
                    return Suspension([None, (calling, code_for(boundary, result), ())])
                return result
            except BaseException as raised:
                error = raised
                break
            callee = request[0] if type(request) is tuple and len(request) == 2 else None
            try:
                if budget is not None:  # no compiled code counts this coroutine's loops
                    budget.spend()
                if type(callee) is ScalarOperation:
                    entry, handler = context.known.get(callee.key) or _find(callee, world, context)
                    answer = entry(handler, request[1][0], depth)
                elif type(callee) is Program:
                    answer = boundary.part(callee, request[1])(context, depth)
                elif type(request) is Held or isinstance(request, Term):
                    answer = code_for(boundary, request)(context, depth)
                else:
                    entry, handler = context.find(world.key(WAIT))
                    answer = entry(handler, request, coroutine, depth)
            except BaseException as raised:
                error = raised
            else:
                if type(answer) is Suspension:
                    answer += TRYING, (_resuming, boundary, coroutine, ending)
                    return answer
            del request, callee
        throw(_unwrapped(error))
    finally:
        thread.is_driving, error, ending = was_driving, None, None


def _find(scalar: ScalarOperation, world: _Keys, context: Context) -> tuple[Entry, Context]:
    """The entry and the handler of an operation that the context has not cached."""
    constant = scalar.author.latest().body
    return context.find(world.key(constant.meaning, constant.type))


def _is_a_mock(coroutine: Steppable) -> bool:
    """Whether this is a call of an `AsyncMock`, which `mock.patch` puts in place of a program.

    Such a mock may be given a term as its `return_value`, and then the term is what it does.
    """
    mock = sys.modules.get("unittest.mock")
    code = getattr(coroutine, "cr_code", None)
    return mock is not None and code is mock.AsyncMock._execute_mock_call.__code__


def _unwrapped(error: BaseException) -> BaseException:
    """What the machine is to raise, for an exception that has come out of a coroutine.

    An `asyncio.TaskGroup` puts an abort into a group. Any other exception in that group is the
    failure of a clean-up, which replaces the abort as it would in a `finally`.
    """
    if isinstance(error, BaseExceptionGroup):
        endings, others = error.split((Abort, Passing))
        if endings is not None and others is not None:
            return others
        while endings is not None and isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
    if isinstance(error, Passing):
        return error.error.with_traceback(error.__traceback__)
    return _without_a_loop(error) or error


# Waiting where there is no event loop


def cannot_wait(coroutine: Steppable) -> Refusal:
    """The error for a coroutine that has yielded to an event loop, in a run that has none."""
    return _needs_a_loop(_waiting_site(coroutine))


def waiting_frames(coroutine: object) -> list[FrameType]:
    """The frames of a suspended coroutine and of all that it awaits, outermost first."""
    frames: list[FrameType] = []
    while isinstance(coroutine, CoroutineType | GeneratorType):
        if isinstance(coroutine, CoroutineType):
            frame, coroutine = coroutine.cr_frame, coroutine.cr_await
        else:
            frame, coroutine = coroutine.gi_frame, coroutine.gi_yieldfrom
        frames += [] if frame is None else [frame]
    return frames


def _waiting_site(coroutine: object) -> Site | None:
    """The user's innermost line at which a suspended coroutine waits."""
    return _users_site([(frame, frame.f_lineno) for frame in waiting_frames(coroutine)])


works_for_a_line(_drive.__code__, lambda frame: _waiting_site(frame.f_locals["coroutine"]))


def _without_a_loop(error: BaseException) -> Refusal | None:
    """Explains the error that asyncio raises when it looks for its event loop and finds none."""
    asyncio = sys.modules.get("asyncio")
    if type(error) not in (RuntimeError, AttributeError) or asyncio is None:
        return None
    lines = [*walk_tb(error.__traceback__)]
    frame = lines[-1][0]
    is_waiting = frame.f_code.co_flags & inspect.CO_COROUTINE and _package(frame) == "asyncio"
    if not is_waiting or asyncio._get_running_loop() is not None:
        return None
    is_about_the_loop = "event loop" in str(error) or getattr(error, "obj", error) is None
    if not is_about_the_loop:
        return None
    return _needs_a_loop(_users_site(lines)).with_traceback(error.__traceback__)


def _users_site(lines: list[tuple[FrameType, int]]) -> Site | None:
    """The last of these lines that is neither ours nor the standard library's."""
    sites = [
        Site(frame.f_code.co_filename, line, None, frame.f_code.co_qualname)
        for frame, line in lines
        if not is_library(frame.f_code) and _package(frame) not in sys.stdlib_module_names
    ]
    return sites[-1] if sites else None


def _needs_a_loop(site: Site | None) -> Refusal:
    return Refusal._at(
        "this `await` really waits, as for a timer or a queue, but the run has no event loop",
        "Run it under `AsyncMonad`, or inside `simulate`.",
        "Or declare an `@operation` in its place, to which each run can give a meaning.",
        site=site,
    )


def _package(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]


# Terms


def on_objects(function: Term, count: int) -> Term:
    """Any → !Any, which applies a term to a tuple of so many Python objects, and gives one."""
    while isinstance(function.type, Quantified) and not function.type.computation:
        function = rules.specialise(function, DYNAMIC)
    # The code is shared by every line that awaits the function, so its checks name no line.
    wanted = types.arrows([DYNAMIC] * count, types.bang(DYNAMIC))
    found = call_from(HERE, coerced, [function, wanted])
    if found is None:
        raise _not_awaitable(function)
    given = TermVariable("arguments", HERE, DYNAMIC)
    for place in range(count):
        found = rules.apply(found, projected(rules.use(given), place, DYNAMIC))
    return rules.abstract(given, found)


def literal_spine(term: Term) -> tuple[Term, list[Any]]:
    """A function and its literal arguments, so that its code is made once for all of them."""
    arguments = []
    while type(term) is App and type(term.argument) is Constant:
        if type(meaning := term.argument.meaning) is not Literal:
            break
        arguments.append(meaning.value)
        term = term.function
    while arguments and type(term) is TypeApp and type(term.argument) is types.BaseType:
        term = term.function
    return term, arguments[::-1]


def _as_computation(value: Any) -> Term:
    term = as_closed(as_term(value, "what follows `await`"), "await")
    if term.type != C_ZERO and types.unbang(term.type) is None:
        raise _not_awaitable(term)
    return term


def _not_awaitable(value: object) -> PETypeError:
    got = f"a term of type `{value.type}`" if isinstance(value, Term) else describe(value)
    if inspect.isasyncgen(value) or (isinstance(value, Term) and streamed(value.type) is not None):
        cure = "A stream is consumed with `async for`."
    elif isinstance(value.type, Arrow) if isinstance(value, Term) else callable(value):
        cure = "Call it first, with all its arguments."
    else:
        cure = "Await a call of a program or an operation, a coroutine, or another awaitable."
    return PETypeError._at(f"`await` needs a computation, but got {got}", cure)

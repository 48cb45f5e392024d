"""Has CPython run a program: as a term that calls the function, or inside another coroutine."""

from __future__ import annotations

import ast
import sys
from collections.abc import AsyncGenerator, Awaitable, Callable, Mapping, Sequence
from contextlib import aclosing
from inspect import CO_ASYNC_GENERATOR, CO_VARARGS, CO_VARKEYWORDS
from types import CodeType, FrameType, FunctionType

from pe_dsl._forms.python.gradual import as_python, awaited, coerced, is_plain, literal
from pe_dsl._forms.python.requests import thread
from pe_dsl._forms.python.steps import Step
from pe_dsl._forms.sequencing import sequence, unit
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.data import Mismatch, admit
from pe_dsl._kernel.terms import Program, Term, TermVariable
from pe_dsl._kernel.types import DYNAMIC, Type
from pe_dsl._programs.checking.callees import Callee
from pe_dsl._programs.checking.signatures import abstracted, parameter_names
from pe_dsl._programs.source.traits import MISSING, value_of
from pe_dsl._programs.translation.fallbacks import Fallback, is_the_same_as_a_coroutine
from pe_dsl._support import bytecode
from pe_dsl._support.source import HERE, call_from, function_site


class _WholeCall(Step):
    """Calls the user's function, with one argument for each of its parameters."""

    is_called = True

    def __init__(self, function: FunctionType, fallback: Fallback, is_traced: bool) -> None:
        code = function.__code__
        count = len(parameter_names(code))
        is_stream = bool(code.co_flags & CO_ASYNC_GENERATOR)
        arity = count + is_stream
        text = f"_{arity}({', '.join(_arguments(code))})"
        text = f"_{arity + 1}({text}, _{count})" if is_stream else text
        constants = [function, _feed][: 1 + is_stream]
        tree = ast.parse(text, mode="eval").body
        super().__init__(tree, arity, constants, text=lambda: f"{code.co_name}, run by CPython")
        site, reason, cure = fallback
        self.fallback = site, f"CPython runs `{code.co_name}`, because {reason}.", cure
        self.scope, self.is_traced = code.co_qualname, is_traced
        self._function = function

    def reads(self) -> list[object]:
        paths = bytecode.mentions(self._function.__code__).paths
        values = [value_of(self._function, path[:1]) for path in paths]
        return [*(self._function.__closure__ or ()), *[it for it in values if it is not MISSING]]


def _arguments(code: CodeType) -> list[str]:
    stars = [""] * code.co_argcount + ["*"] * bool(code.co_flags & CO_VARARGS)
    named = code.co_varnames[code.co_argcount : code.co_argcount + code.co_kwonlyargcount]
    stars += [f"{name}=" for name in named] + ["**"] * bool(code.co_flags & CO_VARKEYWORDS)
    return [f"{prefix}_{place}" for place, prefix in enumerate(stars)]


async def _feed(
    stream: AsyncGenerator[object, None], emit: Callable[[object], Awaitable[bool]]
) -> None:
    """A stream's term gives each item to `emit`, which answers whether to stop."""
    async with aclosing(stream):
        async for item in stream:
            if await emit(item):
                break


def native_term(function: FunctionType, ty: Type, fallback: Fallback, is_traced: bool) -> Term:
    """ΛX⃗. λp⃗. let c = ‹function(p⃗)› in await c, at the program's type."""
    step, site = _WholeCall(function, fallback, is_traced), function_site(function)
    role = f"what `{function.__name__}` returns"

    def body(parameters: Sequence[Term], result: Type) -> Term:
        coroutine, value = TermVariable("c", HERE, DYNAMIC), TermVariable("x", HERE, DYNAMIC)
        checked = call_from(site, coerced, [rules.use(value), result, role])
        assert checked is not None
        # The coroutine has a frame of its own, so the `await` adds no line to a traceback.
        running = call_from(HERE, awaited, [rules.use(coroutine)])
        if not types.is_dynamic(result):
            running = sequence(running, value, unit(checked), role)
        return sequence(step(DYNAMIC, *map(as_python, parameters)), coroutine, running, role)

    names = [*parameter_names(function.__code__), "emit"][: step.arity]
    return abstracted(ty, names, site, body)


def nested_call(
    author: Callee, arguments: Sequence[object], named: Mapping[str, object], caller: FrameType
) -> Awaitable[object] | None:
    """The function's own coroutine, if `caller` is a coroutine that should run it as Python does.

    A run answers `await f(x)` from outside the coroutine that asks, which is what frees recursion
    from Python's stack. But then `f` cannot see the exception that its caller is handling, and a
    debugger cannot see that caller. In those two cases the call is nested, while there is room.
    """
    function, is_debugged = author.python_function, _is_debugged()
    if function is None or not (thread.is_driving and (is_debugged or sys.exception() is not None)):
        return None
    if author.signature.is_stream or not bytecode.is_awaited_at_once(caller) or _is_deep():
        return None
    values, analysed = author.values(arguments, named), author.analysed()
    has_terms = any(isinstance(it, Term) and type(it) is not Program for it in values)
    if has_terms or (analysed is not None and not is_the_same_as_a_coroutine(analysed)):
        return None
    author.applied(values)  # which checks the arguments
    coroutine: Awaitable[object] = function(*arguments, **named)
    result = author.signature.parts()[-1]
    if is_debugged or result._free is not None or not is_plain(result):
        return coroutine  # a debugger would stop in any frame that checked the result
    return _checking(coroutine, result, function)


def _is_debugged() -> bool:
    bdb, tracer = sys.modules.get("bdb"), getattr(sys.gettrace(), "__self__", None)
    return bdb is not None and isinstance(tracer, bdb.Bdb)


def _is_deep() -> bool:
    try:
        return bool(sys._getframe(sys.getrecursionlimit() // 2))
    except ValueError:
        return False


async def _checking(coroutine: Awaitable[object], ty: Type, function: FunctionType) -> object:
    value = await coroutine
    try:
        admit(value, ty)
    except Mismatch:  # the term for the check raises the error that the compiled program would
        role = f"what `{function.__name__}` returns"
        await unit(call_from(function_site(function), coerced, [literal(value), ty, role]))  # type: ignore[arg-type]
    return value

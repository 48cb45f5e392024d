"""Warns when a block builds a computation and never runs it, as when `yield from` is forgotten.

Python does not tell a library that a value was discarded, so there are two ways to find out:

- The result of applying a term, as in `log("a")`, is tracked with a weak reference. If the term is
  freed by the instruction that ends an expression statement, it was dropped.
- A bare name such as `fail`, or a call of a form such as `when(…)`, is found in the block's
  bytecode after the block has ended.

Tracking every new term would need only the first way, but it would slow down all the terms that are
built outside blocks.
"""

from __future__ import annotations

import inspect
import sys
import warnings
import weakref
from collections import ChainMap
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from threading import get_ident
from types import CodeType, FrameType, FunctionType, MemberDescriptorType, MethodType
from typing import Any, Self

from pe_dsl._forms.calculus.binders import application
from pe_dsl._forms.diagnostics import bytecode
from pe_dsl._kernel.terms import Term
from pe_dsl._support.source import Site, is_library

# How many nested calls of the user's helpers are inspected to see whether they return a
# computation. The bound stops the search at a recursive helper; a deeper chain gets no warning.
_DEPTH = 3
_BUILT = (
    "a computation is built and dropped, so its effects never happen",
    "Run it with `yield from`, in a `do` block. To drop it on purpose, assign it to `_`.",
)
RETURNED = (
    "a computation is returned and dropped, so its effects never happen",
    "A block does not run what it returns: to end one with `m`, write `return (yield from m)`.",
    "To drop the result on purpose, assign it to `_`.",
)
_FATES = [(bytecode.DISCARDED, _BUILT), (bytecode.RETURNED, RETURNED)]

apply: Callable[[Term, Sequence[object]], Term] = application
"""The function behind `term(…)`. While any thread is in a block, this is `_following`."""

_innermost: dict[int, Watch] = {}  # the innermost open watch of each thread


class Watch:
    """Collects the computations that are dropped while a body runs inside its `with` block.

    The warnings are given at the end, and only if the body raised no exception.
    """

    def __init__(self, body: object = None) -> None:
        self._body = body
        self._frames: dict[tuple[int, bool], FrameType] = {}
        self._followed: list[weakref.ref[Term]] = []
        self._found: dict[tuple[str, int], tuple[Site, dict[str, object], Sequence[str]]] = {}

    def __enter__(self) -> Self:
        global apply
        self._base = id(sys._getframe(1))
        self._outer = _innermost.get(get_ident())
        _innermost[get_ident()], apply = self, _following
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        global apply
        self._followed.clear()
        if self._outer is not None:
            _innermost[get_ident()] = self._outer
        else:
            del _innermost[get_ident()]
            apply = application
            if _innermost:
                apply = _following
        if failure is None:
            self._read_bytecode()
            if self._found:
                self._warn()

    def meet(self, generator: Any, result_is_dropped: bool = False) -> None:
        """Keeps a generator's frame, so that its variables can be read after the block ends."""
        if (frame := generator.gi_frame) is not None:
            self._frames.setdefault((id(frame.f_code), result_is_dropped), frame)

    def report(self, site: Site, names: dict[str, object], message: Sequence[str] = _BUILT) -> None:
        """Records one warning for the line of `site`. `names` are that line's globals."""
        self._found.setdefault((site.file, site.line), (site, names, message))

    def follow(self, term: Term, frame: FrameType | None) -> None:
        """Tracks `term`, and reports it if a statement that is running now discards it."""
        building = {}
        while frame is not None and id(frame) != self._base:
            building[id(frame)] = frame.f_lasti
            frame = frame.f_back

        def died(_: object) -> None:
            frame = sys._getframe().f_back
            if frame is None or id(frame) not in building or is_library(code := frame.f_code):
                return
            started = building[id(frame)]
            if started < frame.f_lasti and bytecode.discards(code, frame.f_lasti, started):
                delegated = bytecode.is_yield_from(code, started)
                site = Site(code.co_filename, started, code)
                self.report(site, frame.f_globals, RETURNED if delegated else _BUILT)

        self._followed.append(weakref.ref(term, died))

    def _read_bytecode(self) -> None:
        body = self._body
        if isinstance(body, FunctionType):
            self._read(body.__code__, body.__globals__, lambda: _captured(body), False)
        for (_, result_is_dropped), frame in self._frames.items():
            self._read(frame.f_code, frame.f_globals, lambda: frame.f_locals, result_is_dropped)

    def _read(
        self,
        code: CodeType,
        names: dict[str, object],
        variables: Callable[[], Mapping[str, object]],
        result_is_dropped: bool,
    ) -> None:
        for fate, message in _FATES[: 1 + result_is_dropped]:
            if found := bytecode.expressions(code, fate):
                scope = _scope(code, names, variables())
                for expression in found:
                    if _is_computation(expression, scope, _DEPTH):
                        site = Site(code.co_filename, expression.offset, code)
                        self.report(site, names, message)

    def _warn(self) -> None:
        for (file, line), (site, names, (problem, *cure)) in sorted(self._found.items()):
            text = "\n  ".join([problem, site.quote(), *cure])
            module = str(names.get("__name__", "<string>"))
            registry: Any = names.setdefault("__warningregistry__", {})
            warnings.warn_explicit(text, RuntimeWarning, file, line, module, registry)


def watching(body: object) -> AbstractContextManager[object]:
    """Watches a body that is not a generator, as one is if all its `yield from`s are forgotten.

    A generator is watched by `do.block` instead.
    """
    is_generator = isinstance(body, FunctionType) and body.__code__.co_flags & inspect.CO_GENERATOR
    return nullcontext() if is_generator else Watch(body)


def _following(function: Term, arguments: Sequence[object]) -> Term:
    """Applies a term as usual, and tracks the result if it is a computation in a block."""
    term = application(function, arguments)
    if not term.type.is_computation or (watch := _innermost.get(get_ident())) is None:
        return term
    if not bytecode.is_about_to_run(caller := sys._getframe(3)):  # past `__call__` and `public`
        watch.follow(term, caller)
    return term


def _captured(function: FunctionType) -> dict[str, object]:
    captured = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it has no value yet
            captured[name] = cell.cell_contents
    return captured


def _scope(
    code: CodeType, names: dict[str, object], known: Mapping[str, object]
) -> Mapping[str, object]:
    """The names that `code` sees. A local whose value is not `known` still hides a global."""
    return ChainMap(dict(known), dict.fromkeys(code.co_varnames + code.co_cellvars), names)


def _is_computation(
    expression: bytecode.Expression, scope: Mapping[str, object], depth: int
) -> bool:
    """True if the expression can be seen to give a computation, without running any code."""
    first, *attributes = expression.names
    owner: Any = None
    value: Any = scope.get(first)
    for name in attributes:
        owner, value = value, inspect.getattr_static(value, name, None)
        if type(value) is MemberDescriptorType and not issubclass(type(owner), type):
            with suppress(AttributeError):
                value = value.__get__(owner)
    if not expression.called:
        return issubclass(type(value), Term) and bool(value.type.is_computation)
    if type(value) is MethodType:
        value = value.__func__
    if type(value) is FunctionType and is_library(value.__code__):
        value = getattr(value, "__wrapped__", value)  # by `public`
    if type(value) is not FunctionType:
        return False
    code = value.__code__
    if is_library(code):
        return bool(value.__annotations__.get("return") == "Term")
    if inspect.isgeneratorfunction(value):
        return True
    known = _captured(value) | ({"self": owner} if code.co_varnames[:1] == ("self",) else {})
    inner = _scope(code, value.__globals__, known)
    results = bytecode.expressions(code, bytecode.RETURNED) if depth else ()
    return any(_is_computation(result, inner, depth - 1) for result in results)

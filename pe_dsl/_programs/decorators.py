"""`@program` and `@operation`, and what makes their terms behave as functions do."""

from __future__ import annotations

import ast
import inspect
import sys
from collections import ChainMap
from collections.abc import Callable
from dataclasses import FrozenInstanceError
from functools import WRAPPER_ASSIGNMENTS, update_wrapper
from traceback import walk_stack
from types import CodeType, FrameType, FunctionType, MethodType
from typing import Any

from pe_dsl._collector import without_collector
from pe_dsl._errors import PETypeError, describe, public
from pe_dsl._extension import extends
from pe_dsl._forms import declarations
from pe_dsl._forms.gradual import Held
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.terms import Program, Term
from pe_dsl._kernel.types import Free, Quantified, Type, TypeVariable
from pe_dsl._models.tracing import Style
from pe_dsl._programs.authors import Author
from pe_dsl._programs.calls import Callee
from pe_dsl._programs.functions import Function
from pe_dsl._programs.native import nested_call
from pe_dsl._programs.nested import signature_of
from pe_dsl._programs.pickling import KEPT, findable, reduced
from pe_dsl._programs.signatures import Signature, Variant, binder, binding, parameter_names
from pe_dsl._programs.source import Source, Untranslatable
from pe_dsl._programs.surroundings import Surroundings
from pe_dsl._programs.traits import contents
from pe_dsl._signatures import signature, spelling_of
from pe_dsl._source import function_site, is_running, user_frame
from pe_dsl.handlers._streams import Pull


@without_collector
def define_program(function: object, is_foreign: bool = False) -> Term:
    """`is_foreign` says that the function was compiled by another process."""
    if type(function) is Program:
        return function
    own = _require_async(_as_a_function(function), "program")
    parent = own.__code__.co_qualname.rpartition(".")[0]
    is_named = not parent or parent.endswith("<locals>")
    author = _Decorated(own, is_foreign, is_generic=True)
    try:
        return author.define(is_named)
    except PETypeError:
        # A `TypeVar` may belong to the function around this one, as in a decorator that wraps a
        # callable. It then stands for one type, which the definition cannot know.
        captured = [contents(cell) for cell in own.__closure__ or ()]
        if not (author.signature.variables and any(map(callable, captured))):
            raise
    return _Decorated(own, is_foreign, is_generic=False).define(is_named)


def _as_a_function(value: Any) -> object:
    """A function for an async callable of another kind, such as a bound method or a `partial`."""
    if type(value) is FunctionType or not inspect.iscoroutinefunction(value):
        return value

    async def call(*arguments: object, **named: object) -> object:
        return await value(*arguments, **named)

    return update_wrapper(call, value, updated=())


class _Decorated(Author):
    """The author of a function that has `@program` on it."""

    def __init__(self, function: FunctionType, is_foreign: bool, is_generic: bool) -> None:
        super().__init__(_Closures)
        self.is_generic = is_generic
        self._function = function
        self.attributes = _attributes(function)
        self._read(is_foreign)

    @property
    def python_function(self) -> Any:
        return self._function

    def _read(self, is_foreign: bool) -> None:
        function, code = self.python_function, self.python_function.__code__
        self.name, self.parameters = code.co_name, parameter_names(code)
        self.site = function_site(function)
        self.around = Surroundings(function)
        self.signature = _signature(function, self.around, self.is_generic)
        self.bind = _binding(function)
        self._source: Source | Untranslatable
        try:
            self._source = Source(function, is_foreign)
        except Untranslatable as error:
            self._source = error.with_traceback(None)

    def analyse(self, style: Style) -> Function:
        if isinstance(self._source, Untranslatable):
            raise Untranslatable(*self._source.fallback)
        return Function(self._source.tree(), self.around, style)

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced(self, self.python_function, define_program)

    def replace(self, name: str, value: object) -> None:
        """Sets an attribute of the function, as a tool does that reloads code in place."""
        setattr(self.python_function, name, value)
        self._read(is_foreign=True)
        self.attributes["__signature__"] = signature(self.python_function)
        self.forget()


def define_operation(function: object, is_foreign: bool = False) -> Term:
    return _Operation(_require_async(function, "operation")).term()


def _require_async(function: object, decorator: str) -> FunctionType:
    flags = function.__code__.co_flags if isinstance(function, FunctionType) else 0
    kinds = inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR * (decorator == "program")
    if isinstance(function, FunctionType) and flags & kinds:
        return function
    if isinstance(function, staticmethod | classmethod | property):
        cure = f"Put `@{decorator}` nearest to the `def`, beneath `@{type(function).__name__}`."
    elif hasattr(function, "__wrapped__"):
        cure = f"Another decorator has wrapped it: put `@{decorator}` nearest to the `def`."
    elif flags & inspect.CO_ASYNC_GENERATOR:
        cure = "An operation gives one result. Write the stream as a `@program` that awaits it."
    elif flags & inspect.CO_GENERATOR:
        cure = "Write `async def`, and `await m` for `yield from m`; or else use `@do`."
    else:
        cure = "Write it with `async def`, even if it awaits nothing."
    raise PETypeError._at(
        f"`@{decorator}` needs an `async def`, but got {describe(function)}", cure
    )


def _signature(function: FunctionType, around: Surroundings, is_generic: bool) -> Signature:
    is_stream = bool(function.__code__.co_flags & inspect.CO_ASYNC_GENERATOR)
    found = signature(_bare(function), follow_wrapped=False)
    written = [
        each.empty if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD) else each.annotation
        for each in found.parameters.values()
    ]
    annotations = [Any if it is found.empty else it for it in [*written, found.return_annotation]]
    parameters = {each.__name__: each for each in getattr(function, "__type_params__", ())}
    is_quoted = any(isinstance(annotation, str) for annotation in annotations)
    outer = dict(user_frame().f_locals) if is_quoted and "<locals>" in around.qualname else {}
    names = ChainMap(parameters, outer, around.names())  # type: ignore[arg-type]
    defaults = {
        p: each.default
        for p, each in enumerate(found.parameters.values())
        if each.default is not each.empty
    }
    return Signature(annotations, names, is_stream, is_generic, defaults)


def _bare(function: FunctionType) -> FunctionType:
    """Without the annotations of another function, which `functools.wraps` may have given it."""
    if not hasattr(function, "__wrapped__"):
        return function
    bare = FunctionType(function.__code__, {}, None, function.__defaults__, function.__closure__)
    bare.__kwdefaults__ = function.__kwdefaults__
    return bare


def _binding(function: FunctionType) -> Callable[..., tuple[Any, ...]]:
    return binding(binder(function.__code__), function.__defaults__, function.__kwdefaults__)


_OF_THE_FUNCTION = ("__code__", *KEPT)


def _attributes(function: FunctionType) -> dict[str, Any]:
    copied = (*WRAPPER_ASSIGNMENTS, *_OF_THE_FUNCTION, "__closure__", "__globals__")
    names = [name for name in copied if hasattr(function, name)]
    found: dict[str, Any] = {name: getattr(function, name) for name in names}
    return {
        **vars(function),
        **found,
        "__wrapped__": function,
        "__signature__": signature(function),
    }


class _Operation(Callee):
    has_variants = False

    def __init__(self, function: FunctionType) -> None:
        self.name = function.__name__
        declarations.require_operation_name(self.name)
        self.parameters = [*signature(_bare(function)).parameters]
        self.signature = _signature(function, Surroundings(function), is_generic=True)
        self.bind = _binding(function)
        self.methods = {}
        self.declaration = function
        body = self._constant(self.signature.type(), function)
        self._program = rules.define_program(self.name, body, self)
        vars(self._program).update(_attributes(function))

    def _constant(self, ty: Type, function: FunctionType) -> Term:
        if isinstance(ty, Quantified) and not ty.computation:
            variable = TypeVariable(ty.name, function_site(function), False)
            body = self._constant(types.instantiate(ty, Free(variable)), function)
            return rules.generalise(variable, body)
        parameters, computation = types.signature(ty, self.signature.arity)
        result = types.unbang(computation)
        assert result is not None
        return declarations.operation(
            self.name, *parameters, returns=result, spelling=spelling_of(_bare(function))
        )

    def term(self, variant: Variant = (), style: Style = Style.PLAIN) -> Term:
        return self._program

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced(self, self.declaration, define_operation)


class _Closures:
    """The decorator for an inner `async def` that is a program, but not a λ of the outer term."""

    def __init__(self, tree: ast.AsyncFunctionDef, around: Function) -> None:
        self.tree = tree
        self.around = around
        self.author: _Enclosed | None = None

    def __call__(self, function: FunctionType) -> object:
        if self.author is None:
            self.author = _Enclosed(self.tree, self.around, function.__code__)
        return InnerProgram(self.author, function) if self.author.analysed() else function


class _Enclosed(Author):
    """The functions that one inner `async def` makes share a term, which takes their cells."""

    def __init__(self, tree: ast.AsyncFunctionDef, outer: Function, code: CodeType) -> None:
        super().__init__(_Closures)
        self.tree, self.around = tree, outer.around.within(tree.name)
        self.name, self.site, self.bind = tree.name, outer.site(tree), tuple
        self.captured = [name for name in code.co_freevars if name in outer.locals]
        self.places = [code.co_freevars.index(name) for name in self.captured]
        self.binder = binder(code)
        if (function := self.analysed()) is not None:
            self.parameters, self.signature = function.parameters, signature_of(tree, function)

    def analyse(self, style: Style) -> Function:
        cells = dict.fromkeys(self.captured, True)
        return Function(self.tree, self.around, style, cells, takes_cells=True)


class InnerProgram:
    """A function that an inner `async def` has made. A call of it runs the compiled term."""

    __slots__ = ("__weakref__", "_author", "_function")
    _is_copied = _calls_a_program = True
    _author: _Enclosed
    _function: Any

    def __init__(self, author: _Enclosed, function: FunctionType) -> None:
        object.__setattr__(self, "_author", author)
        object.__setattr__(self, "_function", function)

    def __call__(self, /, *arguments: Any, **named: Any) -> Any:
        author, function = self._author, self._function
        bind = binding(author.binder, function.__defaults__, function.__kwdefaults__)
        cells = [(function.__closure__ or ())[place] for place in author.places]
        return _called(author, (*cells, *bind(*arguments, **named)), sys._getframe(1))

    def __get__(self, instance: object, owner: type | None = None) -> object:
        return self if instance is None else MethodType(self, instance)

    def __getattribute__(self, name: str) -> Any:
        if name in _OF_AN_INNER_PROGRAM:
            return object.__getattribute__(self, name)
        return getattr(self._function, name)

    def __setattr__(self, name: str, value: object) -> None:
        setattr(self._function, name, value)

    def __repr__(self) -> str:
        return repr(self._function)


_OF_AN_INNER_PROGRAM = frozenset(
    ["_author", "_function", "_calls_a_program", "_is_copied", "__call__", "__class__", "__get__"]
)


def _called(author: Callee, values: Any, caller: FrameType) -> Any:
    """For a running program no term is built. To it a stream remembers how far it has got."""
    callers = [frame for frame, _ in walk_stack(caller)] if author.signature.is_stream else [caller]
    if not any(map(is_running, callers)):
        term = author.applied(values)  # each call is an object of its own, as a coroutine is
        return rules.define(term.name, term) if type(term) is Program else term
    function = author.for_objects(values)
    if author.signature.is_stream:
        return Pull(Held(None, function, 1, values))
    return Held(None, function, 0, values)


@extends(Program)
class _Function:
    @public
    def __call__(self: Any, /, *arguments: object, **named: object) -> Any:
        author = self.author
        if sys.exception() is not None or sys.gettrace():
            nested = nested_call(author, arguments, named, sys._getframe(2))
            if nested is not None:
                return nested
        return _called(author, author.values(arguments, named), sys._getframe(2))

    def __get__(self, instance: object, owner: type | None = None) -> object:
        return self if instance is None else MethodType(self, instance)

    def __eq__(self: Any, other: object) -> bool:
        return type(other) is Program and other.author is self.author

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self: Any) -> int:
        return id(self.author)

    def __bool__(self) -> bool:
        return True

    def __setattr__(self: Any, name: str, value: Any) -> None:
        if name in _OF_THE_FUNCTION and isinstance(self.author, _Decorated):
            self.author.replace(name, value)
            vars(self).update(self.author.attributes, **{name: value})
        elif name == "__dict__":
            given = {**value}  # a reloading tool gives that of the program's new version
            own = {"__wrapped__", "__signature__", "_key", "_plain", *_OF_THE_FUNCTION}
            vars(self).update({key: it for key, it in given.items() if key not in own})
            if "__annotations__" in given:
                self.__annotations__ = given["__annotations__"]
        elif name in ("__closure__", "__globals__"):
            raise AttributeError("readonly attribute")
        elif hasattr(Program, name) and not name.startswith("__"):
            raise FrozenInstanceError(
                f"types and terms are immutable, so `{name}` cannot be changed"
            )
        else:
            vars(self)[name] = value

    def __getattr__(self: Any, name: str) -> object:
        if name != "_findable":
            raise AttributeError(f"a program has no attribute {name!r}", name=name, obj=self)
        return findable(self.author, vars(self)["__wrapped__"])

    def _formula(self: Any) -> Any:
        """Within another term it prints as its name."""
        return self.body._formula()

"""Defines a program or an operation from its `async def`, and follows a reload of that."""

from __future__ import annotations

import inspect
from collections import ChainMap
from collections.abc import Callable, Sequence
from functools import WRAPPER_ASSIGNMENTS, update_wrapper
from types import FunctionType
from typing import Any
from weakref import WeakSet

from pe_dsl._forms.calculus import declarations
from pe_dsl._forms.python.gradual import is_plain
from pe_dsl._forms.python.requests import ScalarOperation, is_within_a_run
from pe_dsl._heap.functions import function_layout
from pe_dsl._heap.terms import ProgramState
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.terms import Program, Term, operation_of
from pe_dsl._kernel.types import Arrow, BaseType, Free, Quantified, Type, TypeVariable
from pe_dsl._models.styles import Style
from pe_dsl._programs.analysis.functions import Function
from pe_dsl._programs.checking.clearing import clearance
from pe_dsl._programs.checking.signatures import (
    Signature,
    Variant,
    binder,
    binding,
    parameter_names,
)
from pe_dsl._programs.runtime.closures import InnerDecorator
from pe_dsl._programs.runtime.function_like import FunctionLike
from pe_dsl._programs.runtime.pickling import KEPT, reduced
from pe_dsl._programs.source.surroundings import Assumption, Surroundings
from pe_dsl._programs.source.text import Source, Untranslatable
from pe_dsl._programs.source.traits import contents
from pe_dsl._programs.translation.term_cache import ProgramAuthor
from pe_dsl._support.collector import without_collector
from pe_dsl._support.errors import PETypeError, describe
from pe_dsl._support.signatures import signature, spelling_of
from pe_dsl._support.source import function_site, user_frame


@without_collector
def define_program(function: object, is_foreign: bool = False) -> Term:
    """The term for `@program`.

    `is_foreign` says that the function was compiled by another process.
    """
    if type(function) is Program:
        return function
    own = _require_async(_as_a_function(function), "program")
    program = _first_term(own, is_foreign)
    name = own.__code__.co_qualname
    if own.__globals__.get("__name__", "__main__") != "__main__" and "<locals>" not in name:
        versions = _versions.setdefault((own.__globals__["__name__"], name), WeakSet())
        for earlier in [it for it in versions if vars(it)["__globals__"] is own.__globals__]:
            vars(earlier)["_is_reloaded"] = vars(program)["_is_reloaded"] = True
        versions.add(program)
    return program


_versions: dict[tuple[str, str], WeakSet[Program]] = {}
"""The programs of imported modules, by name. One that is defined again has been reloaded."""


def _first_term(own: FunctionType, is_foreign: bool) -> Program:
    parent = own.__code__.co_qualname.rpartition(".")[0]
    is_named = not parent or parent.endswith("<locals>")
    author = _Decorated(own, is_foreign, is_generic=True)
    if (assumptions := author.cleared(is_named)) is not None:
        return author.declare(assumptions)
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


class _Decorated(FunctionLike, ProgramAuthor):
    """The author of a function that has `@program` on it."""

    def __init__(self, function: FunctionType, is_foreign: bool, is_generic: bool) -> None:
        super().__init__(InnerDecorator)
        self.is_generic = is_generic
        self._function = function
        self.attributes = _attributes(function)
        self.state = _state_of(function)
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

    def cleared(self, is_named: bool) -> Sequence[Assumption] | None:
        if isinstance(self._source, Untranslatable):
            return None
        return clearance(self._source.tree(), self, self.around, is_named)

    def analyse(self, style: Style) -> Function:
        if isinstance(self._source, Untranslatable):
            raise Untranslatable(*self._source.fallback)
        return Function(self._source.tree(), self.around, style)

    def __reduce__(self) -> tuple[object, ...]:
        return reduced(self, self.python_function, define_program)

    def set_attribute(self, program: Program, name: str, value: Any) -> None:
        """A tool that reloads code in place sets the attributes that make up a function."""
        if name in _OF_THE_FUNCTION:
            self.complete()  # at the type that it was declared with
            setattr(self.python_function, name, value)
            self._read(is_foreign=True)
            self.forget()
            self.attributes |= {name: value, "__signature__": signature(self.python_function)}
            vars(program).update(self.attributes)
        elif name == "__wrapped__":  # `functools.wraps` has just copied another's annotations
            self.python_function.__wrapped__ = value
            self._read(is_foreign=True)
            self.forget()
            vars(program)[name] = value
        elif name == "__dict__":  # that of the program's new version
            own = {"__wrapped__", "__signature__", "__closure__", *_OF_THE_FUNCTION}
            vars(program).update(
                {key: it for key, it in value.items() if key not in own and not _is_private(key)}
            )
            if "__annotations__" in value:
                self.set_attribute(program, "__annotations__", value["__annotations__"])
        else:
            super().set_attribute(program, name, value)


def _state_of(function: FunctionType) -> ProgramState | None:
    """A module's own functions are shared, even if the module is first imported during a run."""
    is_a_paths_own = function_layout(function) is not None and is_within_a_run()
    return ProgramState(function) if is_a_paths_own else None


def _is_private(name: str) -> bool:
    """Whether the engines may keep what they know of a term under this name."""
    return name.startswith("_") and not name.startswith("__")


def define_operation(function: object, is_foreign: bool = False) -> Term:
    return _OperationAuthor(_require_async(function, "operation")).term()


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
    """The function without the annotations that `functools.wraps` may have copied to it."""
    if not hasattr(function, "__wrapped__"):
        return function
    bare = FunctionType(function.__code__, {}, None, function.__defaults__, function.__closure__)
    bare.__kwdefaults__ = function.__kwdefaults__
    return bare


def _binding(function: FunctionType) -> Callable[..., tuple[object, ...]]:
    return binding(binder(function.__code__), function.__defaults__, function.__kwdefaults__)


_OF_THE_FUNCTION = ("__code__", *KEPT)


def _attributes(function: FunctionType) -> dict[str, object]:
    copied = (*WRAPPER_ASSIGNMENTS, *_OF_THE_FUNCTION, "__closure__", "__globals__")
    names = [name for name in copied if hasattr(function, name)]
    found: dict[str, Any] = {name: getattr(function, name) for name in names}
    return {
        **vars(function),
        **found,
        "__wrapped__": function,
        "__signature__": signature(function),
    }


def _as_scalar(author: FunctionLike, body: Term) -> ScalarOperation | None:
    operation, ty = operation_of(body), body.type
    if operation is None or not isinstance(ty, Arrow) or type(ty.domain) is not BaseType:
        return None
    result = types.unbang(ty.codomain)
    if result is None or not is_plain(result) or ty.domain.cls not in _SCALARS:
        return None
    return ScalarOperation(author, ty.domain.cls, id(operation))


_SCALARS = (int, float, str, bytes, bool)


class _OperationAuthor(FunctionLike):
    """The author of a function that has `@operation` on it. Only its signature is read."""

    has_variants = False

    def __init__(self, function: FunctionType) -> None:
        self.name = function.__name__
        declarations.require_operation_name(self.name)
        self.parameters = [*signature(_bare(function)).parameters]
        self.signature = _signature(function, Surroundings(function), is_generic=True)
        self.bind = _binding(function)
        self.methods = {}
        self.declaration = function
        self.state = _state_of(function)
        body = self._constant(self.signature.type(), function)
        self.scalar = _as_scalar(self, body)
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

    def latest(self) -> Term:
        return self._program

    def __reduce__(self) -> tuple[object, ...]:
        return reduced(self, self.declaration, define_operation)

"""`@program` and `@operation`, and what makes their terms behave as functions do."""

from __future__ import annotations

import ast
import importlib
import inspect
import marshal
import sys
from collections import ChainMap
from collections.abc import Callable
from contextlib import suppress
from dataclasses import FrozenInstanceError
from functools import WRAPPER_ASSIGNMENTS
from traceback import walk_stack
from types import CellType, FrameType, FunctionType, MethodType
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
from pe_dsl._programs import source
from pe_dsl._programs.authors import Author
from pe_dsl._programs.calls import Callee
from pe_dsl._programs.functions import Function, Surroundings, contents
from pe_dsl._programs.nested import signature_of
from pe_dsl._programs.signatures import Signature, Variant, binder, binding
from pe_dsl._programs.statics import is_form
from pe_dsl._signatures import signature, spelling_of
from pe_dsl._source import function_site, is_running, user_frame
from pe_dsl.handlers._streams import Pull


@without_collector
def define_program(function: object) -> Term:
    if type(function) is Program:
        return function
    own = _require_async(function, "program")
    around = Surroundings.of(own)

    def analyse(style: Style) -> Function:
        return Function(source.definition(own), around, style)

    signature = _signature(own, around, inspect.isasyncgenfunction(own))
    author = Author(analyse, lambda _: signature, _binding(own), _LIBRARY)
    author.attributes = _attributes(own)
    parent = own.__code__.co_qualname.rpartition(".")[0]
    return author.define(is_named=not parent or parent.endswith("<locals>"))


def define_operation(function: object) -> Term:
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


def _signature(function: FunctionType, around: Surroundings, is_stream: bool) -> Signature:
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
    return Signature(annotations, names, is_stream, is_generic=True, defaults=defaults)


def _bare(function: FunctionType) -> FunctionType:
    """Without the annotations of another function, which `functools.wraps` may have given it."""
    if not hasattr(function, "__wrapped__"):
        return function
    bare = FunctionType(function.__code__, {}, None, function.__defaults__, function.__closure__)
    bare.__kwdefaults__ = function.__kwdefaults__
    return bare


def _binding(function: FunctionType) -> Callable[..., tuple[Any, ...]]:
    return binding(binder(function.__code__), function.__defaults__, function.__kwdefaults__)


def _attributes(function: FunctionType) -> dict[str, Any]:
    names = [name for name in WRAPPER_ASSIGNMENTS if hasattr(function, name)]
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
        self.signature = _signature(function, Surroundings.of(function), is_stream=False)
        self.bind = _binding(function)
        self.methods = {}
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


class _Library:
    def closures(self, tree: ast.AsyncFunctionDef, around: Function) -> Callable[..., Any]:
        return _Closures(tree, around)

    def is_decorator(self, value: object) -> bool:
        return getattr(value, "__name__", None) == "program" and is_form(value)


_LIBRARY = _Library()


class _Closures:
    """The functions that one inner `async def` makes share a term, which takes their cells."""

    def __init__(self, tree: ast.AsyncFunctionDef, around: Function) -> None:
        self.tree = tree
        self.around = around
        self.author: Author | None = None

    def __call__(self, function: FunctionType) -> Callable[..., Any]:
        if self.author is None:
            self.author = self._author(function)
        return MethodType(self._call, function)

    def _author(self, function: FunctionType) -> Author:
        tree, around, code = self.tree, self.around, function.__code__
        own = [name for name in code.co_freevars if name in around.locals]
        self.places = [code.co_freevars.index(name) for name in own]
        self.binder = binder(code)
        within = around.around.within(tree.name)

        def analyse(style: Style) -> Function:
            return Function(tree, within, style, dict.fromkeys(own, True), takes_cells=True)

        return Author(analyse, lambda it: signature_of(tree, it), tuple, _LIBRARY)

    def _call(self, function: FunctionType, /, *arguments: Any, **named: Any) -> Any:
        assert self.author is not None
        bind = binding(self.binder, function.__defaults__, function.__kwdefaults__)
        cells = [function.__closure__[place] for place in self.places]  # type: ignore[index]
        values = (*cells, *bind(*arguments, **named))
        return _called(self.author, values, sys._getframe(1))

    vars(_call)["_calls_a_program"] = True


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


@extends(Callee)
class _Pickling:
    def __reduce__(self: Any) -> tuple[Any, ...]:
        """By name, as a function is; or else by its code, with the values that it has captured."""
        attributes = vars(self.term())
        module, name = attributes.get("__module__"), attributes.get("__qualname__", self.name)
        with suppress(ImportError, AttributeError):
            if _by_name(module, name) is self:
                return _by_name, (module, name)
        if (function := attributes.get("__wrapped__")) is None:
            raise PETypeError._at(f"`{name}` is a part of another program, so it cannot be pickled")
        values = [contents(cell, None) for cell in function.__closure__ or ()]
        captured = {i: it for i, it in enumerate(values) if getattr(it, "author", None) is not self}
        kept = {each: getattr(function, each) for each in _KEPT}
        define = define_program if isinstance(self, Author) else define_operation
        return _by_code, (define, module, marshal.dumps(function.__code__), captured, kept)


_KEPT = ("__defaults__", "__kwdefaults__", "__annotations__")


def _by_name(module: Any, name: str) -> Callee:
    owner = importlib.import_module(module) if module not in sys.modules else sys.modules[module]
    for part in name.split("."):
        owner = inspect.getattr_static(owner, part)
    return getattr(owner, "__func__", owner).author  # type: ignore[no-any-return]


def _by_code(define: Any, module: str, saved: bytes, captured: Any, kept: dict[str, Any]) -> Callee:
    code = marshal.loads(saved)
    cells = tuple([CellType(captured.get(place)) for place in range(len(code.co_freevars))])
    function = FunctionType(code, vars(importlib.import_module(module)), None, None, cells)
    for name, value in kept.items():
        setattr(function, name, value)
    term = define(function)
    for place in set(range(len(cells))) - captured.keys():
        cells[place].cell_contents = term
    return term.author  # type: ignore[no-any-return]


@extends(Program)
class _Function:
    @public
    def __call__(self: Any, /, *arguments: object, **named: object) -> Any:
        author = self.author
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

    def __setattr__(self, name: str, value: object) -> None:
        if hasattr(Program, name) and not name.startswith("__"):
            raise FrozenInstanceError(
                f"types and terms are immutable, so `{name}` cannot be changed"
            )
        vars(self)[name] = value

    def _formula(self: Any) -> Any:
        """Within another term it prints as its name."""
        return self.body._formula()

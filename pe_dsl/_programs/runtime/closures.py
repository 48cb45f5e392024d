"""The programs that an inner `async def` makes at run time, each with cells of its own."""

from __future__ import annotations

import ast
import sys
from types import CodeType, FunctionType, MethodType
from typing import Any

from pe_dsl._models.styles import Style
from pe_dsl._programs.analysis.functions import Function
from pe_dsl._programs.checking.signatures import binder, binding
from pe_dsl._programs.runtime.function_like import FunctionLike, called
from pe_dsl._programs.translation.inner_programs import signature_of
from pe_dsl._programs.translation.term_cache import ProgramAuthor


class InnerDecorator:
    """The decorator for an inner `async def` that is a program, but not a λ of the outer term."""

    def __init__(self, tree: ast.AsyncFunctionDef, around: Function) -> None:
        self.tree = tree
        self.around = around
        self.author: _Enclosed | None = None

    def __call__(self, function: FunctionType) -> object:
        if self.author is None:
            self.author = _Enclosed(self.tree, self.around, function.__code__)
        return InnerProgram(self.author, function) if self.author.analysed() else function


class _Enclosed(FunctionLike, ProgramAuthor):
    """The functions that one inner `async def` makes share a term, which takes their cells."""

    def __init__(self, tree: ast.AsyncFunctionDef, outer: Function, code: CodeType) -> None:
        super().__init__(InnerDecorator)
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
    _calls_a_program = True
    _author: _Enclosed
    _function: Any

    def __init__(self, author: _Enclosed, function: FunctionType) -> None:
        object.__setattr__(self, "_author", author)
        object.__setattr__(self, "_function", function)

    def __call__(self, /, *arguments: object, **named: object) -> Any:
        author, function = self._author, self._function
        bind = binding(author.binder, function.__defaults__, function.__kwdefaults__)
        cells = [(function.__closure__ or ())[place] for place in author.places]
        return called(author, (*cells, *bind(*arguments, **named)), sys._getframe(1))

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
    ["_author", "_function", "_calls_a_program", "__call__", "__class__", "__get__"]
)

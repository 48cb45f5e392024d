"""Translates Python's type annotations into PE types.

Tuples, callables, awaitables and async iterators become the corresponding PE types. Any other
annotation becomes a base type that checks the outer class only: `list[int]` accepts any list. A
value of such a type is the Python object itself, never a converted copy, so that a program sees the
same object as Python would.
"""

from __future__ import annotations

import builtins
import collections.abc as abc
import typing
from collections.abc import Callable
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin

from pe_dsl._kernel import types
from pe_dsl._kernel.types import DYNAMIC, BaseType, TupleType, Type
from pe_dsl._shapes import C_ZERO, stream_of
from pe_dsl._support.errors import PETypeError

_PROMOTED: dict[type, tuple[type, ...]] = {float: (int,), complex: (float, int)}
_STRICT = {ty.cls: ty for ty in (types.INT, types.BOOL, types.STR, types.FLOAT, types.UNIT)}
_TYPING = ("typing", "typing_extensions", "types", "collections.abc")
_DEEPEST = 12  # how many nested aliases are expanded; the bound stops a recursive alias


_COMMON: dict[type, BaseType] = {object: DYNAMIC}


def as_is(cls: type) -> BaseType:
    """The PE type for the annotation `cls`.

    As in a type checker, an `int` is accepted as a `float`.
    """
    return _COMMON.get(cls) or BaseType(cls, (cls, *_PROMOTED.get(cls, ())))


_COMMON.update({cls: as_is(cls) for cls in _STRICT})


def is_annotation(value: object) -> bool:
    return value is None or isinstance(value, type) or type(value).__module__ in _TYPING


def declared(annotation: object, role: str) -> Type:
    """The PE type for an annotation that is passed to a form, as in `lam(int, …)`.

    Here `int` means exactly `INT`, and likewise for the other standard types.
    """

    def refuse(variable: TypeVar) -> Type:
        raise PETypeError._at(
            f"{role} has the type variable `{variable.__name__}`, which nothing binds here",
            "Use it in the signature of a `@program` or an `@operation`, or bind one with `Lam`.",
        )

    ty = AnnotationReader(refuse).type(annotation)
    return _STRICT.get(ty.cls, ty) if isinstance(ty, BaseType) else ty


class AnnotationReader:
    """Translates annotations into types.

    `variable` gives the type for a `TypeVar`, and `evaluate` resolves an annotation that is a
    string. `unseen` collects the `TypeVar`s that the translation loses, such as the `T` of
    `list[T]`.
    """

    def __init__(
        self, variable: Callable[[TypeVar], Type], evaluate: Callable[[str], object] | None = None
    ) -> None:
        self.variable = variable
        self.evaluate = evaluate
        self.unseen: set[TypeVar] = set()

    def type(self, annotation: object) -> Type:
        annotation = self._plain(annotation)
        origin, arguments = get_origin(annotation), get_args(annotation)
        if isinstance(annotation, Type):
            return annotation
        if isinstance(annotation, TypeVar):
            return self.variable(annotation)
        if annotation in (typing.NoReturn, typing.Never):
            return C_ZERO
        if origin is tuple and arguments and _are_plain(arguments):
            return TupleType(tuple([self._item(argument) for argument in arguments]))
        if origin in (abc.Awaitable, abc.Coroutine):
            return types.bang(self.type(arguments[-1]) if arguments else DYNAMIC)
        if origin in (abc.AsyncIterator, abc.AsyncIterable, abc.AsyncGenerator):
            return stream_of(self.type(arguments[0]) if arguments else DYNAMIC)
        if origin is abc.Callable and arguments and isinstance(arguments[0], list):
            result = self.type(arguments[1])
            if _are_plain(arguments[0]) and (arguments[0] or result.is_computation):
                return types.arrows([self.type(each) for each in arguments[0]], result)
        self.unseen.update(getattr(annotation, "__parameters__", ()) if origin else ())
        classes = tuple(dict.fromkeys(self._classes(annotation, _DEEPEST)))
        if object in classes:
            return DYNAMIC
        if classes[1:] in ((), _PROMOTED.get(classes[0])):
            cls = classes[0]
            return as_is(cls) if annotation is cls else BaseType(cls, classes, annotation)
        return BaseType(object, classes, annotation)

    def _item(self, annotation: object) -> Type:
        """The type of a tuple's item. A function or a computation there is an untyped object."""
        ty = self.type(annotation)
        return ty if isinstance(ty, BaseType | TupleType | types.Free) else DYNAMIC

    def _plain(self, annotation: Any) -> Any:
        """Strips wrappers that do not change the values, such as `Annotated` and `NewType`."""
        for _ in range(_DEEPEST):
            if isinstance(annotation, typing.ForwardRef):
                annotation = annotation.__forward_arg__
            elif isinstance(annotation, str):
                annotation = Any if self.evaluate is None else self.evaluate(annotation)
            elif get_origin(annotation) in (typing.Annotated, typing.Final):
                annotation = get_args(annotation)[0]
            elif isinstance(annotation, typing.NewType):
                annotation = annotation.__supertype__
            elif type(annotation).__name__ == "TypeAliasType" and not annotation.__type_params__:
                annotation = _value_of(annotation)
            else:
                return NoneType if annotation is None else annotation
        return Any

    def _classes(self, annotation: object, depth: int) -> list[builtins.type]:
        """Lists classes such that every value of the annotation is an instance of one."""
        annotation = self._plain(annotation)
        origin, arguments = get_origin(annotation), get_args(annotation)
        if origin in (typing.Union, UnionType) and depth:
            return [cls for member in arguments for cls in self._classes(member, depth - 1)]
        if origin is typing.Literal:
            return [type(value) for value in arguments]
        cls = dict if typing.is_typeddict(origin or annotation) else origin or annotation
        return [cls, *_PROMOTED.get(cls, ())] if _can_be_checked(cls) else [object]


def _value_of(alias: Any) -> object:
    try:
        return alias.__value__
    except NameError:
        return Any


def _are_plain(annotations: abc.Sequence[object]) -> bool:
    """True if each annotation stands for exactly one value, unlike `...` and `*Ts`."""
    return not any(
        each is ... or repr(each).startswith(("*", "typing.Unpack")) for each in annotations
    )


def _can_be_checked(cls: object) -> bool:
    """True if `isinstance` can test for `cls`.

    It cannot for a protocol or for a class of `typing` such as `TextIO`. Nor can it for `Awaitable`
    and `Coroutine`, for which a program may be given a term.
    """
    if not isinstance(cls, type) or getattr(cls, "_is_protocol", False):
        return False
    is_effectful = cls in (abc.Awaitable, abc.Coroutine)
    return not is_effectful and cls.__module__ not in ("typing", "typing_extensions")

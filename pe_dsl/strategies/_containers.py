"""Reads from an annotation, such as `list[int]` or a dataclass, how to build a value by parts.

Hypothesis draws values for any annotation, but it knows nothing of the lengths and constants that
the code under test mentions. So a trial that follows hints builds containers and records itself.
"""

from __future__ import annotations

from collections import abc, deque
from collections.abc import Callable, Iterable
from dataclasses import fields, is_dataclass
from types import UnionType
from typing import Any, NamedTuple, Union, get_args, get_origin, get_type_hints

from pe_dsl._forms.python.spellings import AnnotationReader
from pe_dsl._kernel.data import is_data
from pe_dsl._kernel.types import INT, TupleType, Type

_BUILDERS: dict[object, Callable[[Iterable[Any]], object]] = {
    **dict.fromkeys([list, abc.Sequence, abc.MutableSequence, abc.Collection, abc.Iterable], list),
    **dict.fromkeys([set, abc.Set, abc.MutableSet], set),
    **dict.fromkeys([dict, abc.Mapping, abc.MutableMapping], dict),
    **{cls: cls for cls in (tuple, frozenset, deque)},
}


class Container(NamedTuple):
    """`build` makes the container from its elements. Those of a `dict` are its pairs."""

    build: Callable[[Iterable[Any]], object]
    element: Type


def container_of(annotation: object) -> Container | None:
    """The container that an annotation names, or `None` if it names no container of data."""
    origin, arguments = get_origin(annotation) or annotation, get_args(annotation)
    build = next((build for cls, build in _BUILDERS.items() if cls is origin), None)
    if build is None or (origin is tuple and annotation is not tuple and ... not in arguments):
        return None
    tys = [type_of(argument) for argument in arguments] or [INT, INT]
    element = TupleType(tuple(tys)) if build is dict else tys[0]
    return Container(build, element) if is_data(element) else None


def alternatives(annotation: object) -> list[Type]:
    """The members of a union that are data; none if the annotation is no union."""
    members = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else ()
    return [ty for ty in map(type_of, members) if is_data(ty)]


def fields_of(cls: type) -> dict[str, Type]:
    """The type of each argument of a dataclass or a `NamedTuple`; none unless all are data."""
    if is_dataclass(cls):
        names = [field.name for field in fields(cls) if field.init]
    else:
        names = [*getattr(cls, "_fields", ())] if issubclass(cls, tuple) else []
    try:
        annotations = get_type_hints(cls) if names else {}
    except NameError:  # an annotation names something that only a type checker imports
        return {}
    tys = {name: type_of(annotations.get(name, object)) for name in names}
    return tys if all(map(is_data, tys.values())) else {}


def type_of(annotation: object) -> Type:
    """A type variable is taken as `int`, which has enough values to tell any two apart."""
    return AnnotationReader(lambda _: INT).type(annotation)

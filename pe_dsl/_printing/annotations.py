"""Writes a type as a Python annotation, for messages to someone who has written only Python."""

from __future__ import annotations

from types import GenericAlias, NoneType
from typing import get_origin

from pe_dsl._kernel import types
from pe_dsl._kernel.types import Arrow, BaseType, Free, SeqType, TupleType, Type
from pe_dsl._shapes import C_ZERO, streamed
from pe_dsl._support.errors import wording
from pe_dsl._support.traversal import postorder


def formatted(ty: Type, specification: str) -> str:
    """What an f-string gives for a type.

    It is an annotation while a program is being translated. With the specification `declared`, it
    is also one if the type was read from an annotation.
    """
    is_declared = specification == "declared"
    is_annotated = is_declared and any(map(types.is_as_is, postorder(ty, lambda it: it._parts)))
    text = as_annotation(ty) if is_annotated or wording.is_pythons else repr(ty)
    return format(text, "" if is_declared else specification)


def as_annotation(ty: Type) -> str:
    """A type that Python has no spelling for is written as PE writes it."""
    if ty == C_ZERO:
        return "NoReturn"
    if (result := types.unbang(ty)) is not None:
        return f"Awaitable[{as_annotation(result)}]"
    if (item := streamed(ty)) is not None:
        return f"AsyncIterator[{as_annotation(item)}]"
    match ty:
        case BaseType():
            return _of_classes(ty)
        case Free(variable):
            return variable.name
        case SeqType(element):
            return f"tuple[{as_annotation(element)}, ...]"
        case TupleType(items):
            return f"tuple[{', '.join(map(as_annotation, items)) or '()'}]"
        case Arrow():
            parameters: list[str] = []
            while isinstance(ty, Arrow) and not (parameters and streamed(ty) is not None):
                parameters.append(as_annotation(ty.domain))
                ty = ty.codomain
            return f"Callable[[{', '.join(parameters)}], {as_annotation(ty)}]"
    return repr(ty)


def _of_classes(ty: BaseType) -> str:
    if ty.is_union:
        return " | ".join(map(_written, ty.as_is))
    is_generic = get_origin(ty.annotation) is ty.cls
    return _written(ty.annotation if is_generic else ty.cls)


def _written(annotation: object) -> str:
    if annotation is NoneType or annotation is Ellipsis:
        return "None" if annotation is NoneType else "..."
    origin = get_origin(annotation)
    if isinstance(origin, type) and (
        type(annotation) is GenericAlias or origin.__module__ != "types"
    ):
        arguments = ", ".join(map(_written, getattr(annotation, "__args__", ())))
        return f"{origin.__name__}[{arguments}]" if arguments else origin.__name__
    return annotation.__name__ if isinstance(annotation, type) else repr(annotation)

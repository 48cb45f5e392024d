"""Immutable nodes that are quick to make: building a term is mostly making these."""

from __future__ import annotations

from dataclasses import MISSING, FrozenInstanceError, dataclass, fields
from typing import Any, NoReturn, TypeVar, dataclass_transform

from pe_dsl._support.source import GENERATED

T = TypeVar("T")

_INIT = """
def __init__(self, {parameters}):
    set_class(self, draft)
    {statements}
    self.__class__ = node
"""


def _refuse(self: object, name: str, *_: object) -> NoReturn:
    raise FrozenInstanceError(f"types and terms are immutable, so `{name}` cannot be changed")


@dataclass_transform(eq_default=False, frozen_default=True)
def frozen(cls: type[T]) -> type[T]:
    """A frozen, slotted dataclass, with neither `==` nor `repr` of its own.

    The standard `__init__` goes round `__setattr__` for each field, at ten times the cost of an
    assignment. This one makes the node an instance of a writable subclass until it is complete,
    so `__post_init__` may assign too.
    """
    node: Any = dataclass(frozen=True, slots=True, eq=False, repr=False, init=False)(cls)
    node.__setattr__ = node.__delattr__ = _refuse
    writable = {"__setattr__": object.__setattr__, "__delattr__": object.__delattr__}
    namespace: dict[str, Any] = {
        "node": node,
        "draft": type(node.__name__, (node,), {"__slots__": (), **writable}),
        "set_class": vars(object)["__class__"].__set__,
    }
    ordered = sorted(fields(node), key=lambda field: field.kw_only is True)
    statements = [f"self.{field.name} = {field.name}" for field in ordered]
    if hasattr(node, "__post_init__"):
        statements.append("self.__post_init__()")
    parameters = ", ".join(field.name for field in ordered)
    source = _INIT.format(parameters=parameters, statements="; ".join(statements))
    exec(compile(source, f"{GENERATED} node>", "exec"), namespace)
    node.__init__ = namespace["__init__"]
    node.__init__.__defaults__ = tuple(f.default for f in ordered if f.default is not MISSING)
    return node  # type: ignore[no-any-return]

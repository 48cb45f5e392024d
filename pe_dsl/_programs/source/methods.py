"""Tells whether the programs of an object's class are really the object's methods.

If the class of an object is known, `await it.method()` is compiled in place. But an attribute of
the object itself hides a method of the same name, as after `mock.patch.object(it, "method")`. The
object keeps its known class in every program that it is passed to, and any of those may await any
method. So its class counts as known only if none of the class's programs is hidden, or may come to
be.
"""

from __future__ import annotations

from collections.abc import Mapping, Set
from typing import Any

from pe_dsl._kernel.terms import Program

ANY_ATTRIBUTE = ".*"
"""The trait of code that may set an attribute whose name it works out as it runs."""


def setting(attribute: str) -> str:
    """The trait of code that may set this attribute, on whatever object."""
    return f".{attribute}"


def programs_of(cls: type) -> Mapping[str, Program]:
    """The programs that a class has or inherits, by name."""
    members = [(name, _bare(it)) for base in cls.__mro__[-2::-1] for name, it in vars(base).items()]
    return {name: member for name, member in members if type(member) is Program}


def _bare(member: object) -> object:
    return member.__func__ if type(member) is staticmethod else member


def has_its_own_look_up(cls: Any) -> bool:
    return cls.__getattribute__ is not object.__getattribute__


def hides_a_method(value: object) -> bool:
    """Whether looking up one of its class's programs on this object may now give another value."""
    cls = type(value)
    if has_its_own_look_up(cls) or isinstance(value, type):
        return True
    own = getattr(value, "__dict__", ())
    for base in cls.__mro__[:-1] if own else ():
        members = vars(base)
        for name in own:
            if name in members and type(_bare(members[name])) is Program:
                return True
    return False


def may_hide_a_method(cls: type, traits: Set[object]) -> bool:
    """Whether code with these traits may hide one of the programs of an instance of `cls`."""
    if has_its_own_look_up(cls) or setting("__class__") in traits:
        return True
    hiding = [ANY_ATTRIBUTE, *map(setting, programs_of(cls))] if cls.__dictoffset__ else []
    return not traits.isdisjoint(hiding)

"""Speeds up `await obj.method(…)` where the class of `obj` is known only at run time.

The general way makes a bound method, calls it for a `Held`, and looks up the code for that. Each of
those is a call of a special method, and together they cost several times a small method's work.
So each such line has an inline cache, which remembers the code of the method for each class. An
entry is used only while all that it relied on still holds, and anything else goes the general way.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Protocol, TypeAlias

from pe_dsl._kernel.terms import Program, Term
from pe_dsl._machine.core.contexts import Context
from pe_dsl._machine.replay.sharing import Sharing
from pe_dsl._models.styles import is_tracing
from pe_dsl._programs.checking.static_names import member
from pe_dsl._programs.source.methods import programs_of
from pe_dsl._programs.source.traits import MISSING
from pe_dsl._programs.translation.term_cache import ProgramAuthor

Method = Callable[[tuple[object, ...], Context, int], object]
"""Runs a method on the machine. The tuple has the object and then the other arguments."""

_MOST_CLASSES = 16
"""A line that meets more classes starts afresh, so that those made per request can be freed."""


class Linker(Protocol):
    """What the cache needs of the run."""

    sharing: Sharing | None

    def bare_part(self, function: Term, count: int) -> Method: ...


_Check: TypeAlias = tuple[Callable[[object, object], object], object, object]
_Known: TypeAlias = tuple[type | None, Method | None, Sequence[_Check], Sequence[str]]
"""A class, its method, the assumptions that the method relies on, and the names that an instance
must not have in its own dict. Plain tuples are unpacked three times as fast as named ones."""

_NOTHING: _Known = None, None, (), ()


def method_cache(name: str, count: int, linker: Linker) -> Callable[[object], Method | None]:
    """A function from an object to its method `name`, for `count` more arguments, or to `None`."""
    classes: dict[int, _Known] = {}  # by `id`, since a metaclass may have its own `==`
    latest = _NOTHING  # most lines meet one class, and this spares them the look-up in `classes`
    sharing = linker.sharing

    def entry_for(cls: type) -> _Known:
        if (known := classes.get(id(cls))) is None:
            if len(classes) >= _MOST_CLASSES:
                classes.clear()
            known = classes[id(cls)] = _look_up(cls, name, count, linker)
        return known

    def method_of(receiver: object) -> Method | None:
        nonlocal latest
        if is_tracing() or (sharing is not None and sharing.has_trails):
            return None
        cls, method, assumptions, names = latest
        if cls is not type(receiver):
            cls, method, assumptions, names = latest = entry_for(type(receiver))
        for get, key, value in assumptions:
            if get(key, MISSING) is not value:
                classes.pop(id(cls), None)
                latest = _NOTHING
                return None
        for hidden in names:
            if hidden in receiver.__dict__:
                return None
        return method

    return method_of


def _look_up(cls: type, name: str, count: int, linker: Linker) -> _Known:
    program, assumptions = member(cls, name)
    author = program.author if type(program) is Program else None
    if member(cls, "__getattribute__")[0] is not MISSING:  # as in a class, a module or a proxy
        author = None
    if not isinstance(author, ProgramAuthor) or (found := author.as_method(cls, count)) is None:
        return cls, None, assumptions, ()
    term, own = found
    awaited = programs_of(cls) if author.methods else [name]
    names = awaited if cls.__dictoffset__ else ()
    checks = [(get, key, value) for get, key, value in [*assumptions, *own]]
    return cls, linker.bare_part(term, count + 1), checks, tuple(names)

"""Speeds up `await obj.method(…)` where the class of `obj` is known only at run time.

The general way makes a bound method, calls it for a `Held`, and looks up the code for that. Each of
those is a call of a special method, and together they cost several times a small method's work.
So each such line has an inline cache, which remembers the code of the method for each class. An
entry is used only while all that it relied on still holds, and anything else goes the general way.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from types import CodeType
from typing import Literal, Protocol, TypeAlias

from pe_dsl._kernel.terms import Program, Term
from pe_dsl._machine.core.contexts import Context
from pe_dsl._machine.replay.sharing import Sharing
from pe_dsl._models.styles import is_tracing
from pe_dsl._programs.checking.static_names import member
from pe_dsl._programs.source.methods import programs_of
from pe_dsl._programs.source.surroundings import Assumption
from pe_dsl._programs.source.traits import MISSING
from pe_dsl._programs.translation.term_cache import ProgramAuthor
from pe_dsl._support.source import GENERATED

Method = Callable[[tuple[object, ...], Context, int], object]
"""Runs a method on the machine. The tuple has the object and then the other arguments."""

_MOST_CLASSES = 16
"""A line that meets more classes starts afresh, so that those made per request can be freed."""


class Linker(Protocol):
    """What the cache needs of the run."""

    sharing: Sharing | None

    def bare_part(self, function: Term, count: int) -> Method: ...


_ClassCheck: TypeAlias = Callable[[object], Method | Literal[False] | None]
"""What is known of one class. It gives an instance's method, or `None` for the general way.

It gives `False` for an object of another class, or if one of its assumptions has lapsed.
"""


def method_cache(name: str, count: int, linker: Linker) -> Callable[[object], Method | None]:
    """A function from an object to its method `name`, for `count` more arguments, or to `None`."""
    classes: dict[int, _ClassCheck] = {}  # by `id`, since a metaclass may have its own `==`
    latest: _ClassCheck = _nothing  # most lines meet one class, and this spares them the look-up
    sharing = linker.sharing

    def look_again(receiver: object) -> Method | None:
        nonlocal latest
        if (key := id(type(receiver))) not in classes:
            if len(classes) >= _MOST_CLASSES:
                classes.clear()
            classes[key] = _look_up(type(receiver), name, count, linker)
        latest = classes.get(key, _nothing)
        if (method := latest(receiver)) is False:
            classes.pop(key, None)
            latest = _nothing
        return method or None

    def method_of(receiver: object) -> Method | None:
        if is_tracing() or (sharing is not None and sharing.has_trails):
            return None
        return method if (method := latest(receiver)) is not False else look_again(receiver)

    return method_of


def _nothing(receiver: object) -> Literal[False]:
    return False


def _guard(
    cls: type, method: Method | None, assumptions: Sequence[Assumption], hidden: Iterable[str]
) -> _ClassCheck:
    """Writes the tests out as one expression, which takes two thirds of the time of a loop.

    An instance that has one of the `hidden` names in its own dict goes the general way.
    """
    names: dict[str, object] = {"cls": cls, "method": method, "MISSING": MISSING}
    tests = ["type(it) is cls"]
    for place, (get, key, value) in enumerate(assumptions):
        names |= {f"get{place}": get, f"key{place}": key, f"value{place}": value}
        tests.append(f"get{place}(key{place}, MISSING) is value{place}")
    is_hidden = " or ".join([f"{name!r} in it.__dict__" for name in hidden]) or "False"
    text = f"lambda it: {' and '.join(tests)} and (None if {is_hidden} else method)"
    guard: _ClassCheck = eval(_compiled(text), names)
    return guard


@lru_cache(maxsize=256)  # a class may be made for each request, and compiling takes long
def _compiled(text: str) -> CodeType:
    return compile(text, f"{GENERATED} guard>", "eval")


def _look_up(cls: type, name: str, count: int, linker: Linker) -> _ClassCheck:
    program, assumptions = member(cls, name)
    author = program.author if type(program) is Program else None
    if member(cls, "__getattribute__")[0] is not MISSING:  # as in a class, a module or a proxy
        author = None
    if not isinstance(author, ProgramAuthor) or (found := author.as_method(cls, count)) is None:
        return _guard(cls, None, assumptions, ())
    term, own = found
    awaited = programs_of(cls) if author.methods else [name]
    names = awaited if cls.__dictoffset__ else ()
    return _guard(cls, linker.bare_part(term, count + 1), [*assumptions, *own], names)

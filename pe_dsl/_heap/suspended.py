"""Finds out quickly that a root holds no generator, no coroutine and no open `with`.

Each particle of a sample must be asked this at each step, and a walk takes as long as the step. The
roots at one line are mostly alike, so the first is compiled into a *check*. For `(rows, 3)` that is

    type(c0 := r) is tuple and len(c0) == 2
        and (has_only_rows(c1 := c0[0]) or walk(c1)) and (not tracked(c0[1]) or walk(c0[1]))
    or walk(c0)

Whichever part does not fit is walked, so a check is right for any root. An object that the
collector does not track holds nothing of the kind.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from gc import get_referents, is_tracked
from types import CodeType, FunctionType
from typing import TypeAlias

from pe_dsl._heap.classes import layout_of
from pe_dsl._heap.graphs import Walker
from pe_dsl._heap.layouts import ATOMS
from pe_dsl._heap.opaque import SUSPENDED
from pe_dsl._support.source import GENERATED

Check: TypeAlias = Callable[[object, Walker], bool]

_MOST_OPENED, _MOST_PARTS = 16, 16
"""This is enough for a few frames. A walk remembers the frames beneath, if they hold nothing."""

_CONTAINERS = frozenset([tuple, list, set, dict])


def holds_nothing_suspended(value: object, walker: Walker) -> bool:
    return not any(type(node.value) in SUSPENDED for node in walker.graph([value]).values())


def _has_only_rows(value: object) -> bool:
    """Whether this is a container of untracked objects, and of containers of such."""
    if (cls := type(value)) not in _CONTAINERS:
        return False
    for row in filter(is_tracked, get_referents(value) if cls is dict else value):  # type: ignore[call-overload]
        if type(row) not in _CONTAINERS or any(map(is_tracked, get_referents(row))):
            return False
    return True


def check_for(root: object, walker: Walker) -> Check:
    """A quicker `holds_nothing_suspended`, for roots that are like this one."""
    names: dict[str, object] = {**_NAMES}
    variables: dict[int, str] = {}

    def constant(value: object) -> str:
        names[name := f"k{len(names)}"] = value
        return name

    def text(value: object, path: str) -> str:
        cls = type(value)
        if cls in ATOMS:
            quick = f"not tracked({path})"
        elif id(value) in variables:
            quick = f"{path} is {variables[id(value)]}"
        elif value is walker.skipped:
            quick = f"{path} is w.skipped"
        elif id(value) in walker.shared:
            quick = f"id({path}) in w.shared"
        elif (layout := layout_of(value)) is None:
            quick = f"{path} is {constant(value)}"
        elif len(variables) == _MOST_OPENED or layout.make is None or cls is FunctionType:
            quick = "False"
        else:
            name = variables[id(value)] = f"c{len(variables)}"
            return f"({opened(value, name, path)} or walk({name}, w))"
        return f"({quick} or walk({path}, w))"

    def opened(value: object, name: str, path: str) -> str:
        cls = type(value)
        parts = value if type(value) is tuple else get_referents(value)
        if len(parts) > _MOST_PARTS or (cls in _CONTAINERS and cls is not tuple):
            return f"has_only_rows({name} := {path})"
        own, found = (name, name) if cls is tuple else (f"p{name}", f"p{name} := parts({name})")
        tests = [f"type({name} := {path}) is {constant(cls)}", f"len({found}) == {len(parts)}"]
        return " and ".join(tests + [text(it, f"{own}[{at}]") for at, it in enumerate(parts)])

    body = text(root, "r")
    unset = "".join([f", {name}=None" for name in variables.values()])
    check: Check = eval(_compiled(f"lambda r, w{unset}: {body}"), names)
    return check


_NAMES = {
    "tracked": is_tracked,
    "parts": get_referents,
    "has_only_rows": _has_only_rows,
    "walk": holds_nothing_suspended,
}


@lru_cache(maxsize=128)  # some lines of each of the models that a process samples by turns
def _compiled(source: str) -> CodeType:
    return compile(source, f"{GENERATED}>", "eval")

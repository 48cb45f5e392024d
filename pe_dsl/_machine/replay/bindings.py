"""The globals that a program reaches indirectly: through a helper, or as a module's attribute.

A program may hold what `settings()` has returned, or the method in `os.environ.get(await name)`.
Such an object is held from outside, so a fork would need a replay to learn that it is shared. No
replay is needed if a global had the object when the run began, and still has it at the fork.

To list all that those globals hold as shared would save more replays. But a helper may hand an
object over, as `POOL.pop()` does, and then each resumption needs its own copy of that object.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping
from types import FunctionType, ModuleType
from typing import NamedTuple

from pe_dsl._forms.python.steps import Step
from pe_dsl._heap.classes import layout_of


class Binding(NamedTuple):
    """A global, with the object that it had when the run began."""

    namespace: Mapping[str, object]
    name: str
    value: object

    def still_holds(self) -> bool:
        return self.namespace.get(self.name) is self.value


def bindings_of(steps: Iterable[Step], shared: Container[int]) -> dict[int, Binding]:
    """The bindings by the `id` of their objects, but for objects that are known to be `shared`.

    A helper is followed if its module's namespace is in `shared`, as that of each program is.
    """
    found: dict[int, Binding] = {}
    pending: list[tuple[object, Iterable[str]]] = []  # a value, and the names used along with it
    for step in steps:
        for path in step.summary.reads if step.scope else ():
            pending.append((step.outer(path[0])[1](), path[1:]))
    seen: set[object] = set()
    for owner, names in pending:
        if type(owner) is FunctionType and id(owner.__globals__) in shared:
            namespace, names = owner.__globals__, owner.__code__.co_names
        elif type(owner) is ModuleType:
            namespace = vars(owner)
        else:
            continue
        if (visit := (id(namespace), names)) in seen:
            continue
        seen.add(visit)
        for name in names:
            pending.append((value := namespace.get(name), names))
            if id(value) not in shared and layout_of(value) is not None:
                found[id(value)] = Binding(namespace, name, value)
    return found

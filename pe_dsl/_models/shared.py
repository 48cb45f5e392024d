"""Warns of a change to a shared object under `SetMonad`, `DistMonad` or `sample`.

Those run the paths in no fixed order, merge them and repeat them. A global that one path changes
is seen by the others, so the answer means nothing. This module notes the state of each object that
the program's code names, and compares it when the run ends. It also compares after a statement
that stores into such an object, so that a change is seen even if a later one undoes it.

What a called function does to its own globals is not looked for. It is often a cache.
"""

from __future__ import annotations

import dis
import enum
import warnings
from collections.abc import Callable, Container, Iterable, Sequence
from contextvars import ContextVar
from functools import cached_property, lru_cache, partial
from types import CodeType, FunctionType, ModuleType

from pe_dsl._forms.python.steps import Step
from pe_dsl._heap.classes import layout_of
from pe_dsl._heap.graphs import Graph, Node, Observed, Walker
from pe_dsl._heap.instances import is_native
from pe_dsl._heap.layouts import ATOMS, are_same
from pe_dsl._heap.opaque import is_a_buffer
from pe_dsl._support.source import is_library, user_site

_MOST_OBJECTS = 20_000
"""How many objects are looked at behind one name. That takes some tens of milliseconds."""

_ALWAYS_COMPARED = 64
"""After so many stores into one name, only every power of two is followed by a comparison."""


class _AfterEnough:
    """Ends a walk after `_MOST_OBJECTS` objects, by then claiming that all are to be skipped."""

    def __init__(self) -> None:
        self.left = _MOST_OBJECTS

    def __contains__(self, _: object) -> bool:
        self.left -= 1
        return self.left < 0


def _data_behind(roots: Sequence[object]) -> Graph:
    """Finds the data that `roots` hold. It does not enter functions, classes or opaque objects."""
    graph = Walker(_AfterEnough()).graph(roots)
    found: Graph = {}
    pending = [*map(id, roots)]
    while pending:
        if (node := graph.get(key := pending.pop())) is not None and key not in found:
            found[key] = node
            if node.layout.is_visible and not isinstance(node.value, FunctionType | type):
                pending += [child for _, child in node.children]
    return found


def _class_attributes(value: object) -> list[object]:
    """The attributes of a class that is written in Python, except for Python's own bookkeeping."""
    if not isinstance(value, type) or isinstance(value, enum.EnumType):
        return []
    classes = [cls for cls in value.__mro__ if not is_native(cls)]
    own = [item for cls in classes for item in vars(cls).items()]
    return [it for name, it in own if not name.startswith(("__", "_abc_"))]


def _can_be_compared(node: Node) -> bool:
    """Whether the object is data, or an iterator, whose state is all in view."""
    if not node.layout.is_visible:
        return is_a_buffer(node.value)
    return node.layout.fill is not None or hasattr(type(node.value), "__next__")


class _Named:
    """A snapshot of what one variable, or one attribute of a module, holds."""

    def __init__(self, fetch: Callable[[], object]) -> None:
        self.fetch = fetch
        self.roots = self._roots()
        self.graph = _data_behind(self.roots)
        self.observed = [Observed.of(it) for it in self.graph.values() if _can_be_compared(it)]
        self.stores = 0

    def _roots(self) -> list[object]:
        value = self.fetch()
        return [value, *_class_attributes(value)]

    def has_changed(self) -> bool:
        if not are_same(self.roots, self._roots()):
            return True
        return any(map(has_changed, self.observed))


def has_changed(before: Observed) -> bool:
    """Whether an object has changed, other than by gaining the values of cached properties."""
    if not before.has_changed():
        return False
    value, layout, label, parts = before
    classes = type(value).__mro__
    if layout.make is None or not any(
        type(each) is cached_property for cls in classes for each in vars(cls).values()
    ):
        return True
    now, earlier = dict(vars(value)), layout.make(label, parts)
    gained = [name for name in now if name not in vars(earlier)]
    if not all(type(getattr(type(value), name, None)) is cached_property for name in gained):
        return True
    vars(earlier).update({name: now[name] for name in gained})
    return not (gained and are_same(layout.parts(earlier), layout.parts(value)))


class SharedObjects:
    """Snapshots of the outer objects that a run's steps mention, taken before those steps run.

    Use it as a `with` block around the whole run: it warns at the end if an object has changed.
    `where` names the monad, or `sample`, for that warning.
    """

    def __init__(self, where: str) -> None:
        self.where = where
        self._steps: dict[int, Step] = {}
        self._named: dict[tuple[object, ...], tuple[str, _Named]] = {}
        self._of_step: dict[int, list[tuple[str, _Named]]] = {}
        self._of_object: dict[int, tuple[str, _Named]] = {}
        self._changed: str | None = None

    def __enter__(self) -> None:
        self._token = _current.set(self)

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        _current.reset(self._token)
        if failure is None:
            self._warn_if_changed()

    def include(self, steps: Iterable[Step], own: Container[int]) -> None:
        for step in steps:
            if step.scope and id(step) not in self._steps:
                self._steps[id(step)] = step
                for path in sorted(step.summary.reads):
                    if step.outer(path[0])[0] not in own:
                        self._note(step, path)

    def _note(self, step: Step, path: tuple[str, ...]) -> None:
        place, fetch = step.outer(path[0])
        for attribute in path[1:]:  # the state of any other owner is noted as a whole
            if not isinstance(owner := fetch(), ModuleType):
                return
            place, fetch = id(vars(owner)), partial(vars(owner).get, attribute)
        if (key := (place, path[-1])) not in self._named:
            self._named[key] = found = ".".join(path), _Named(fetch)
            self._of_object.update(dict.fromkeys([*found[1].graph, id(fetch())], found))
        if path[0] in step.summary.stores:
            self._of_step.setdefault(id(step), []).append(self._named[key])

    def graph(self) -> Graph:
        """All the objects that were found behind the names."""
        return {key: it for _, named in self._named.values() for key, it in named.graph.items()}

    def behind_functions(self, wanted: Container[int]) -> set[int]:
        """Those of the `wanted` objects that a named function may reach through its globals."""
        pending = [root for _, named in self._named.values() for root in named.roots]
        seen: dict[int, object] = {}
        for value in pending:
            if type(value) not in ATOMS and id(value) not in seen and len(seen) < _MOST_OBJECTS:
                seen[id(value)] = value
                pending += _named_by(value)
        return {key for key in seen if key in wanted}

    def compare_after(self, step: Step, target: object) -> None:
        if self._changed or not (id(step) in self._of_step or id(target) in self._of_object):
            return
        of_target = [self._of_object[id(target)]] if id(target) in self._of_object else []
        for name, named in [*self._of_step.get(id(step), ()), *of_target]:
            named.stores += 1
            is_due = named.stores <= _ALWAYS_COMPARED or not named.stores & (named.stores - 1)
            if is_due and named.has_changed():
                self._changed = f"`{name}`"

    def note_change(self, what: str) -> None:
        """Record a change that someone else has seen, to an object that may have no name."""
        self._changed = self._changed or what

    def _warn_if_changed(self) -> None:
        names = (f"`{name}`" for name, named in self._named.values() if named.has_changed())
        if (what := next(names, self._changed)) is not None:
            site = user_site()
            warnings.warn_explicit(
                f"{what} is shared by all paths, and has changed under {self.where}\n"
                "  Paths are merged, repeated and run in no fixed order, so the answer may mean "
                "nothing.\n"
                "  Make the object within the program, or pass it in as an argument. If it is only "
                "a cache, keep it behind a function.",
                RuntimeWarning,
                site.file,
                site.line,
            )


def _named_by(value: object) -> Sequence[object]:
    """Lists the objects that can be reached from `value`: its parts, and the globals it names."""
    if isinstance(value, enum.EnumType):
        return ()
    if isinstance(value, type):
        return [it for cls in value.__mro__ if not is_native(cls) for it in vars(cls).values()]
    if isinstance(value, staticmethod | classmethod | property):
        return [getattr(value, name, None) for name in ("__func__", "fget", "fset")]
    layout = layout_of(value)
    found = [*layout.parts(value), type(value)] if layout and layout.is_visible else []
    if type(value) is FunctionType and not is_library(value.__code__):
        names, attributes = _names_in(value.__code__)
        found += map(value.__globals__.get, names)
        for module in [it for it in found if isinstance(it, ModuleType)]:
            found += map(vars(module).get, attributes)
    return found


@lru_cache(maxsize=1024)  # to read a function's instructions takes far longer than a short run
def _names_in(code: CodeType) -> tuple[frozenset[str], frozenset[str]]:
    """The globals that some code loads, and all the names that it mentions."""
    inner = [_names_in(each) for each in code.co_consts if type(each) is CodeType]
    loaded = [it.argval for it in dis.get_instructions(code) if it.opname == "LOAD_GLOBAL"]
    return (
        frozenset(loaded).union(*[names for names, _ in inner]),
        frozenset(code.co_names).union(*[names for _, names in inner]),
    )


_current: ContextVar[SharedObjects | None] = ContextVar("shared_objects", default=None)


def current_shared() -> SharedObjects | None:
    """The `SharedObjects` of the present run, or `None` if that run does not watch any."""
    return _current.get()


def include_steps(steps: Iterable[Step], own: Container[int] = ()) -> None:
    """Also watches the objects that these steps mention. Call it before any of the steps runs.

    `own` has the `id` of each cell that a path has made, and that is therefore not shared.
    """
    if (shared := _current.get()) is not None:
        shared.include(steps, own)


def compare_after(step: Step, target: object) -> None:
    """What compiled code calls after a step that stores into a global, or into the `target`."""
    if (shared := _current.get()) is not None:
        shared.compare_after(step, target)

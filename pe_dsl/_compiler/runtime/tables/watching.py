"""Lets the paths of a table share their objects, and checks that no step changes a shared one.

This is the faster of the two ways in which tables treat objects, since nothing is copied and an
object is keyed by its identity. It suits a model that only reads its data. A step may change what
its own path has made since the last choice. If it changes anything *old*, or if a new object that
can change has to go into a key, the run starts again with a `Freezer`.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Sequence
from operator import is_
from types import GeneratorType
from typing import Any

from pe_dsl._compiler.runtime.tables.freezer import Freezer
from pe_dsl._compiler.runtime.tables.preexisting import CannotGoOn, Preexisting, is_an_array
from pe_dsl._forms.python.steps import Step
from pe_dsl._heap.graphs import Graph, Observed, Walker
from pe_dsl._heap.layouts import ATOMS
from pe_dsl._models.cursors import Cursor

Objects = Sequence[Any]

_CONTAINERS = frozenset([list, tuple, dict, set, frozenset, deque, Counter])
"""No operator and no look-up changes one of these."""

_MOST_TAME = 100_000
"""Each entry keeps an object alive, so a long run starts that table afresh at this size."""


def _changed() -> CannotGoOn:
    return CannotGoOn(
        "A step may have changed an object that several paths hold.",
        "Hold the state in numbers, strings and tuples.",
    )


class StepWatcher:
    """The objects of one run.

    `reading`, `running` and `starting` each carry out a step. They take its operands, its
    constants, and the `old` objects that the path has read since its last choice.
    """

    def __init__(self, outside: Preexisting) -> None:
        self._walker = Walker(outside.shared)
        self._tame: dict[int, object] = {}
        self._constants = Freezer(
            Preexisting((), (), keeps_records_apart=outside.keeps_records_apart)
        )
        given = {key: node.value for key, node in outside.given.items()}
        self._constants.share({**outside.shared, **given})

    def hold(self, objects: Objects) -> None:
        """These were made before the first choice, so every path has the very same ones."""
        graph = self._walker.graph(objects)
        self._constants.share({key: node.value for key, node in graph.items()})

    def key(self, value: object) -> object:
        """A cursor only remembers the items that it has taken, so paths may share a new one."""
        return value if type(value) is Cursor else self._constants.key(value)

    def reading(self, step: Step, given: Objects, rest: Objects, old: Objects) -> Any:
        """For a step that has only operators and look-ups."""
        tame = self._tame
        for value in given:
            if type(value) not in ATOMS and id(value) not in tame and not self._is_tame(value, old):
                return self.running(step, given, rest, old)
        return step.function(*given, *rest)

    def starting(self, step: Step, given: Objects, rest: Objects, old: Objects) -> Any:
        """For the start of a `for`, whose items are later taken unwatched."""
        [source] = given
        if id(source) in self._walker.shared and hasattr(source, "__next__"):
            raise _changed()
        if id(source) not in self._tame and not self._is_tame(source, old):
            graph = self._walker.graph(given)
            held = [node.value for node in self._among(graph, old).values()]
            if not _CONTAINERS.issuperset(map(type, held)):
                raise _changed()
            if held and not all(_runs_no_code(node.value) for node in graph.values()):
                raise _changed()
        return step.function(*given, *rest)

    def running(self, step: Step, given: Objects, rest: Objects, old: Objects) -> Any:
        """For a step that may do anything."""
        lists = []
        for value in given:
            if type(value) not in ATOMS:
                if not _is_flat(value):
                    observed = self.before(given, old, only_reads=False)
                    result = step.function(*given, *rest)
                    self.after(observed, old)
                    return result
                if type(value) is list:
                    lists.append((value, value[:]))
        result = step.function(*given, *rest)
        for value, items in lists:
            is_changed = len(value) != len(items) or not all(map(is_, value, items))
            if is_changed and id(value) in self._walker.graph(old):
                raise _changed()
        return result

    def before(self, given: Objects, old: Objects, only_reads: bool) -> Sequence[Observed]:
        """The state of all that some code is given, to be handed to `after` when it has run."""
        if only_reads and all(id(it) in self._tame or self._is_tame(it, old) for it in given):
            return ()
        graph = self._walker.graph(given)
        hidden = {k: it for k, it in graph.items() if not (it.layout.is_visible or is_an_array(it))}
        if hidden and self._among(hidden, old):
            raise _changed()
        nodes = [it for key, it in graph.items() if it.layout.is_mutable and key not in hidden]
        return [*map(Observed.of, nodes)]

    def after(self, observed: Sequence[Observed], old: Objects) -> None:
        changed = [id(each.value) for each in observed if each.has_changed()]
        if changed and not self._walker.graph(old).keys().isdisjoint(changed):
            raise _changed()

    def _among(self, graph: Graph, old: Objects) -> Graph:
        reached = self._walker.graph(old)
        return {key: it for key, it in graph.items() if key in reached and it.layout.is_mutable}

    def _is_tame(self, value: object, old: Objects) -> bool:
        """Whether all that can change in it is a plain container. What is old stays as it is."""
        nodes = () if _is_flat(value) else self._walker.graph([value]).values()
        if not all(type(node.value) in _CONTAINERS for node in nodes):
            return False
        if any(value is each for each in old):
            if len(self._tame) > _MOST_TAME:
                self._tame.clear()
            self._tame.update({id(each): each for each in (value, *[n.value for n in nodes])})
        return True


def _is_flat(value: Any) -> bool:
    return type(value) in (list, tuple) and ATOMS.issuperset(map(type, value))


def _runs_no_code(value: object) -> bool:
    """Whether it is a container, or one of Python's iterators that calls nothing of the user's."""
    cls = type(value)
    is_builtin = cls.__module__ in ("builtins", "itertools", "collections")
    return is_builtin and cls not in (GeneratorType, map, filter) and not callable(value)

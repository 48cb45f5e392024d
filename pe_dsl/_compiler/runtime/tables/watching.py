"""Paths in a table share their objects. That is right for as long as no step changes one.

A step may change what its own path has made since the last choice. If it changes anything older,
that is undone, and the run starts again on the machine, where each path has its own objects.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from operator import is_
from types import FunctionType, GeneratorType
from typing import Any

from pe_dsl._forms.steps import Step
from pe_dsl._machine.flat import ATOMS
from pe_dsl._machine.foreign import WHOLE
from pe_dsl._machine.graphs import Graph, Reach, has_changed

Objects = Sequence[Any]

_CONTAINERS = frozenset([list, tuple, dict, set, frozenset, deque])
_FLAT = (list, tuple)
_MOST_TAME = 100_000


class Changed(BaseException):
    """A step has changed an object that other paths may have, or could not be stopped from it."""


class Watcher:
    """Each method takes a step, its arguments and constants, and the `old` objects of its path."""

    def __init__(self, reach: Reach) -> None:
        self.reach = reach
        self.tame: dict[int, object] = {}

    def reading(self, step: Step, given: Objects, rest: Objects, old: Objects) -> Any:
        """It has only operators and look-ups, which change none of Python's own containers."""
        tame = self.tame
        for value in given:
            if type(value) not in ATOMS and id(value) not in tame and not self._is_tame(value, old):
                return self.running(step, given, rest, old)
        return step.function(*given, *rest)

    def starting(self, step: Step, given: Objects, rest: Objects, old: Objects) -> Any:
        """It starts a `for`, whose later items are taken unwatched."""
        [source] = given
        if id(source) in self.reach.shared and hasattr(source, "__next__"):
            raise Changed
        if id(source) not in self.tame and not self._is_tame(source, old):
            graph = self.reach.graph(given)
            held = [node.value for node in self._among(graph, old).values()]
            if held and not all(_is_pythons(node.value) for node in graph.values()):
                raise Changed
            if not _CONTAINERS.issuperset(map(type, held)):
                raise Changed
        return step.function(*given, *rest)

    def changing_a_copy(self, step: Step, given: Objects, rest: Objects, old: Objects) -> Any:
        """Its first argument is a new container."""
        own, *others = given
        items = [*own, *own.values()] if isinstance(own, dict) else own
        if ATOMS.issuperset(map(type, items)) and ATOMS.issuperset(map(type, others)):
            return step.function(*given, *rest)
        return self.running(step, given, rest, old)

    def running(self, step: Step, given: Objects, rest: Objects, old: Objects) -> Any:
        lists = []
        for value in given:
            if type(value) not in ATOMS:
                if type(value) not in _FLAT or not ATOMS.issuperset(map(type, value)):
                    return self._in_general(step, given, rest, old)
                lists.append((value, value[:]))
        try:
            return step.function(*given, *rest)
        finally:
            for value, items in lists:
                is_changed = len(value) != len(items) or not all(map(is_, value, items))
                if is_changed and self._reaches(old, value):
                    for each, own in [pair for pair in lists if type(pair[0]) is list]:
                        each[:] = own
                    raise Changed

    def _reaches(self, old: Objects, value: object) -> bool:
        deep = [each for each in old if type(each) not in ATOMS and not _is_flat(each)]
        return any(each is value for each in old) or id(value) in self.reach.graph(deep)

    def _in_general(self, step: Step, given: Objects, rest: Objects, old: Objects) -> Any:
        graph = self.reach.changing(given)
        lasting = {key: it for key, it in graph.items() if it.kind.is_mutable and not it.kind.fill}
        if lasting and self._among(lasting, old):  # what is taken from an iterator cannot go back
            raise Changed
        try:
            return step.function(*given, *rest)
        finally:
            changed = {key: node for key, node in graph.items() if has_changed(node)}
            if changed and self._among(changed, old):
                for node in changed.values():
                    if node.kind.fill is not None:
                        node.kind.fill(node.value, node.parts)
                raise Changed

    def _among(self, graph: Graph, old: Objects) -> Graph:
        reached = self.reach.graph(old)
        return {key: it for key, it in graph.items() if key in reached and it.kind.is_mutable}

    def _is_tame(self, value: object, old: Objects) -> bool:
        """Whether only Python's own containers can change in it. What is old stays so."""
        nodes = () if _is_flat(value) else self.reach.changing([value]).values()
        if not all(type(node.value) in _CONTAINERS or node.kind is WHOLE for node in nodes):
            return False
        if any(value is each for each in old):
            if len(self.tame) > _MOST_TAME:
                self.tame.clear()
            self.tame.update({id(each): each for each in (value, *[n.value for n in nodes])})
        return True


def _is_flat(value: Any) -> bool:
    return type(value) in _FLAT and ATOMS.issuperset(map(type, value))


def _is_pythons(value: object) -> bool:
    """Whether it is a container, or an iterator that runs no code of the user's."""
    cls = type(value)
    is_builtin = cls.__module__ in ("builtins", "itertools", "collections")
    return is_builtin and cls not in (GeneratorType, FunctionType, map, filter)

"""The objects that exist before a run starts: those passed in, and those that are shared."""

from __future__ import annotations

import gc
from collections.abc import Sequence
from contextlib import suppress
from sys import getrefcount
from types import FunctionType

from pe_dsl._heap.graphs import Graph, Node, Observed, Walker, above, below
from pe_dsl._heap.opaque import is_a_buffer
from pe_dsl._heap.ownership import OVERHEAD
from pe_dsl._heap.snapshots import partly_copied
from pe_dsl._models.mutability import Receiver, only_read
from pe_dsl._models.shared import current_shared
from pe_dsl._support.errors import ModelError
from pe_dsl._support.slow_ways import Reason
from pe_dsl._support.source import origin_of
from pe_dsl.monads._signals import Signal


class CannotGoOn(BaseException):
    """Tables cannot show that they would get this run right, so it must start again another way.

    `cause` and `cure` are whole sentences. If the refusal `is_final`, freezing the objects does not
    help, and the machine takes over. It is no `Exception`, so that no user's code stops it.
    """

    def __init__(self, cause: str, cure: str) -> None:
        super().__init__(cause)
        self.cause = cause
        self.cure = cure
        self.is_final = True
        self.changed: list[object] = []  # the object that seemed shared and has changed, if any

    def reason(self) -> Reason:
        """The refusal, at the innermost of the user's lines that compiled code had come to."""
        site, entry = None, self.__traceback__
        while entry is not None:
            code = entry.tb_frame.f_code
            trace = (origin := origin_of(code)) and origin.trace_at(code, entry.tb_lasti)
            site, entry = trace[0].if_users or site if trace else site, entry.tb_next
        return Reason(site, self.cause, self.cure)


class PathDropped(CannotGoOn, Signal):
    """Unwinds a path that has failed inside a `try`. Should it escape, the machine takes over."""

    def __init__(self) -> None:
        super().__init__(
            "A path is dropped while a clean-up waits.", "Put the `condition` outside the `try`."
        )


class _WouldStayOpen(CannotGoOn, Signal):
    """Like any `Signal`, it passes the program's `except` clauses."""


def enter_only_suppress(manager: object) -> tuple[object, None]:
    """Starts a `with suppress(…)`. If that name has been rebound, tables stop before they enter.

    They could not leave another manager, and the run that took over would find it still open.
    """
    if type(manager) is not suppress:
        raise _WouldStayOpen(
            "A `with` is about to be entered, and may stay open at a choice.",
            "Make the choice before the `with` or after it, or use `try` and `finally`.",
        )
    return manager.__exit__, None


def cannot_copy(value: object) -> CannotGoOn:
    return CannotGoOn(
        f"A path holds an object of the class `{type(value).__qualname__}` across a choice, "
        "and tables cannot copy it.",
        "Be done with the object before the choice, or hold its data in a list, a dict or an "
        "instance of an ordinary class.",
    )


class Preexisting:
    """What one run is given: its `arguments`, and the mutable literals of its term.

    `shared` has the objects that all paths may hold as they are: those that the program names, and
    the given ones that it only reads. `given` has the other given ones, which a path may change.
    `doubtful` has the given ones that are taken as shared, and so must not change: those that the
    program names too, and arrays, which can be compared but not copied.
    """

    def __init__(
        self,
        arguments: Sequence[object],
        uses: Sequence[tuple[object, Receiver]],
        catches: bool = False,
        keeps_records_apart: bool = False,
    ) -> None:
        self.arguments = arguments
        self.catches = catches  # whether the program has a `try` with an `await` in it
        self.keeps_records_apart = keeps_records_apart  # see `records`
        self.tries = 0  # that a wrong `Presumption` has ended
        self.changing: set[int] = set()  # what those have ruled out
        self.escaping: set[type] = set()  # and what they have ruled in
        graph = Walker().graph(arguments)
        classes = [key for key, node in graph.items() if isinstance(node.value, type)]
        stable = below(graph, classes) | only_read(graph, uses)
        self.given: Graph = {key: node for key, node in graph.items() if key not in stable}
        watched = current_shared()
        named = watched.graph() if watched else {}
        buffers = [key for key, node in self.given.items() if is_an_array(node)]
        self._buffers = [Observed.of(self.given[key]) for key in buffers]
        self.doubtful = {
            key: it for key, it in self.given.items() if key in named or key in buffers
        }
        self.shared = {key: node.value for key, node in named.items() if key not in self.given}
        self.shared.update({key: graph[key].value for key in stable})
        self._at_first = [Observed.of(node) for node in self.given.values() if node.layout.fill]

    def require_restorable(self) -> None:
        """A run that may start again must not touch a given object that cannot be put back."""
        for node in self.given.values():
            is_safe = type(node.value) is FunctionType or is_an_array(node)
            if node.layout.is_mutable and node.layout.fill is None and not is_safe:
                raise cannot_copy(node.value)

    def report(self, changed: list[object]) -> None:
        """Have the run warn of a changed object that outlives the tables, and so is shared."""
        if changed and any(each.value is changed[0] for each in self._buffers):
            return  # the machine gives each path a copy of it
        # A class may be one that the run has defined, which the library's caches keep alive.
        if changed and not isinstance(changed[0], type) and (shared := current_shared()):
            gc.collect()
            if next(map(getrefcount, changed)) - OVERHEAD > 1:
                name = type(changed[0]).__qualname__
                shared.note_change(f"a `{name}` that a module, a class or a cache holds")

    def restore(self) -> None:
        """Undo what a run that was given up has done to the given objects."""
        for each in filter(Observed.has_changed, self._buffers):
            with suppress(TypeError, ValueError):  # it has gaps, or has changed its size
                memoryview(each.value).cast("B")[:] = each.label[1]  # type: ignore[index]
        for each in filter(Observed.has_changed, self._buffers):
            raise ModelError._at(
                f"the program changes an argument of the class `{type(each.value).__qualname__}`, "
                "which cannot be put back for another path",
                "Make a copy of it within the program, or pass a list.",
            )
        for each in self._at_first:
            if each.has_changed() and each.layout.fill is not None:
                each.layout.fill(each.value, each.label, each.parts)


class Lasting:
    """Keeps a path's result from being changed when the next path's result is thawed.

    All paths use the very objects that were given, and each puts its own contents in them. So a
    result that holds one with other contents than the final ones must hold a copy instead.
    An instance takes the contents that they have when it is made to be the final ones.
    """

    def __init__(self, outside: Preexisting) -> None:
        self._shared = outside.shared
        graph = Walker(self._shared).graph([node.value for node in outside.given.values()])
        self._final = {key: Observed.of(graph[key]) for key in graph.keys() & outside.given.keys()}

    def __call__(self, result: object) -> object:
        graph = Walker(self._shared).graph([result])
        changed = [key for key in graph if key in self._final and self._final[key].has_changed()]
        return partly_copied(graph, above(graph, changed), result, cannot_copy)


def is_an_array(node: Node) -> bool:
    """Whether it is an object that cannot be copied, but whose contents can be compared."""
    return not node.layout.is_visible and is_a_buffer(node.value)
